"""What a conversation with one agent offers, whichever way it is carried."""

from typing import Literal, Protocol

from probes.snmp.pdu import Reply, Request

ErrorKind = Literal["timeout", "authentication", "reply", "local", "internal"]


class SnmpError(Exception):
    def __init__(self, kind: ErrorKind, reason: str) -> None:
        super().__init__(reason)
        self.kind = kind


class Session(Protocol):
    bulk: bool  # v1 has no GETBULK
    timeout: float

    async def ask(self, request: Request) -> Reply:
        """The agent's reply, whatever its error status. Raises SnmpError if there is none."""
