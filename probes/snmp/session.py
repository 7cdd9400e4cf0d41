"""The interface that the sessions of every SNMP version share, and their errors."""

from typing import Literal, Protocol

from probes.snmp.pdu import Reply, Request

ErrorKind = Literal["timeout", "authentication", "reply", "local", "internal"]


class SnmpError(Exception):
    """A request got no usable reply. `kind` is its label in the metrics."""

    def __init__(self, kind: ErrorKind, reason: str) -> None:
        super().__init__(reason)
        self.kind = kind

    @property
    def answered(self) -> bool:
        """Whether the host sent something, which shows that the way to it works."""
        return self.kind in ("authentication", "reply")


class WatchLapsedError(Exception):
    """The process stalled during a poll, so its replies are of unknown age."""


class Session(Protocol):
    """Sends requests to one agent with one set of credentials."""

    bulk: bool  # v1 has no GETBULK
    timeout: float

    async def ask(self, request: Request) -> Reply:
        """The agent's reply, whatever its error status. Raises SnmpError if there is none."""
