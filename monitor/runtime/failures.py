"""What stops a command through no fault of its input."""


class Failure(Exception):
    """Its message is whole and holds no secret. Commands print it and exit 1."""
