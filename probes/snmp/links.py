"""Polls the interfaces and BGP sessions of one device, and finds the interfaces by name."""

from collections.abc import Awaitable, Callable, Sequence

from probes.circuit import Circuit
from probes.polling.clock import CurrentWatch
from probes.snmp import mib, pdu
from probes.snmp.agent import MOST_VALUES, Agent
from probes.snmp.ber import Value
from probes.snmp.follow_up import Extras, FollowUp
from probes.snmp.interfaces import InterfaceTable, Match
from probes.snmp.link import LinkTracker
from probes.snmp.pdu import Request
from probes.snmp.session import SnmpError, WatchLapsedError
from probes.snmp.status import session_oids
from probes.snmp.uptime import Poll

Get = Callable[[Request], Awaitable[tuple[Poll, tuple[Value, ...]]]]

UPTIME_ONLY = Request(pdu.GET, [mib.SYS_UP_TIME])
_PER_LINK = 4  # values
_LINKS_PER_REQUEST = (MOST_VALUES - 1) // _PER_LINK
# How often the names are walked: for one that is missing, and for one that may have become shared.
_LONGEST_SEARCH_WAIT = 300.0
_REVIEW_SECONDS = 3600.0
# For an interface that may come back they are walked at every poll. But a large table takes long,
# so each second of a walk beyond its first is followed by this many without one.
_REST_AFTER_SEARCH = 9


