"""The further questions that are asked about an interface only while it is not up."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from probes.facts import Link
from probes.snmp import mib, pdu
from probes.snmp.agent import Agent
from probes.snmp.ber import Oid
from probes.snmp.pdu import Request
from probes.snmp.session import SnmpError

_ACTIVE = 1  # a RowStatus
_DEEPEST = 4  # layers, such as a VLAN in a VLAN on a bundle of ports
_FRESH_SECONDS = 300.0


@dataclass(slots=True)
class Extras:
    """What the further questions found out about one interface."""

    in_octets: int | None = None
    parent_shut: bool = False
    stacked: bool = False  # it lies on other interfaces, which can change while its own row stays


class FollowUp:
    """Asks one agent for the counters of down interfaces, and for the ports beneath them.

    A question that fails does not fail the poll, whose main answer is already here.
    """

    def __init__(self, agent: Agent, monotonic: Callable[[], float]) -> None:
        self._agent = agent
        self._monotonic = monotonic
        self._lower: dict[int, list[int]] = {}
        self._no_stack = False  # the agent has no ifStackTable
        self._fresh_until = 0.0
        self._parent_shut: set[int] = set()

    def forget(self) -> None:
        """Drops what is known of ifStackTable, because the indexes may have changed."""
        self._fresh_until = 0.0

    async def ask(self, interfaces: Sequence[tuple[int, Link]]) -> dict[int, Extras]:
        """Takes each interface's ifIndex and state, and returns the findings by ifIndex."""
        found = {index: Extras() for index, state in interfaces if state is not Link.UP}
        self._parent_shut -= {index for index, state in interfaces if state in (Link.UP, Link.SHUT)}
        if not found:
            return found
        if self._monotonic() >= self._fresh_until:
            self._lower, self._no_stack = {}, False
            self._fresh_until = self._monotonic() + _FRESH_SECONDS
        stacked = {index for index, state in interfaces if state in (Link.DOWN, Link.UNKNOWN)}
        with suppress(SnmpError):
            for index in sorted(stacked):
                shut = await self._lies_on_shut(index, _DEEPEST)
                (self._parent_shut.add if shut else self._parent_shut.discard)(index)
                if not self._lower.get(index):
                    stacked.remove(index)
        with suppress(SnmpError):
            counters = await self._get((mib.IF_HC_IN_OCTETS, mib.IF_IN_OCTETS), list(found))
            for extras, (wide, narrow) in zip(found.values(), counters, strict=True):
                extras.in_octets = wide or narrow or None  # an agent that does not count shows 0
        for index, extras in found.items():
            extras.parent_shut, extras.stacked = index in self._parent_shut, index in stacked
        return found

    async def _lies_on_shut(self, index: int, depth: int) -> bool:
        """Whether every way down from an interface ends at a port that is shut."""
        lower = await self._lower_layers(index) if depth else []
        if not lower:
            return False
        states = await self._get((mib.IF_ADMIN_STATUS, mib.IF_OPER_STATUS), lower)
        for each, (admin, oper) in zip(lower, states, strict=True):
            if admin == mib.DOWN:
                continue
            if oper == mib.UP or not await self._lies_on_shut(each, depth - 1):
                return False
        return True

    async def _lower_layers(self, index: int) -> list[int]:
        if index not in self._lower and not self._no_stack:
            rows = await self._agent.walk((*mib.IF_STACK_STATUS, index))
            self._no_stack = not rows and not await self._agent.has_rows(mib.IF_STACK_STATUS)
            active = (key for key, status in rows.items() if status == _ACTIVE)
            self._lower[index] = [key[0] for key in active if len(key) == 1 and key[0]]
        return self._lower.get(index, [])

    async def _get(self, columns: tuple[Oid, Oid], indexes: list[int]) -> list[tuple[int, int]]:
        """Two numbers for each interface; 0 where the agent has none."""
        oids = [(*column, index) for index in indexes for column in columns]
        answer = await self._agent.get(Request(pdu.GET, oids))
        numbers = [value if isinstance(value, int) else 0 for value in answer.values]
        return list(zip(numbers[::2], numbers[1::2], strict=True))
