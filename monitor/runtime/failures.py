"""What stops a command through no fault of its input."""


class Failure(Exception):
    """An expected failure. Commands print its message, which holds no secret, and exit 1."""
