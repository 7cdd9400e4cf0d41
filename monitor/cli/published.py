"""`published`: the carrier's own figures for a month."""

from datetime import UTC, datetime
from decimal import Decimal
from typing import Annotated

import typer

from monitor.cli.ledger import record
from monitor.cli.options import ConfigFile, MonthText, begun_month_of, parsed, typed
from monitor.cli.output import print_line
from monitor.site import load_for_books
from probes.facts import Published
from probes.problems import InputError, suggest
from probes.tables import parse_amount


def published(
    config: ConfigFile,
    month: MonthText,
    circuit: Annotated[
        list[str] | None, typer.Option(help="For this one; may be repeated.")
    ] = None,
    tariff: Annotated[str | None, typer.Option(help="For every circuit on this tariff.")] = None,
    latency: Annotated[str | None, typer.Option(metavar="MS", help="Mean round trip.")] = None,
    availability: Annotated[str | None, typer.Option(metavar="PERCENT", help="As 99.95%.")] = None,
    reference: Annotated[str, typer.Option(help="Where the carrier published it.")] = "",
) -> None:
    """Record a carrier's monthly latency or availability, which takes the place of your own."""
    estate, period = (site := load_for_books(config)).estate, begun_month_of(month)
    names = {estate.circuit(name).name for name in circuit or ()}
    if tariff:
        used = {lease.tariff.id for lease in estate.serving(period)}
        if tariff not in used:
            what = f"no contract is on {tariff!r} in {period}"
            raise InputError.of("--tariff", what, suggest(tariff, used))
        names |= {c.circuit for c, _ in estate.serving(period) if c.tariff == tariff}
    if not names:
        raise InputError.of("published", "names no circuit", "give --circuit or --tariff")
    if latency is None and availability is None:
        raise InputError.of("published", "gives no figure", "give --latency or --availability")
    facts = [
        Published(
            circuit=name,
            month=str(period),
            latency_ms=None if latency is None else parsed("--latency", latency, _milliseconds),
            availability_percent=(
                None if availability is None else parsed("--availability", availability, _percent)
            ),
            reference=typed("--reference", reference),
            stamp=datetime.now(UTC),
            source="command",
        )
        for name in sorted(names)
    ]
    record(site, facts)
    print_line(f"Recorded for {period}: {', '.join(sorted(names))}.")


def _milliseconds(text: str) -> Decimal:
    return parse_amount(text.removesuffix("ms"))


def _percent(text: str) -> Decimal:
    value = parse_amount(text.removesuffix("%"))
    # 0.9995 meant as a share would earn the whole month's charge.
    if value > 100 or (value <= 1 and not text.endswith("%")):
        raise ValueError("write a percentage up to 100, such as 99.95%")
    return value
