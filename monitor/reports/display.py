"""Figures and states in words. What is missing says so, and rounding never flatters."""

import calendar
from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import ceil

from monitor.i18n import Text, bilingual, duration, floored, format_decimal, listed, untranslated
from monitor.rating.period import Month
from monitor.rating.statement import DoubtText, OutageEntry, Statement

NO_DATA = Text("no data", "データなし")
NOT_MEASURED = Text("not measured", "未測定")
NONE_SEEN = Text("no outage seen", "故障の記録なし")
PROVISIONAL = Text("provisional", "暫定")
UNCONFIRMED = Text(" (unconfirmed)", "（監視で未確認）")
_ENOUGH_COVERAGE = 90  # percent

STATES = {
    "up": Text("Up", "正常"),
    "down": Text("Down", "故障"),
    "excluded": Text("Excluded", "対象外の停止"),
    "unknown": Text("Unknown", "不明"),
    "maintenance": Text("In maintenance", "工事中"),
}
_SOURCES = {
    "snmp": Text("SNMP polls", "SNMP監視"),
    "probes": Text("probes", "疎通監視"),
    "ticket": Text("ticket", "チケット"),
    "correction": Text("correction", "訂正"),
}


def rounded_down(percent: Decimal) -> Decimal:
    """Rounds down, so that 99.9899% never shows as 99.99%, nor 99.9999% as 100%."""
    return floored(Fraction(percent), 3)


def percentage(percent: Decimal | None) -> Text:
    return NO_DATA if percent is None else untranslated(f"{format_decimal(rounded_down(percent))}%")


def is_upper_bound(coverage_percent: Decimal) -> bool:
    """Whether so much time is unknown that our availability says only how high it can be."""
    return coverage_percent < _ENOUGH_COVERAGE


def availability(percent: Decimal | None, coverage_percent: Decimal, exact: bool = False) -> Text:
    """Words our own availability, so that a month that was hardly watched never shows as 100%."""
    if percent is None:
        return NO_DATA
    shown = untranslated(f"{format_decimal(percent)}%") if exact else percentage(percent)
    if not is_upper_bound(coverage_percent):
        return shown
    return NONE_SEEN if percent == 100 else bilingual("at most {p}", "最大{p}", p=shown)


def figure(number: Decimal | int) -> str:
    return f"{number:,}".replace("-", "−")


def unit(currency: str) -> Text:
    return Text(currency, "円" if currency == "JPY" else currency)


def money(amount: Decimal, currency: str) -> Text:
    """Words an amount with its currency, which in Japanese is 円 for the yen."""
    said = f"{figure(amount)} {currency}"
    return Text(said, f"{figure(amount)}円" if currency == "JPY" else said)


def in_doubt(amount: Decimal) -> Text:
    """Words the part of an amount that is in doubt, to stand beside that amount."""
    return bilingual("{n} in doubt", "うち要確認額 {n}", n=figure(amount))


def doubt(entry: DoubtText) -> Text:
    return bilingual("In doubt: {text}", "要確認：{text}", text=Text(entry.en, entry.ja))


def round_trip(mean_ms: Decimal | None) -> Text:
    return NOT_MEASURED if mean_ms is None else untranslated(f"{format_decimal(mean_ms)} ms")


def loss(sent: int, received: int) -> str:
    """Formats packet loss, rounded up so that one lost probe never shows as 0%."""
    thousandths = ceil(Fraction(sent - received, sent) * 100_000)
    return f"{format_decimal(Decimal(thousandths).scaleb(-3))}%"


def length(seconds: Decimal | int) -> Text:
    """Words a length to the second, or to the millisecond if it is under a second."""
    if seconds < 1:
        return duration(timedelta(milliseconds=ceil(seconds * 1000)))
    return duration(timedelta(seconds=int(seconds)))


def month_name(month: object) -> Text:
    year, number = Month.parse(str(month))
    return Text(f"{calendar.month_name[number]} {year}", f"{year}年{number}月")


def last_day(statement: Statement) -> date:
    return statement.period_end.date() - timedelta(days=1)


def standing(statement: Statement) -> Text:
    revision = statement.revision
    if revision is None:
        stage = Text("not closed", "締め前")
    elif revision.number == 1:
        stage = Text("closed", "締め済み")
    else:
        stage = bilingual("revision {n}", "第{n}版", n=revision.number)
    return listed([PROVISIONAL, stage] if statement.provisional else [stage], ja="・")


def sources_of(names: Iterable[str]) -> Text:
    return listed(_SOURCES.get(name, untranslated(name)) for name in dict.fromkeys(names))


def sources(outage: OutageEntry) -> Text:
    found = sources_of(outage.sources)
    return found if outage.confirmed else found + UNCONFIRMED
