"""Finds the interface that a name means. An ifIndex can change at any time; a name does not."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from probes.snmp import mib
from probes.snmp.agent import Agent
from probes.snmp.ber import Oid, Value

# In order of precedence: an ifAlias often names the port at the far end.
NAME_COLUMNS = {mib.IF_NAME: "ifName", mib.IF_DESCR: "ifDescr", mib.IF_ALIAS: "ifAlias"}


@dataclass(frozen=True, slots=True)
class Match:
    """The interface that a name was found at: its ifIndex, and the column that held the name."""

    index: int
    column: Oid
    label: Value  # what that column held; each poll checks that it still does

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
        for column, names in self.names.items():
            loose = self._matches.get((column, _fold(name)), [])
            if exact := [match for match in loose if names[match.index] == name]:
                return self._only(name, exact)
        for column in self.names:
            if loose := self._matches.get((column, _fold(name)), []):
                return self._only(name, loose)
        return f'no interface is named "{name}"; {self._nearest(name)}'

    def _add(self, column: Oid, rows: dict[Oid, Value]) -> None:
        names = self.names[column] = {}
        for index, label in rows.items():
            if len(index) == 1 and (name := mib.text(label)):
                names[index[0]] = name
                match = Match(index[0], column, label)
                self._matches.setdefault((column, _fold(name)), []).append(match)

    def _only(self, name: str, matches: list[Match]) -> Match | str:
        if len(matches) == 1:
            return matches[0]
        known = self.names.get(mib.IF_DESCR, {}) | self.names[mib.IF_NAME]
        listed = ", ".join(f"{known.get(m.index, name)} (ifIndex {m.index})" for m in matches[:5])
        column = NAME_COLUMNS[matches[0].column]
        return f'"{name}" is the {column} of {len(matches)} interfaces: {listed}; name just one'

    def _nearest(self, name: str) -> str:
        known = {_fold(text): text for names in self.names.values() for text in names.values()}
        if not known:
            return "the agent shows no interfaces to these credentials"
        near = get_close_matches(_fold(name), known, n=3, cutoff=0.4) or list(known)[:3]
        return "the nearest are " + ", ".join(known[folded] for folded in near)


def _fold(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())
