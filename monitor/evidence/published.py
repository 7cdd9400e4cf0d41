"""Records the carrier's own figures for a month."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from monitor.books.books import Books
from monitor.ledger.evidence import append
from monitor.rating.period import Month
from monitor.runtime.result import Result
from monitor.site.inventory import Inventory
from probes.facts import Published
from probes.parsing.amounts import parse_amount
from probes.parsing.problems import InputError, suggest


async def record_published(
    books: Books,
    month: Month,
    now: datetime,
    *,
    source: str,
    circuits: Sequence[str] = (),
    tariff: str | None = None,
    latency_ms: Decimal | None = None,
    availability_percent: Decimal | None = None,
    reference: str = "",
    withdraw: bool = False,
) -> Result[list[str]]:
    """Stores or withdraws the figures of some circuits or of a tariff, and names the circuits."""
    inventory = books.inventory
    meant = _meant(inventory, month, circuits, tariff)
    has_figure = latency_ms is not None or availability_percent is not None
    if withdraw == has_figure:
        what = "gives a figure too" if withdraw else "gives no figure"
        fix = "give --latency, --availability or both; or --withdraw alone"
        raise InputError.of("published", what, fix)
    facts = [
        Published(
            circuit=name,
            month=str(month),
            latency_ms=latency_ms,
            availability_percent=availability_percent,
            reference=reference,
            tariff=whose,
            withdrawn=withdraw,
            stamp=now,
            source=source,
        )
        for name, whose in sorted(meant)
    ]
    await books.ledger.write(append, facts, inventory.zones, now)
    return Result(sorted({name for name, _ in meant}))


def _meant(
    inventory: Inventory, month: Month, circuits: Sequence[str], tariff: str | None
) -> set[tuple[str, str]]:
    """The circuits that the figures are for, each with the tariff that they belong to."""
    named = {inventory.circuit(name).name for name in circuits}
    if not named and not tariff:
        raise InputError.of("published", "names no circuit", "give --circuit or --tariff")
    leases = [
        each for each in inventory.serving(month) if not named or each.contract.circuit in named
    ]
    if tariff:
        used = {lease.tariff.id for lease in leases}
        leases = [lease for lease in leases if lease.tariff.id == tariff]
        others = sorted(named - {lease.contract.circuit for lease in leases})
        if others or not leases:
            whose = f" of {others[0]}" if others else ""
            what = f"no contract{whose} is on {tariff!r} in {month}"
            raise InputError.of("--tariff", what, suggest(tariff, used))
    found: dict[str, str] = {}
    for contract, terms in leases:
        carrier = terms.heading.carrier.en
        if found.setdefault(contract.circuit, carrier) != carrier:
            what = f"{contract.circuit} has more than one carrier in {month}"
            raise InputError.of("--circuit", what, "say whose figures they are with --tariff")
    unpriced = {(name, "") for name in named - found.keys()}
    return unpriced | {(contract.circuit, contract.tariff) for contract, _ in leases}


def parse_milliseconds(text: str) -> Decimal:
    return parse_amount(text.removesuffix("ms"))


def parse_percent(text: str) -> Decimal:
    value = parse_amount(text.removesuffix("%"))
    # 0.9995 meant as a share would earn the whole month's charge.
    if value > 100 or (value <= 1 and not text.endswith("%")):
        raise ValueError("write a percentage up to 100, such as 99.95%")
    return value
