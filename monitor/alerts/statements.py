"""Statements that were closed or revised: one by one if they are few, or else in one summary."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from monitor.alerts.alert import Alert, Notification, money
from monitor.i18n import Text, bilingual, listed
from monitor.rating.statement import Statement
from monitor.site.alert_settings import AlertKind

ONE_BY_ONE = 5


class ClosedStatement(NamedTuple):
    """The few figures of a closed or revised statement that go into its notice."""

    kind: AlertKind
    contract: str
    circuit: str
    labels: Mapping[str, str]
    month: str
    revision: int
    closed_at: datetime
    currency: str
    total: Decimal
    difference: Decimal | None
    provisional: bool

    @classmethod
    def of(cls, statement: Statement, labels: Mapping[str, str]) -> "ClosedStatement":
        revision = statement.revision
        assert revision is not None
        return cls(
            kind="statement_closed" if revision.number == 1 else "statement_revised",
            contract=statement.contract,
            circuit=statement.circuit,
            labels=labels,
            month=statement.month,
            revision=revision.number,
            closed_at=revision.closed_at,
            currency=statement.currency,
            total=statement.total,
            difference=revision.difference,
            provisional=statement.provisional,
        )


def statement_notifications(entries: Iterable[ClosedStatement]) -> Iterator[Notification]:
    groups: dict[tuple[AlertKind, str], list[ClosedStatement]] = defaultdict(list)
    for entry in entries:
        groups[entry.kind, entry.month].append(entry)
    for _, group in sorted(groups.items()):
        alerts = map(_single, group) if len(group) <= ONE_BY_ONE else [_summary(group)]
        yield from (Notification("notice", alert) for alert in alerts)


def _single(entry: ClosedStatement) -> Alert:
    en, ja = "{month} is closed at {total}", "{month}分を締めました。返還額は{total}です"
    if entry.revision > 1:
        en, ja = (
            "{month} is revised to {total}",
            "{month}分の計算書を改訂しました。返還額は{total}です",
        )
    total = money(entry.total, entry.currency)
    summary = bilingual(
        "{contract}: " + en,
        "{contract}: " + ja,
        contract=entry.contract,
        month=entry.month,
        total=total,
    )
    if entry.difference is not None:
        summary += bilingual(" ({d:+,f})", "（{d:+,f}）", d=entry.difference)
    summary += Text(", provisionally.", "（暫定）。") if entry.provisional else Text(".", "。")
    return Alert(
        kind=entry.kind,
        about=f"{entry.contract}/{entry.month}/{entry.revision}",
        started_at=entry.closed_at,
        summary=summary,
        circuit=entry.circuit,
        contract=entry.contract,
        labels=(entry.labels,),
        details={
            "month": entry.month,
            "revision": entry.revision,
            "currency": entry.currency,
            "total": f"{entry.total:f}",
            "difference": None if entry.difference is None else f"{entry.difference:f}",
            "provisional": entry.provisional,
        },
    )


def _summary(group: Sequence[ClosedStatement]) -> Alert:
    first = min(group, key=lambda entry: entry.closed_at)
    latest = {entry.contract: entry for entry in sorted(group, key=lambda entry: entry.revision)}
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for entry in latest.values():
        totals[entry.currency] += entry.total
    summary = bilingual(
        "Statements {done} for {month}: {n:,}. Together they come to {totals}.",
        "{month}の計算書{n:,}件を{done}ました。返還額の合計は{totals}です。",
        done=Text("closed", "締め") if first.revision == 1 else Text("revised", "改訂し"),
        month=first.month,
        n=len(latest),
        totals=listed(money(total, currency) for currency, total in sorted(totals.items())),
    )
    return Alert(
        kind=first.kind,
        about=f"{first.month}/{first.closed_at:%Y-%m-%dT%H%M%S}",
        started_at=first.closed_at,
        summary=summary,
        details={
            "month": first.month,
            "statements": len(latest),
            **{f"total_{currency}": f"{total:f}" for currency, total in sorted(totals.items())},
        },
    )
