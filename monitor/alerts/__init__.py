"""Decides what people should be told. Only `evaluator` does I/O; the rest is pure."""
