"""`published`: the carrier's own figures for a month."""

from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import Annotated

import typer

from monitor.cli.ledger import record
from monitor.cli.options import ConfigFile, MonthText, begun_month_of, parsed, typed
from monitor.cli.output import print_line
from monitor.rating.period import Month
from monitor.site.inventory import Inventory
from monitor.site.site import load_for_books
from probes.facts import Published
from probes.parsing.amounts import parse_amount
from probes.parsing.problems import InputError, suggest


def published(
    config: ConfigFile,
    month: MonthText,
    circuit: Annotated[
        list[str] | None, typer.Option(help="For this one; may be repeated.")
    ] = None,
    tariff: Annotated[str | None, typer.Option(help="For the circuits on this tariff.")] = None,
    latency: Annotated[str | None, typer.Option(metavar="MS", help="Mean round trip.")] = None,
    availability: Annotated[str | None, typer.Option(metavar="PERCENT", help="As 99.95%.")] = None,
    reference: Annotated[str, typer.Option(help="Where the carrier published it.")] = "",
    withdraw: Annotated[
        bool, typer.Option("--withdraw", help="Go back to your own figures for the month.")
    ] = False,
) -> None:
    """Record a carrier's monthly latency or availability, which takes the place of your own."""
    inventory, period = (site := load_for_books(config)).inventory, begun_month_of(month)
    meant = _meant(inventory, period, circuit or (), tariff)
    if withdraw == (latency is not None or availability is not None):
        fix = "give --latency, --availability or both; or --withdraw alone"
        raise InputError.of(
            "published", "gives a figure too" if withdraw else "gives no figure", fix
        )
    facts = [
        Published(
            circuit=name,
            month=str(period),
            latency_ms=None if latency is None else parsed("--latency", latency, _milliseconds),
            availability_percent=(
                None if availability is None else parsed("--availability", availability, _percent)
            ),
            reference=typed("--reference", reference),
            tariff=whose,
            withdrawn=withdraw,
            stamp=datetime.now(UTC),
            source="command",
        )
        for name, whose in sorted(meant)
    ]
    record(site, facts)
    done = "Withdrawn" if withdraw else "Recorded"
    print_line(f"{done} for {period}: {', '.join(sorted(dict(meant)))}.")


def _meant(
    inventory: Inventory, month: Month, circuits: Sequence[str], tariff: str | None
) -> set[tuple[str, str]]:
    """Circuits, each with a tariff whose figures they are."""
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


def _milliseconds(text: str) -> Decimal:
    return parse_amount(text.removesuffix("ms"))


def _percent(text: str) -> Decimal:
    value = parse_amount(text.removesuffix("%"))
    # 0.9995 meant as a share would earn the whole month's charge.
    if value > 100 or (value <= 1 and not text.endswith("%")):
        raise ValueError("write a percentage up to 100, such as 99.95%")
    return value
