"""Statements on a terminal."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal

from rich.console import Console
from rich.padding import Padding

from monitor.cli.output import cell, console, table
from monitor.rating.statement import Statement
from monitor.rating.words import CAUSES, duration, plain


def print_statements(month: str, statements: Sequence[Statement]) -> None:
    out = console(piped_width=120)
    if not statements:
        out.print(f"No contract has a service day in {month}.")
        return
    for statement in statements:
        if len(statements) == 1 or statement.total or statement.outages or statement.notes:
            _print_working(out, statement)
    headers = ("Contract", "Tariff", "Availability", "Coverage", "Refund", "Claim by", "")
    rows = [
        (
            each.contract,
            each.tariff,
            _percent(each.availability.percent),
            _percent(each.availability.coverage_percent),
            f"{each.total:,} {each.currency}",
            each.claim_by,
            _standing(each),
        )
        for each in statements
    ]
    out.print(table(headers, rows, numbers=headers[2:5]))
    totals: dict[str, Decimal] = {}
    for each in statements:
        totals[each.currency] = totals.get(each.currency, 0) + each.total
    sums = " and ".join(f"{total:,} {currency}" for currency, total in sorted(totals.items()))
    out.print(f"\nDue for {month}, before tax: {sums}", style="bold")


def _percent(value: Decimal | None) -> str:
    return "no data" if value is None else f"{plain(value - value % Decimal('0.001'))}%"


def _standing(statement: Statement) -> str:
    words = ["provisional"] if statement.provisional else []
    if revision := statement.revision:
        words.append("closed" if revision.number == 1 else f"revision {revision.number}")
    return ", ".join(words)


def _print_working(out: Console, statement: Statement) -> None:
    def note(text: str) -> None:
        out.print(Padding(cell(text), (0, 0, 0, 2), expand=False))

    last_day = (statement.period_end - timedelta(hours=12)).date()
    period = f"{statement.period_start.date()} to {last_day}"
    out.print(cell(f"{statement.contract}: {statement.carrier.en}, {period}"), style="bold")
    rows: list[tuple[str, str, str]] = [
        (
            line.title.en,
            line.working.en + (f" [{line.clause.en}]" if line.clause else ""),
            f"{line.amount:,}",
        )
        for line in statement.lines
    ]
    rows.append(("Total", "before tax", f"{statement.total:,}"))
    if statement.tax is not None:
        rows.append(("Tax", f"{statement.tax_rate_percent}%", f"{statement.tax:,}"))
    lines = table(("Rule", "Working", statement.currency), rows, numbers=[statement.currency])
    out.print(Padding(lines, (0, 0, 0, 2), expand=False))
    for outage in statement.outages:
        length = duration(timedelta(milliseconds=int(outage.seconds * 1000))).en
        words = [length if outage.end else f"{length} so far", CAUSES[outage.cause].en]
        words += [] if outage.confirmed else ["unconfirmed"]
        note(f"Outage at {outage.start:%Y-%m-%d %H:%M:%S}: {', '.join(words)}.")
        if not outage.earns:
            note(f"  It earns nothing. {'. '.join(remark.en for remark in outage.remarks)}.")
    if statement.lost_to_late_notice:
        note(f"Lost because the carrier was told late or never: {statement.lost_to_late_notice:,}.")
    for reading in statement.readings:
        other = (
            "" if reading.other_total is None else f" Read the other way: {reading.other_total:,}."
        )
        note(f"{reading.id}: {reading.applied.en}{other}")
    for text in (*statement.provisional_reasons, *statement.notes):
        note(text.en)
    if statement.revision and statement.revision.changes:
        changes = "; ".join(change.en for change in statement.revision.changes)
        note(f"Revision {statement.revision.number}. {changes}.")
    out.print()