class Links:
    """The circuits of one device whose states come from its polls.

    It finds each circuit's interface by name, asks for their states in as few requests as it can,
    and passes each circuit's values to that circuit's LinkTracker.
    """

    def __init__(self, agent: Agent, watch: CurrentWatch, get: Get) -> None:
        """`get` asks for values that begin with sysUpTime, and times the reply."""
        self.trackers: list[LinkTracker] = []
        self._agent = agent
        self._watch = watch
        self._get = get
        self._follow_up = FollowUp(agent, watch.monotonic)
        self._groups: list[tuple[list[LinkTracker], Request]] = []
        self._sessions: dict[LinkTracker, Request] = {}
        self._not_found: dict[LinkTracker, tuple[str, bool]] = {}  # why, and whether it is absent
        self._last_poll: Poll | None = None
        self._search_at = self._search_wait = self._rested_at = 0.0

    def assign(self, circuits: Sequence[Circuit]) -> list[LinkTracker]:
        """Sets the circuits, and returns the links that are no longer watched.

        What is known of an unchanged circuit is kept.
        """
        old = {_identity(link.circuit): link for link in self.trackers}
        links = []
        for circuit in circuits:
            if circuit.has_link:
                link = old.pop(_identity(circuit), None)
                links.append(link or LinkTracker(circuit, self._watch))
                links[-1].change(circuit)
        if links != self.trackers:
            self.trackers = links
            self._sessions = {
                link: Request(pdu.GET, (mib.SYS_UP_TIME, *session_oids(link.circuit.target)))
                for link in links
                if link.circuit.probe == "bgp"
            }
            self._group()
            self.search_soon()
        return list(old.values())

    def search_soon(self, *, even_if_found: bool = False) -> None:
        named = (link for link in self.trackers if link.circuit.interface)
        if even_if_found or any(link.match is None for link in named):
            self._search_at = self._search_wait = 0.0

    async def poll(self, unread: set[LinkTracker]) -> None:
        """Polls the links, and takes each out of `unread` once it has been read."""
        now = self._watch.monotonic()
        rested = now >= self._rested_at
        moved = await self._read(unread, doubt_shut=rested)
        awaited = self._not_found and rested and any(link.is_expected for link in self._not_found)
        if moved or awaited or now >= self._search_at:
            await self._search(unread)
            if await self._read(unread, doubt_shut=False):
                raise SnmpError("reply", "the agent's interfaces are being renumbered")
        for link, request in self._sessions.items():
            if not link.circuit.interface:
                poll, values = await self._get(request)
                link.observe_session(poll, values[1:])
                unread.discard(link)
        if self._not_found:
            await self._state_not_found(unread)

    async def _read(self, unread: set[LinkTracker], *, doubt_shut: bool) -> bool:
        """Polls the unread links. Returns True if some name may no longer be at its index."""
        moved = False
        for links, request in self._groups:
            if unread.isdisjoint(links):
                continue
            poll, values = await self._get(request)
            self._last_poll, changed = poll, []
            for link, at in zip(links, range(1, len(values), _PER_LINK), strict=True):
                raw = values[at : at + _PER_LINK]
                if link.is_steady(poll, raw):
                    unread.discard(link)
                elif link in unread:
                    changed.append((link, raw))
            if changed:
                moved |= await self._read_changed(poll, changed, unread, doubt_shut=doubt_shut)
        return moved

    async def _read_changed(
        self,
        poll: Poll,
        changed: list[tuple[LinkTracker, tuple[Value, ...]]],
        unread: set[LinkTracker],
        *,
        doubt_shut: bool,
    ) -> bool:
        rows = [
            (link, raw, row)
            for link, raw in changed
            if (row := link.row(raw))
            and not (doubt_shut and row.admin == mib.DOWN and link.may_be_leftover)
        ]
        states = [(row.index, row.state(link.circuit)) for link, _, row in rows]
        extras = await self._follow_up.ask(states)
        for link, raw, row in rows:
            session: tuple[Value, ...] = ()
            if request := self._sessions.get(link):
                _, values = await self._get(request)
                session = values[1:]
            self._watch.now()
            if self._watch.id != poll.watch:
                raise WatchLapsedError
            link.observe(poll, raw, extras.get(row.index, Extras()), session)
            unread.discard(link)
        return len(rows) < len(changed)

    async def _state_not_found(self, unread: set[LinkTracker]) -> None:
        if not self._groups or self._last_poll is None:
            self._last_poll, _ = await self._get(UPTIME_ONLY)
        for link, (reason, absent) in self._not_found.items():
            link.not_found(reason, self._last_poll if absent else None)
            unread.discard(link)

    async def _search(self, unread: set[LinkTracker]) -> None:
        """Walks the interface names to find each circuit's ifIndex, and plans the next walk."""
        now = self._watch.monotonic()
        names = {link: link.circuit.interface for link in self.trackers if link.circuit.interface}
        table = await InterfaceTable.read(self._agent, names.values())
        found = {link: await table.find_live(self._agent, name) for link, name in names.items()}
        self._not_found = {}
        for link, match in found.items():
            if isinstance(match, Match) and match != link.match:
                unread.add(link)
                self._follow_up.forget()
            link.bind(match if isinstance(match, Match) else None)
            if isinstance(match, str):
                self._not_found[link] = (match, table.lacks(names[link]))
        self._group()
        ended = self._watch.monotonic()
        self._rested_at = ended + min((ended - now - 1) * _REST_AFTER_SEARCH, _LONGEST_SEARCH_WAIT)
        if self._not_found:
            self._search_at = now + self._search_wait
            self._search_wait = min(self._search_wait * 2 + 1, _LONGEST_SEARCH_WAIT)
        else:
            self._search_at, self._search_wait = now + _REVIEW_SECONDS, 0.0

    def _group(self) -> None:
        self._not_found = {
            link: self._not_found[link] for link in self.trackers if link in self._not_found
        }
        found = [link for link in self.trackers if link.match]
        groups, self._groups = self._groups, []
        requests = {request.oids: request for _, request in groups}
        for start in range(0, len(found), _LINKS_PER_REQUEST):
            links = found[start : start + _LINKS_PER_REQUEST]
            oids = (
                mib.SYS_UP_TIME,
                *(oid for link in links if link.match for oid in link.match.oids),
            )
            self._groups.append((links, requests.get(oids) or Request(pdu.GET, oids)))


def _identity(circuit: Circuit) -> tuple[str, str, str]:
    return circuit.name, circuit.interface, circuit.target if circuit.probe == "bgp" else ""
