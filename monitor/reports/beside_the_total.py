"""The parts of a statement that are no part of its total, in words."""

from collections.abc import Iterator
from datetime import UTC

from monitor.i18n import Text, bilingual, duration
from monitor.rating.chronic import sentence_of_right
from monitor.rating.statement import Statement

_LISTED = 10


def rights_in(statement: Statement) -> list[Text]:
    """Any right to terminate, and then the damages that the terms allow."""
    said = [sentence_of_right(right) for right in statement.termination_rights]
    for each in statement.damages:
        amount = Text("Damages may be claimed", "損害賠償を請求できます")
        if each.amount is not None:
            amount = bilingual(
                "Deemed damages of {n:,} {c}",
                "みなし損害額 {n:,}{c}",
                n=each.amount,
                c=Text(
                    statement.currency,
                    "円" if statement.currency == "JPY" else f" {statement.currency}",
                ),
            )
        said.append(
            bilingual(
                "{amount}, not in the total [{clause}]. {working}.",
                "{amount}（返還額には含みません）［{clause}］。{working}。",
                amount=amount,
                clause=each.clause,
                working=each.working,
            )
        )
    return said


def members_down_in(statement: Statement) -> Iterator[Text]:
    """When a redundant group ran without one of its members."""
    for each in statement.members_down[:_LISTED]:
        length = each.end and duration(each.end.astimezone(UTC) - each.start.astimezone(UTC))
        yield bilingual(
            "Running without {member} from {start} ({length}).",
            "{start}から{member}が故障し、冗長性が低下（{length}）。",
            member=each.circuit,
            start=f"{each.start:%Y-%m-%d %H:%M:%S}",
            length=length or Text("still down", "未復旧"),
        )
    if (more := len(statement.members_down) - _LISTED) > 0:
        yield bilingual("A member was down {n} more times.", "ほか{n}回、構成回線の故障。", n=more)
