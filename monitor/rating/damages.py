"""The damages that the terms deem for a long outage. They are shown apart from the total."""

from collections.abc import Iterator
from decimal import Decimal

from monitor.i18n import CAUSES, Text, bilingual, duration, listed
from monitor.rating.counting import Continuous, continuous
from monitor.rating.rules.waiver import charge_for, pieces_of, time_at_rates
from monitor.rating.statement import DeemedDamages
from monitor.rating.worksheet import Worksheet
from monitor.tariffs.rights import Damages
from monitor.timeline.spans import Span, length_of, seconds


def damages_in(sheet: Worksheet) -> Iterator[DeemedDamages]:
    terms = sheet.terms.damages
    for outage in continuous(sheet.outages, terms.causes) if terms else ():
        if (
            terms
            and outage.span.overlaps(sheet.bill.span)
            and (found := _for(terms, outage, sheet))
        ):
            yield found


def _for(terms: Damages, outage: Continuous, sheet: Worksheet) -> DeemedDamages | None:
    causes = (part.cause for part in outage.parts)
    unlimited = next((cause for cause in causes if cause in terms.unlimited_causes), None)
    span, amount = outage.clock("known"), None
    if span and _is_long_enough(terms, span):
        said = [
            bilingual(
                "{t} from when the carrier knew",
                "事業者が知った時刻から{t}",
                t=duration(span.end - span.start),
            )
        ]
        if terms.block:
            whole = Span(
                span.start, span.end - length_of(seconds(span.end - span.start) % terms.block.value)
            )
            pieces = pieces_of(whole, sheet.account)
            times = {part: time_at_rates(pieces, part, sheet) for part in ("line", "addon")}
            if not times["line"]:
                return None  # its blocks belong to other periods
            charges = [charge_for(time, part, sheet) for part, time in times.items() if any(time)]
            amount = sum((charge for charge, _ in charges), Decimal())
            said[0] += bilingual(
                ", in whole blocks of {b}: {c}",
                "、{b}の倍数部分：{c}",
                b=terms.block.text,
                c=listed((working for _, working in charges), "; "),
            )
    elif unlimited and terms.unlimited_at_any_length:
        span, said = outage.span, [duration(outage.span.end - outage.span.start)]
    else:
        return None
    if amount is None and not sheet.bill.span.holds(span.start):
        return None
    if unlimited:
        said.append(
            bilingual(
                "With {c}, the terms' limit on damages does not apply",
                "{c}による故障のため、賠償額の制限は適用されません",
                c=CAUSES[unlimited],
            )
        )
    said += [terms.note] if terms.note else []
    return DeemedDamages(
        start=sheet.local(span.start),
        end=sheet.local(span.end),
        amount=amount,
        limited=unlimited is None,
        working=sheet.between(span) + Text(": ", "、") + listed(said, ". ", "。"),
        clause=terms.clause,
    )


def _is_long_enough(terms: Damages, span: Span) -> bool:
    length, least = seconds(span.end - span.start), terms.block or terms.at_least
    return length >= least.value if least else bool(terms.above and length > terms.above.value)
