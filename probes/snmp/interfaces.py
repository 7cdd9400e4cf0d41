"""Finds the interface that a name means. An ifIndex can change at any time; a name does not."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from probes.snmp import mib, pdu
from probes.snmp.agent import Agent
from probes.snmp.ber import Oid, Value
from probes.snmp.pdu import Request
from probes.snmp.text import spellings, text

# In order of precedence: an ifAlias often names the port at the far end.
NAME_COLUMNS = {mib.IF_NAME: "ifName", mib.IF_DESCR: "ifDescr", mib.IF_ALIAS: "ifAlias"}


@dataclass(frozen=True, slots=True)
class Match:
    """The interface that a name was found at: its ifIndex, and the column that held the name."""

    index: int
    column: Oid
    label: Value  # what that column held; each poll checks that it still does
    has_leftover: bool = field(default=False, compare=False)  # a shut row has the same name

    @property
    def oids(self) -> tuple[Oid, ...]:
        columns = (self.column, mib.IF_ADMIN_STATUS, mib.IF_OPER_STATUS, mib.IF_LAST_CHANGE)
        return tuple((*column, self.index) for column in columns)


class InterfaceTable:
    """The names of a device's interfaces, from ifName, ifDescr and ifAlias."""

    def __init__(self) -> None:
        self.names: dict[Oid, dict[int, str]] = {}
        self._matches: dict[tuple[Oid, str], list[Match]] = {}

    @classmethod
    async def read(cls, agent: Agent, wanted: Iterable[str] | None = None) -> "InterfaceTable":
        """Walks only as many columns as it takes to find the `wanted` names."""
        table = cls()
        missing = None if wanted is None else set(wanted)
        for column in NAME_COLUMNS:
            if missing is not None and not missing:
                break
            table._add(column, await agent.walk(column))
            if missing is not None:
                missing -= set(table.names[column].values())
        return table

    def find(self, name: str) -> Match | str:
        """The one interface of that name, or the reason why there is none."""
        if matches := self._named(name):
            return self._only(name, matches)
        return f'no interface is named "{name}"; {self._nearest(name)}'

    async def find_live(self, agent: Agent, name: str) -> Match | str:
        """Like `find`, but passes over the rows that an agent keeps of deleted interfaces.

        Such a row has the same ifName as the interface that was made in its place, and is shut.
        """
        matches = self._named(name)
        own_names = mib.IF_NAME if self.names[mib.IF_NAME] else mib.IF_DESCR
        if len(matches) > 1 and {(m.column, m.label) for m in matches} == {
            (own_names, matches[0].label)
        }:
            oids = [(*mib.IF_ADMIN_STATUS, match.index) for match in matches]
            admins = (await agent.get(Request(pdu.GET, oids))).values
            live = [m for m, admin in zip(matches, admins, strict=True) if admin != mib.DOWN]
            if len(live) < 2:
                return replace(max(live or matches, key=lambda m: m.index), has_leftover=True)
        return self.find(name)

    def lacks(self, name: str) -> bool:
        """Whether the agent shows interfaces, and none of that name."""
        return any(self.names.values()) and not self._named(name)

    def _named(self, name: str) -> list[Match]:
        for column, names in self.names.items():
            loose = self._matches.get((column, _fold(name)), [])
            if exact := [match for match in loose if names[match.index] == name]:
                return exact
        loosely = (self._matches.get((column, _fold(name))) for column in self.names)
        return next(filter(None, loosely), [])

    def _add(self, column: Oid, rows: dict[Oid, Value]) -> None:
        names = self.names[column] = {}
        for index, label in rows.items():
            if len(index) == 1 and (name := text(label)):
                names[index[0]] = name
                match = Match(index[0], column, label)
                for spelling in {_fold(each) for each in spellings(label)}:
                    self._matches.setdefault((column, spelling), []).append(match)

    def _only(self, name: str, matches: list[Match]) -> Match | str:
        if len(matches) == 1:
            return matches[0]
        known = self.names.get(mib.IF_DESCR, {}) | self.names[mib.IF_NAME]
        listed = ", ".join(f"{known.get(m.index, name)} (ifIndex {m.index})" for m in matches[:5])
        column = NAME_COLUMNS[matches[0].column]
        return f'"{name}" is the {column} of {len(matches)} interfaces: {listed}; name just one'

    def _nearest(self, name: str) -> str:
        known = {_fold(each): each for names in self.names.values() for each in names.values()}
        if not known:
            return "the agent shows no interfaces to these credentials"
        near = get_close_matches(_fold(name), known, n=3, cutoff=0.4) or list(known)[:3]
        return "the nearest are " + ", ".join(known[folded] for folded in near)


def _fold(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())
