"""Measures the speed and memory targets. Run with `make bench`, on a machine that is idle."""
