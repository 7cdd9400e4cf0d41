"""What has become of a statement's claims, in words. Pure."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple

from monitor.claims.claim import Claim
from monitor.claims.rows import status_in_words
from monitor.i18n import Text, bilingual
from monitor.reports.display import money


class Progress(NamedTuple):
    """Where one statement's claims stand, to be shown with the statement."""

    headline: Text
    details: list[Text]
    claim_by: date | None  # the first deadline that has still to be met
    outages: dict[datetime, Text]  # by its start, the status of each outage that is not just due


def progress_of(claims: Sequence[Claim]) -> Progress:
    """Words the claims of one statement, as `standing` gives them."""
    due = (claim.claim_by for claim in claims if claim.status == "due")
    claim_by = min(filter(None, due), default=None)
    outages = {
        claim.outage_start: status_in_words(claim)
        for claim in claims
        if claim.outage_start and claim.status != "due"
    }
    month = next((claim for claim in claims if claim.outage_start is None), None)
    if month is None or not (month.amount or month.filed_amount or month.credited):
        nothing = Text("Nothing to claim", "請求なし")
        if claim_by is None:
            return Progress(nothing, [], None, outages)
        by = bilingual("claim its outages by {d}", "故障ごとの請求期限 {d}", d=claim_by)
        return Progress(Text("Nothing yet", "現時点ではなし"), [by], claim_by, outages)
    return Progress(status_in_words(month), list(_details(month)), claim_by, outages)


def _details(claim: Claim) -> Iterator[Text]:
    filed, step = claim.last("filed"), claim.standing_events[-1:]
    if claim.status == "expired":
        yield bilingual("the deadline was {d}", "請求期限 {d}", d=claim.claim_by)
    elif claim.status == "due" and claim.claim_by:
        yield bilingual("claim by {d}", "請求期限 {d}", d=claim.claim_by)
    elif claim.status == "due" and claim.expired_amount:
        lost = money(claim.expired_amount, claim.currency)
        yield bilingual("{n} of it has expired", "うち{n}は期限切れ", n=lost)
    elif claim.status == "due":
        yield Text("no deadline", "期限なし")
    elif not step:
        yield Text("outage by outage", "故障ごとに請求")
    elif claim.status == "rejected":
        yield bilingual("on {d}", "{d}", d=step[0].on)
    credit = claim.last("credited")
    if filed and filed.amount is not None and (not credit or step == (filed,)):
        asked = money(filed.amount, filed.currency)
        yield bilingual("{n} filed on {d}", "{d} に{n}を請求", n=asked, d=filed.on)
    if credit and credit.credited is not None:
        paid = money(credit.credited, credit.currency)
        yield bilingual("{n} credited on {d}", "{d} に{n}返還", n=paid, d=credit.on)
    if claim.shortfall:
        yield bilingual("{n} short", "不足額 {n}", n=money(claim.shortfall, claim.currency))
