"""`published`: the carrier's own figures for a month."""

from typing import Annotated

import typer

from monitor.books.published_figures import parse_loss, parse_milliseconds, parse_percent
from monitor.cli.ledger import act
from monitor.cli.options import ConfigFile, MonthText, begun_month_of, parsed, typed
from monitor.cli.output import print_line
from monitor.evidence.published import record_published
from monitor.site.site import load_for_command


def published(
    config: ConfigFile,
    month: MonthText,
    circuit: Annotated[
        list[str] | None, typer.Option(help="For this one; may be repeated.")
    ] = None,
    tariff: Annotated[str | None, typer.Option(help="For the circuits on this tariff.")] = None,
    latency: Annotated[str | None, typer.Option(metavar="MS", help="Mean round trip.")] = None,
    availability: Annotated[str | None, typer.Option(metavar="PERCENT", help="As 99.95%.")] = None,
    loss: Annotated[
        str | None, typer.Option(metavar="PERCENT", help="Of packets, as 0.3%.")
    ] = None,
    jitter: Annotated[str | None, typer.Option(metavar="MS", help="Mean jitter.")] = None,
    reference: Annotated[str, typer.Option(help="Where the carrier published it.")] = "",
    withdraw: Annotated[
        bool, typer.Option("--withdraw", help="Go back to your own figures for the month.")
    ] = False,
) -> None:
    """Record a carrier's figures for a month, which take the place of your own."""
    site, period = load_for_command(config), begun_month_of(month)
    latency_ms = None if latency is None else parsed("--latency", latency, parse_milliseconds)
    percent = (
        None if availability is None else parsed("--availability", availability, parse_percent)
    )
    loss_percent = None if loss is None else parsed("--loss", loss, parse_loss)
    jitter_ms = None if jitter is None else parsed("--jitter", jitter, parse_milliseconds)
    circuits = act(
        site,
        lambda books, now: record_published(
            books,
            period,
            now,
            source="command",
            circuits=circuit or (),
            tariff=tariff,
            latency_ms=latency_ms,
            availability_percent=percent,
            loss_percent=loss_percent,
            jitter_ms=jitter_ms,
            reference=typed("--reference", reference),
            withdraw=withdraw,
        ),
    )
    print_line(f"{'Withdrawn' if withdraw else 'Recorded'} for {period}: {', '.join(circuits)}.")
