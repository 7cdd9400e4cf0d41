"""Decides what people should be told. Only `lookout` does I/O; the rest is pure."""
