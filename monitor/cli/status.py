"""`status`: the site at a glance, from the ledger, whether or not the daemon is running."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from monitor.books.books import Books
from monitor.cli.claims import print_claims
from monitor.cli.ledger import catch_up, with_books
from monitor.cli.options import ConfigFile, Format, OutputFormat
from monitor.cli.output import print_json, print_line, print_table, warn
from monitor.i18n import duration
from monitor.live.entries import overview_entry
from monitor.live.from_ledger import overview_from_ledger
from monitor.live.incidents import OpenIncident, open_incidents
from monitor.live.overview import Overview, is_unreported
from monitor.live.status import CircuitStatus
from monitor.runtime.result import Result
from monitor.site.inventory import Inventory
from monitor.site.site import load_for_command

_LISTED = 20


def status(config: ConfigFile, output_format: OutputFormat = Format.TABLE) -> None:
    """Show what is down, what the carrier has not been told, the money so far and deadlines."""
    site = load_for_command(config)

    async def work(books: Books, now: datetime) -> Result[Overview]:
        await catch_up(books)
        return await overview_from_ledger(books, now)

    result = with_books(site, work)
    overview, problems = result.value, list(result.problems)
    for problem in problems:
        warn(problem)
    if output_format is Format.JSON:
        print_json(overview_entry(overview, site.inventory, problems))
    else:
        _print(overview, site.inventory)


def _print(overview: Overview, inventory: Inventory) -> None:
    now = overview.as_of.astimezone(inventory.zone)
    print_line(
        f"{now:%Y-%m-%d %H:%M:%S %Z}: {len(overview.down):,} down, "
        f"{overview.unknown:,} unknown, {overview.up:,} up."
    )
    if not overview.watching:
        print_line(
            "Nothing is being watched: no poll or probe speaks for any circuit just now. "
            "Is `circuit-sla run` running?"
        )
    if overview.unreported:
        print_line(f"Not reported to the carrier: {overview.unreported:,}. Report them now.")
    for group in overview.degraded[:_LISTED]:
        members = ", ".join(group.members_down or ())
        print_line(f"{group.circuit} is {group.state}, and is running without {members}.")
    for incident in open_incidents(overview.failed, inventory):
        _print_incident(incident, overview.as_of)
    if overview.down:
        print_line("")
        headers = ("Down", "For", "Cause", "Carrier", "Refund", "Lost to late notice", "Next band")
        rows = (row for each in overview.down for row in _rows(each))
        print_table(headers, rows, "", numbers=headers[4:6])
    if blind := [each for each in overview.blind if inventory.circuits[each.circuit].interface]:
        print_line("")
        reasons = ((each.circuit, each.link_detail) for each in blind[:_LISTED])
        print_table(("Cannot be polled", "Why"), reasons, "")
        if len(blind) > _LISTED:
            print_line(f"and {len(blind) - _LISTED:,} more")
    print_line("")
    for currency, total, lost, in_doubt in overview.money:
        cost = f" Lost because a carrier was told late or never: {lost:,}." if lost else ""
        doubt = f" In doubt: {in_doubt:,}; see `review`." if in_doubt else ""
        print_line(f"Refunds so far this period: {total:,} {currency}.{doubt}{cost}")
    if overview.deadlines:
        print_line("")
        print_claims(overview.deadlines, overview.as_of)
    else:
        print_line("No claim has a deadline running.")


def _print_incident(incident: OpenIncident, now: datetime) -> None:
    ids = sorted(each.carrier_id or each.circuit for each in incident.members if each.end is None)
    more = f" and {len(ids) - _LISTED:,} more" if len(ids) > _LISTED else ""
    print_line("")
    print_line(
        f"Incident {incident.id} began {_length(now - incident.start)} ago: {incident.down:,} of "
        f"{len(incident.members):,} circuits of {incident.carrier.en or 'no carrier'} are down."
    )
    print_line(f"  Circuit ids: {', '.join(ids[:_LISTED])}{more}")
    for stake in incident.stakes:
        print_line(
            f"  Line charges {stake.monthly_charges:,} {stake.currency} a month; refunds so far "
            f"{stake.total:,}; lost to late notice {stake.lost_to_late_notice:,}"
        )
    if incident.unreported:
        print_line(
            f"  Not reported: {incident.unreported:,}. Once you have called, run "
            f"`circuit-sla ticket NUMBER --incident {incident.id} --reported now`"
        )


def _rows(status: CircuitStatus) -> Iterator[tuple[str, ...]]:
    """One for each contract. The money is the period's, not this outage's alone."""
    outage = status.outage
    assert outage is not None
    told = " ".join(("knows", *outage.tickets)) if outage.known_at else ""
    for month in status.months:
        band, unit = month.next_band, month.currency
        money = (
            f"{month.total:,} {unit}",
            f"{month.lost_to_late_notice:,} {unit}",
            f"+{band.gain:,} {unit} in {_length(band.after)}" if band else "",
        )
        yield (
            status.circuit,
            _length(status.as_of - outage.start),
            outage.cause if outage.confirmed else f"{outage.cause} (unconfirmed)",
            "NOT TOLD" if is_unreported(status) else told,
            *(money if month.contract else ("not priced", "", "")),
        )


def _length(length: timedelta) -> str:
    unit = timedelta(minutes=1) if length >= timedelta(minutes=10) else timedelta(seconds=1)
    return duration(length - length % unit).en
