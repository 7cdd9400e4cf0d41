"""The contracts and circuits of a site, with the tariffs that price them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

from monitor.rating.contract import Charges, Contract
from monitor.rating.period import Account, Month
from monitor.rating.pricing import sharing_month
from monitor.rating.terms_for_month import terms_for
from monitor.tariffs.catalog import Catalog, unpriced
from monitor.tariffs.tariff import Tariff
from monitor.tariffs.terms import Terms
from monitor.timeline.evidence import Hop, Route
from monitor.timeline.probe_detail import Detail
from probes.circuit import Circuit, Directory, upstream
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, Problem, suggest

_BRANCHES_ASKED = 5  # each is loaded whenever its hub is silent


class Lease(NamedTuple):
    """A contract with its tariff."""

    contract: Contract
    tariff: Tariff

    @property
    def account(self) -> Account:
        return Account(self.contract, self.tariff.heading)

    def terms_for(self, month: Month) -> Terms:
        return terms_for(self.tariff, self.account, month)

    def problems_in(self, month: Month) -> list[Problem]:
        """Says why the month cannot be priced. The list is empty if it can."""
        account = self.account
        try:
            terms = terms_for(self.tariff, account, month)
            if partner := sharing_month(account, terms, month):
                self.terms_for(partner)  # a shared cap needs that month's terms too
        except InputError as error:
            where = f"contract {self.contract.name}, {month}"
            return [replace(each, where=f"{where}, {each.where}") for each in error.problems]
        return []


class Inventory:
    """A site's leases and circuits, with the look-ups between them."""

    def __init__(
        self,
        catalog: Catalog,
        contracts: Sequence[Contract],
        circuits: Sequence[Circuit] = (),
        zone: ZoneInfo | None = None,
    ) -> None:
        self.leases = {c.name: Lease(c, catalog.get(c.tariff)) for c in contracts}
        self._by_circuit: dict[str, list[Lease]] = {}
        self._by_member: dict[str, list[Lease]] = {}
        for lease in self.leases.values():
            for member in lease.contract.members:
                self._by_member.setdefault(member, []).append(lease)
            self._by_circuit.setdefault(lease.contract.circuit, []).append(lease)
        # A contract's circuit need not be polled: tickets and probes are evidence enough.
        self.circuits = {circuit.name: circuit for circuit in circuits}
        for name in (*self._by_circuit, *self._by_member):
            if name not in self.circuits:
                self.circuits[name] = Circuit(name)
        used = Counter(lease.tariff.heading.timezone for lease in self.leases.values())
        self.zone = zone or (used.most_common(1)[0][0] if used else ZoneInfo("UTC"))
        self.zones = frozenset({self.zone, *used})

    def leases_of(self, circuit: str) -> list[Lease]:
        return self._by_circuit.get(circuit, [])

    def leases_or_unpriced(self, circuit: str) -> list[Lease]:
        """Returns the circuit's leases, or one stand-in if it has no contract."""
        return self.leases_of(circuit) or [self.unpriced(circuit)]

    def month_at(self, instant: datetime) -> Month:
        """Returns the calendar month in the site's zone. A contract's billing month may differ."""
        local = instant.astimezone(self.zone)
        return Month(local.year, local.month)

    def serving(self, month: Month) -> list[Lease]:
        """Returns the leases that have a service day in the month."""
        return [lease for lease in self.leases.values() if lease.account.serves(month)]

    def lease(self, contract: str) -> Lease:
        if contract not in self.leases:
            raise InputError.of(
                "contract", f"{contract!r} is unknown", suggest(contract, self.leases)
            )
        return self.leases[contract]

    def circuit(self, word: str) -> Circuit:
        """Finds a circuit by its name or an alias, or raises InputError with a suggestion."""
        name = self.directory.resolve(word)
        if name not in self.circuits:
            raise InputError.of("circuit", f"{word!r} is unknown", suggest(word, self.circuits))
        return self.circuits[name]

    def circuits_named(self, texts: Iterable[str]) -> list[str]:
        """Names each circuit once. A text may list several, as a file's cell may."""
        words = []
        for text in texts:
            whole = self.directory.resolve(text) in self.circuits
            parts = [] if whole else list(filter(str.strip, re.split(r"[\n,;、，]", text)))
            words += [part.strip() for part in parts] or [text]
        return list(dict.fromkeys(self.circuit(word).name for word in words))

    def route(self, circuit: str, members: Sequence[str] | None = None) -> Route:
        """Returns how polls and probes reach a circuit, and the members of a group.

        By default the members are those of the circuit's newest contract that has any.
        """
        if members is None:
            groups = (lease.contract for lease in self.leases_of(circuit) if lease.contract.members)
            newest = max(groups, key=lambda contract: contract.start, default=None)
            members = newest.members if newest else ()
        if (own := self.circuits.get(circuit)) is None:
            return Route()
        hubs = (self.circuits.get(name, Circuit(name)) for name in upstream(own, self.circuits))
        via = tuple(Hop(hub.name, hub.only_path) for hub in hubs)
        group = tuple((name, self.route(name, ())) for name in members)
        return Route(own.only_path, via, group, tuple(self._branches.get(circuit, ())))

    @cached_property
    def _branches(self) -> dict[str, list[Hop]]:
        """For a hub, the first few branches. An answer from any shows that the hub works."""
        found: dict[str, list[Hop]] = {}
        for name, circuit in self.circuits.items():
            if circuit.via and len(found.setdefault(circuit.via, [])) < _BRANCHES_ASKED:
                found[circuit.via].append(Hop(name, circuit.only_path))
        return found

    @cached_property
    def dependents(self) -> dict[str, list[str]]:
        """For a circuit, the others whose timelines its facts bear on.

        They are the circuits behind it, the groups that it or one of those is a member of, and
        its hub.
        """
        found: dict[str, list[str]] = {}
        for name, circuit in self.circuits.items():
            for hub in upstream(circuit, self.circuits):
                found.setdefault(hub, []).append(name)
        for hub, branches in self._branches.items():
            for branch in branches:
                found.setdefault(branch.circuit, []).append(hub)
        for contract, _ in self.leases.values():
            for member in contract.members:
                for name in (member, *upstream(self.circuits[member], self.circuits)):
                    found.setdefault(name, []).append(contract.circuit)
        return found

    @cached_property
    def probe_detail(self) -> dict[str, Detail]:
        """What each circuit's tariffs need of its probes, where daily sums are not enough."""
        found: dict[str, Detail] = {}
        for contract, tariff in self.leases.values():
            if tariff.detail:
                found[contract.circuit] = found.get(contract.circuit, Detail.NONE) | tariff.detail
        return found

    def unpriced(self, circuit: str) -> Lease:
        """Returns a stand-in lease for a circuit with no contract. Its contract has no name."""
        start = date(1980, 1, 1)
        charges = (Charges(effective=start, line=Decimal()),)
        contract = Contract(name="", circuit=circuit, tariff="", start=start, charges=charges)
        return Lease(contract, unpriced(self.zone.key))

    def zone_of(self, circuit: str) -> ZoneInfo:
        """Returns the zone of the circuit's newest contract, or its group's, or else the site's."""
        leases = self.leases_of(circuit) or self._by_member.get(circuit, [])
        newest = max(
            leases, key=lambda each: (each.contract.start, each.contract.name), default=None
        )
        return newest.tariff.heading.timezone if newest else self.zone

    @cached_property
    def directory(self) -> Directory:
        contracts = [lease.contract for lease in self.leases.values()]
        aliases = [
            *((contract.carrier_id, contract.circuit) for contract in contracts),
            *((circuit.carrier_id, name) for name, circuit in self.circuits.items()),
            *((c.target, name) for name, c in self.circuits.items() if c.probe in (None, "icmp")),
        ]
        return Directory(self.circuits, aliases)

    def read_options(self, options: ReadOptions | None = None) -> ReadOptions:
        """Returns options that resolve circuits' aliases and give local times their zone."""
        return replace(options or ReadOptions(), zone_of=self.zone_of, directory=self.directory)
