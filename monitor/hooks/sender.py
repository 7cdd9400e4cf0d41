"""What every type of hook has in common."""

from abc import ABC, abstractmethod

from monitor.alerts.event import Event


class Undelivered(Exception):
    """An attempt to deliver an event failed.

    Its message is in our own words, because a library's may quote the URL, which can be a secret.
    """

    def __init__(self, reason: str, *, refused: bool = False, wait: float = 0) -> None:
        super().__init__(reason)
        self.refused = refused  # the receiver objects to this event, and not to being called
        self.wait = wait  # seconds that the receiver asked for


class Sender(ABC):
    """Delivers one event at a time to one receiver. Each type of hook has a subclass."""

    @abstractmethod
    async def send(self, event: Event) -> None:
        """Returns once the receiver has it, or raises Undelivered. The caller limits the time."""

    @abstractmethod
    async def close(self) -> None: ...
