"""Records the carrier's own figures for a month."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from monitor.books.books import Books
from monitor.i18n import format_decimal
from monitor.ledger.evidence import append
from monitor.rating.period import Month
from monitor.runtime.result import Result
from monitor.site.inventory import Inventory
from probes.facts import Published
from probes.parsing.amounts import parse_rtt, parse_share
from probes.parsing.problems import InputError, Problem, first_few, suggest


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
    given = {"latency": latency_ms, "availability": availability_percent}
    kinds = [kind for kind, figure in given.items() if figure is not None]
    warnings = list(_unused(inventory, month, meant, kinds))
    return Result(sorted({name for name, _ in meant}), warnings)


def _unused(
    inventory: Inventory, month: Month, meant: set[tuple[str, str]], kinds: Sequence[str]
) -> Iterator[Problem]:
    """Warns of each figure that no rule of a circuit's tariff uses. `kinds` are kinds of rule."""
    used = {
        (lease.contract.circuit, rule.kind)
        for lease in inventory.serving(month)
        if (lease.contract.circuit, lease.contract.tariff) in meant and not lease.problems_in(month)
        for rule in lease.terms_for(month).rules.values()
    }
    for kind in kinds:
        if circuits := sorted({name for name, _ in meant if (name, kind) not in used}):
            what = f"no rule uses it in {month} for {first_few(circuits, 5)}, so it earns nothing"
            yield Problem(f"--{kind}", what, "it is recorded; check the circuit and the tariff")


def _meant(
    inventory: Inventory, month: Month, circuits: Sequence[str], tariff: str | None
) -> set[tuple[str, str]]:
    """The circuits that the figures are for, each with the tariff that they belong to."""
    named = set(inventory.circuits_named(circuits))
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
    return Decimal(format_decimal(Decimal(parse_rtt(text)).scaleb(-6)))


def parse_percent(text: str) -> Decimal:
    advice, text = "write a percentage up to 100, such as 99.95%", text.strip()
    digits = text.rstrip("%％")
    try:
        value = Decimal(format_decimal(parse_share(f"{digits}%") * 100))
    except ValueError:
        raise ValueError(advice) from None
    # 0.9995 meant as a share would earn the whole month's charge.
    if value <= 1 and digits == text:
        raise ValueError(advice)
    return value
