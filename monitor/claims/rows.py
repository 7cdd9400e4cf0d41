"""Claims as the rows of a short list, in words. Pure."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from monitor.claims.claim import Claim
from monitor.i18n import Text, bilingual, untranslated

_STATUSES = {
    "due": Text("Due", "未請求"),
    "filed": Text("Filed", "請求済み"),
    "credited": Text("Credited", "返還済み"),
    "rejected": Text("Rejected", "却下"),
    "expired": Text("Expired", "期限切れ"),
}


def status_in_words(claim: Claim) -> Text:
    if claim.status == "credited" and claim.shortfall:
        return Text("Partly credited", "一部返還済み")
    return _STATUSES[claim.status]


class ClaimRow(NamedTuple):
    """A month's claim, or those of one contract's outages that have the same status."""

    claim: Claim  # of several, the one whose deadline is first
    claims: int

    @property
    def about(self) -> Text:
        if self.claim.outage_start is None:
            return untranslated(self.claim.month)
        start = f"{self.claim.outage_start:%Y-%m-%d %H:%M}"
        if self.claims == 1:
            return bilingual("the outage of {t}", "{t} 発生の故障", t=start)
        return bilingual("{n} outages, from {t}", "{t} 以降の故障{n}件", n=self.claims, t=start)

    @property
    def amount(self) -> Decimal | None:
        """The claim's amount. Of one that is due, only the part that has not expired."""
        claim = self.claim
        if claim.amount and claim.status == "due":
            return claim.amount - claim.expired_amount
        return claim.amount

    def days_left(self, now: datetime) -> int | None:
        return (self.claim.claim_by - self.claim.today(now)).days if self.claim.claim_by else None

    def time_left(self, now: datetime) -> Text:
        days = self.days_left(now)
        if days is None:
            return Text("no deadline", "期限なし")
        if days < 0:
            return Text("missed", "期限切れ")
        soon = {0: Text("today", "本日"), 1: Text("tomorrow", "明日")}
        return soon.get(days) or bilingual("in {n} days", "あと{n}日", n=days)


def claim_rows(claims: Iterable[Claim]) -> list[ClaimRow]:
    """Groups claims that are sorted by deadline. Those still due come before those missed."""
    rows: dict[object, ClaimRow] = {}
    for claim in claims:
        key = (claim.contract, claim.status) if claim.outage_start else claim.id
        first, count = rows.get(key, (claim, 0))
        rows[key] = ClaimRow(first, count + 1)
    return sorted(rows.values(), key=lambda row: row.claim.status != "due")


def due_without_deadline(claims: Iterable[Claim]) -> list[Claim]:
    return [each for each in claims if each.status == "due" and each.amount and not each.claim_by]
