"""Records the carrier's own figures for a month."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from monitor.books.books import Books
from monitor.books.published_figures import circuits_meant
from monitor.ledger.evidence import append
from monitor.rating.period import Month
from monitor.runtime.result import Result
from monitor.site.inventory import Inventory
from probes.facts import Published
from probes.parsing.problems import InputError, Problem, first_few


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
    loss_percent: Decimal | None = None,
    jitter_ms: Decimal | None = None,
    reference: str = "",
    withdraw: bool = False,
) -> Result[list[str]]:
    """Stores or withdraws the figures of some circuits or of a tariff, and names the circuits."""
    inventory = books.inventory
    meant = circuits_meant(inventory, month, circuits, tariff)
    given = {
        "latency": latency_ms,
        "availability": availability_percent,
        "loss": loss_percent,
        "jitter": jitter_ms,
    }
    kinds = [kind for kind, figure in given.items() if figure is not None]
    if withdraw == bool(kinds):
        what = "gives a figure too" if withdraw else "gives no figure"
        fix = "give --latency, --availability, --loss or --jitter; or --withdraw alone"
        raise InputError.of("published", what, fix)
    facts = [
        Published(
            circuit=name,
            month=str(month),
            latency_ms=latency_ms,
            availability_percent=availability_percent,
            loss_percent=loss_percent,
            jitter_ms=jitter_ms,
            reference=reference,
            tariff=whose,
            withdrawn=withdraw,
            stamp=now,
            source=source,
        )
        for name, whose in sorted(meant)
    ]
    await books.ledger.write(append, facts, inventory.zones, now)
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
