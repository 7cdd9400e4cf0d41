"""The contracts and circuits of a site, with the tariffs that price them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, partial
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from monitor.rating.contract import Charges, Contract
from monitor.rating.period import Account, Month
from monitor.rating.pricing import sharing_month
from monitor.site.contracts_file import read_contracts
from monitor.tariffs.catalog import Catalog, unpriced
from monitor.tariffs.tariff import Heading, Tariff
from probes.circuit import Circuit, Directory
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, Problem, suggest


class Lease(NamedTuple):
    """A contract with its tariff."""

    contract: Contract
    tariff: Tariff

    @property
    def account(self) -> Account:
        return Account(self.contract, self.tariff.heading)

    def problems_in(self, month: Month) -> list[Problem]:
        """Why the month cannot be priced, if it cannot."""
        contract, account = self.contract, self.account
        try:
            day = max(account.period(month).first, contract.start)
            terms = self.tariff.terms_on(day, contract.readings)
            if partner := sharing_month(account, terms, month):
                self.tariff.terms_on(max(account.period(partner).first, contract.start))
        except InputError as error:
            where = f"contract {contract.name}, {month}"
            return [replace(each, where=f"{where}, {each.where}") for each in error.problems]
        return []


class Inventory:
    def __init__(
        self,
        catalog: Catalog,
        contracts: Sequence[Contract],
        circuits: Sequence[Circuit] = (),
        zone: ZoneInfo | None = None,
    ) -> None:
        self.catalog = catalog
        self.leases = {c.name: Lease(c, catalog.get(c.tariff)) for c in contracts}
        self._by_circuit: dict[str, list[Lease]] = {}
        for lease in self.leases.values():
            self._by_circuit.setdefault(lease.contract.circuit, []).append(lease)
        # A contract's circuit need not be polled: tickets and probes can speak for it.
        self.circuits = {circuit.name: circuit for circuit in circuits}
        for name in self._by_circuit:
            if name not in self.circuits:
                self.circuits[name] = Circuit(name)
        used = Counter(lease.tariff.heading.timezone for lease in self.leases.values())
        self.zone = zone or (used.most_common(1)[0][0] if used else ZoneInfo("UTC"))
        self.zones = frozenset({self.zone, *used})

    def leases_of(self, circuit: str) -> list[Lease]:
        return self._by_circuit.get(circuit, [])

    def serving(self, month: Month) -> list[Lease]:
        return [lease for lease in self.leases.values() if lease.account.serves(month)]

    def lease(self, contract: str) -> Lease:
        if contract not in self.leases:
            raise InputError.of(
                "contract", f"{contract!r} is unknown", suggest(contract, self.leases)
            )
        return self.leases[contract]

    def circuit(self, word: str) -> Circuit:
        name = self.directory.resolve(word)
        if name not in self.circuits:
            raise InputError.of("circuit", f"{word!r} is unknown", suggest(word, self.circuits))
        return self.circuits[name]

    def unpriced(self, circuit: str) -> Lease:
        """Stands in where a circuit has no contract. Its contract's name is empty."""
        start = date(1980, 1, 1)
        charges = (Charges(effective=start, line=Decimal()),)
        contract = Contract(name="", circuit=circuit, tariff="", start=start, charges=charges)
        return Lease(contract, unpriced(self.zone.key))

    def zone_of(self, circuit: str) -> ZoneInfo:
        """That of its newest contract."""
        leases = self.leases_of(circuit)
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
        """Options by which facts find their circuit, and times with no offset their zone."""
        return replace(options or ReadOptions(), zone_of=self.zone_of, directory=self.directory)


def load_contracts(path: Path, catalog: Catalog, options: ReadOptions) -> list[Contract]:
    @cache
    def heading_of(tariff: str) -> Heading | None:
        with suppress(InputError):  # `_faults` says so
            return catalog.get(tariff).heading
        return None

    return read_contracts(path, options, partial(_faults, catalog), heading_of)


def _faults(catalog: Catalog, contract: Contract) -> Iterator[tuple[str, str, str]]:
    if contract.tariff not in catalog.ids:
        yield "tariff", f"{contract.tariff!r} is unknown", suggest(contract.tariff, catalog.ids)
        return
    try:
        tariff = catalog.get(contract.tariff)
    except InputError:
        yield "tariff", f"{contract.tariff!r} cannot be used", "mend its file"
        return
    heading = tariff.heading
    if contract.billing_day != 1 and not heading.allows_billing_day:
        what = f"{contract.billing_day} is not allowed: {tariff.id} bills by calendar month"
        yield "billing_day", what, "leave it blank"
    for name in contract.readings:
        if name not in tariff.switchable:
            what = f"{name!r} has no alternative in {tariff.id}"
            yield "readings", what, suggest(name, tariff.switchable)
    for charges in contract.charges:
        for column, amount in (("line_charge", charges.line), ("addon_charge", charges.addon)):
            if amount.scaleb(heading.decimals) % 1:
                what = f"{amount} is finer than {heading.currency} allows"
                yield column, what, f"write at most {heading.decimals} decimal places"
