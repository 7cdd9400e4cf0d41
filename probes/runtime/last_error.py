"""Lets work that is retried log a failure once, and again only when the failure changes."""


class LastError:
    """The error of the latest attempt. It is true while that attempt has failed."""

    def __init__(self) -> None:
        self._error: str | None = None

    def __bool__(self) -> bool:
        return self._error is not None

    def is_new(self, error: str) -> bool:
        """Records a failure, and returns whether it differs from the one before."""
        before, self._error = self._error, error
        return error != before

    def clear(self) -> bool:
        """Records a success, and returns whether the attempt before it had failed."""
        before, self._error = self._error, None
        return before is not None
