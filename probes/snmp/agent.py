"""GETs and walks that return every value, even from an agent that sends few at a time."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from probes.snmp import pdu
from probes.snmp.ber import Absent, Oid, Value
from probes.snmp.pdu import Reply, Request
from probes.snmp.session import Session, SnmpError

# sysUpTime and ten circuits: the reply fits an Ethernet frame, and some firewalls drop fragments.
MOST_VALUES = 41
_FEW_VALUES = 9  # about the 484 bytes that every agent must manage (RFC 3417)
_MOST_REPETITIONS = 25
_MOST_ROWS = 200_000
_BULK_RETRY_SECONDS = 6 * 3600  # a GETBULK that was not answered may only have been lost
_STATUS_NAMES = {1: "tooBig", 2: "noSuchName", 5: "genErr", 6: "noAccess", 16: "authorizationError"}


@dataclass(slots=True)
class Answer:
    """The values of one GET, which may have taken several requests."""

    values: tuple[Value, ...]
    # When the first value was asked for and when it came, by the monotonic clock.
    asked: float
    answered: float


class Agent:
    """A device's SNMP agent, to GET from and walk; it splits requests that are too large."""

    def __init__(self, session: Session, monotonic: Callable[[], float]) -> None:
        self.session = session
        self.replies = 0
        self.room = MOST_VALUES  # how many values it is thought to manage in one reply
        self._monotonic = monotonic
        self._no_bulk_until = float("-inf")

    async def get(self, request: Request) -> Answer:
        """A value for each OID, in order; Absent where the agent has none."""
        oids = request.oids
        if len(oids) > self.room:
            return await self._get_in_parts(oids, self.room)
        asked = self._monotonic()
        reply = await self._ask(request)
        if reply.status == 0 and reply.oids == oids:
            return Answer(reply.values, asked, self._monotonic())
        if len(oids) == 1:
            if reply.status in (pdu.NO_SUCH_NAME, pdu.GEN_ERR):
                return Answer((Absent.INSTANCE,), asked, self._monotonic())
            raise _refusal(reply)
        if reply.status in (pdu.NO_SUCH_NAME, pdu.GEN_ERR) and 0 < reply.position <= len(oids):
            # One object fails the whole request: so it is in v1, and with some v2c agents.
            at = reply.position - 1
            answer = await self.get(Request(pdu.GET, oids[:at] + oids[at + 1 :]))
            alone = await self.get(Request(pdu.GET, oids[at : at + 1]))
            values = answer.values[:at] + alone.values + answer.values[at:]
            first = answer if at else alone
            return Answer(values, first.asked, first.answered)
        if reply.status not in (0, pdu.TOO_BIG, pdu.NO_SUCH_NAME, pdu.GEN_ERR):
            raise _refusal(reply)
        half = (len(oids) + 1) // 2
        if reply.status in (0, pdu.TOO_BIG):
            self.room = half
        return await self._get_in_parts(oids, half)

    async def walk(self, column: Oid) -> dict[Oid, Value]:
        """Every row under `column` by its index, or an error: never part of them."""
        rows: dict[Oid, Value] = {}
        cursor, depth = column, len(column)
        repetitions = min(self.room, _MOST_REPETITIONS)
        while len(rows) < _MOST_ROWS:
            reply, bulk = await self._ask_next(cursor, repetitions)
            if reply.status == pdu.NO_SUCH_NAME and not bulk:
                return rows  # how v1 says that its MIB ends here
            if reply.status or not reply.oids:
                if not bulk:
                    raise _refusal(reply)
                repetitions //= 2
                continue
            for cursor, value in zip(reply.oids, reply.values, strict=True):
                if value is Absent.END or cursor[:depth] != column:
                    return rows
                if cursor[depth:] in rows:
                    raise SnmpError("reply", "the agent's table goes round in a circle")
                rows[cursor[depth:]] = value
        raise SnmpError("reply", f"the agent's table has over {_MOST_ROWS} rows")

    async def has_rows(self, column: Oid) -> bool:
        reply = await self._ask(Request(pdu.GET_NEXT, [column]))
        return not reply.status and any(
            oid[: len(column)] == column and value is not Absent.END
            for oid, value in zip(reply.oids, reply.values, strict=True)
        )

    def ask_for_less(self) -> None:
        self.room = min(self.room, _FEW_VALUES)

    async def _ask_next(self, cursor: Oid, repetitions: int) -> tuple[Reply, bool]:
        """The values after `cursor`, and whether they came by GETBULK, which some agents drop."""
        bulk = self.session.bulk and repetitions > 1 and self._monotonic() >= self._no_bulk_until
        if bulk:
            with suppress(SnmpError):
                return await self._ask(Request(pdu.GET_BULK, [cursor], repetitions)), True
        reply = await self._ask(Request(pdu.GET_NEXT, [cursor]))
        if bulk:
            self._no_bulk_until = self._monotonic() + _BULK_RETRY_SECONDS
        return reply, False

    async def _get_in_parts(self, oids: Sequence[Oid], size: int) -> Answer:
        answer = await self.get(Request(pdu.GET, oids[:size]))
        for start in range(size, len(oids), size):
            answer.values += (await self.get(Request(pdu.GET, oids[start : start + size]))).values
        return answer

    async def _ask(self, request: Request) -> Reply:
        reply = await self.session.ask(request)
        self.replies += 1
        return reply


def _refusal(reply: Reply) -> SnmpError:
    if not reply.status:
        return SnmpError("reply", "the agent's reply does not hold what was asked for")
    name = _STATUS_NAMES.get(reply.status, f"error {reply.status}")
    return SnmpError("reply", f"the agent answers {name}")
