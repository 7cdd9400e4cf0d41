"""The parts of a statement that a carrier may see. Pure.

Nothing that an operator typed as a note or a reason goes to a carrier, and nothing that would
argue the carrier's case for it.
"""

from dataclasses import replace
from decimal import Decimal

from monitor.i18n import Text
from monitor.rating.statement import Line, PricedOutage, Statement
from monitor.reports.report import Report

_ADJUSTMENT = {
    "title": Text("Adjustment", "その他の調整"),
    "working": Text("explained separately", "内容は別途ご説明します"),
}


def earning_outages(statement: Statement) -> list[PricedOutage]:
    return [outage for outage in statement.outages if outage.earns and statement.total]


def paying_lines(statement: Statement) -> list[Line]:
    """The lines that add up to the total. Adjustments that undo each other are left out."""
    lines: list[Line] = []
    for line in statement.lines if statement.total else ():
        adjustments = (each for each in lines if each.kind == line.kind == "adjustment")
        if undone := next((each for each in adjustments if each.amount == -line.amount), None):
            lines.remove(undone)
        elif line.amount:
            lines.append(line.model_copy(update=_ADJUSTMENT) if line.kind == "adjustment" else line)
    return lines


def as_addressed(report: Report) -> Report:
    """Returns the report as its reader may see it: whole for us, and cut down for a carrier."""
    if report.addressee is None:
        return report
    return replace(report, statements=list(map(_for_carrier, report.statements)))


def _for_carrier(statement: Statement) -> Statement:
    silent: dict[str, object] = {"notes": [], "remarks": [], "doubts": []}
    unargued = {"other": None, "other_total": None}
    revision = statement.revision
    return statement.model_copy(
        update={
            "lines": paying_lines(statement),
            "outages": [each.model_copy(update=silent) for each in earning_outages(statement)],
            "readings": [each.model_copy(update=unargued) for each in statement.readings],
            "revision": revision and revision.model_copy(update={"changes": []}),
            "lost_to_late_notice": Decimal(),
            "notes": [],
            "in_doubt": Decimal(),
            "doubts": [],
            "damages": [],
            "members_down": [],
            "termination_rights": [],
        }
    )
