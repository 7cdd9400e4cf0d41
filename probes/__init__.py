"""Sees the outside world and yields facts. Knows nothing of money or storage."""
