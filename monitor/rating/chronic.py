"""Chronic outages, and the right that they give to end the contract."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import accumulate

from monitor.i18n import Text, bilingual, duration, listed, untranslated
from monitor.rating.counting import counted
from monitor.rating.period import DAY, Month
from monitor.rating.pricing import Pricer
from monitor.rating.statement import TerminationRight
from monitor.rating.terms_for_month import has_terms_for, terms_for
from monitor.rating.worksheet import Worksheet
from monitor.tariffs.rights import Chronic
from monitor.timeline.spans import TICK, clip, length_of

Reached = tuple[date, Text]  # the day on which a test was met, and how


def termination_rights(pricer: Pricer, sheet: Worksheet) -> Iterator[TerminationRight]:
    """Yields the first right that each rule gave in the period, and the last if that is later."""
    for name, rule in sheet.terms.chronic.items():
        tests = _missed(rule, pricer, sheet) if rule.missed else _outages(rule, sheet)
        by_day = dict(reversed(list(tests)))
        for day in sorted({min(by_day), max(by_day)} if by_day else ()):
            yield TerminationRight(
                rule=name,
                title=rule.title,
                arose_on=day,
                notice_by=day + DAY * rule.notice_days if rule.notice_days else None,
                working=by_day[day],
                clause=rule.clause,
            )


def standing_rights(pricer: Pricer, month: Month) -> list[TerminationRight]:
    """For each rule, the right that can still be used now and ends first. It may be an old one."""
    account = pricer.account
    rules, today = (
        terms_for(pricer.tariff, account, month).chronic,
        account.date_of(pricer.timeline.now),
    )
    found: dict[str, TerminationRight] = {}
    days = max((rule.stands_for for rule in rules.values()), default=0)
    each = account.month_at(pricer.timeline.now - DAY * days)
    while rules and each <= month:
        if account.serves(each) and has_terms_for(pricer.tariff, account, each):
            for right in termination_rights(pricer, pricer.price(each).sheet):
                until = right.notice_by or right.arose_on + DAY * days
                if right.arose_on <= today <= until:
                    found.setdefault(right.rule, right)
        each = each.plus(1)
    return list(found.values())


def sentence_of_right(right: TerminationRight) -> Text:
    deadline = bilingual(" by notice until {d}", "{d}までの通知により", d=right.notice_by)
    return bilingual(
        "{title}: from {day} the contract may be terminated{deadline} [{clause}]. "
        "The ground: {how}.",
        "{title}：{day}に解約権が発生し、{deadline}契約を解約できます［{clause}］。理由：{how}。",
        title=right.title,
        day=right.arose_on,
        deadline=deadline if right.notice_by else "",
        clause=right.clause,
        how=right.working,
    )


def _missed(rule: Chronic, pricer: Pricer, sheet: Worksheet) -> Iterator[Reached]:
    assert rule.times is not None
    this = sheet.bill.period.month
    if not any(pricer.earned_in(name, this) for name in rule.missed):
        return
    earlier = (this.plus(back) for back in range(-rule.periods_back, 0))
    missed = [*(m for m in earlier if any(pricer.earned_in(n, m) for n in rule.missed)), this]
    if len(missed) >= rule.times:
        how = bilingual(
            "{what} was missed in {n} of the last {periods} periods ({months})",
            "直近{periods}料金月のうち{n}か月（{months}）で「{what}」が基準未達",
            what=listed((sheet.terms.rules[name].title for name in rule.missed), " or ", "・"),
            n=len(missed),
            periods=rule.periods_back + 1,
            months=listed(untranslated(str(month)) for month in missed),
        )
        yield sheet.bill.last_day, how


def _outages(rule: Chronic, sheet: Worksheet) -> Iterator[Reached]:
    account, period = sheet.account, sheet.bill.span
    found = counted(rule, sheet.outages, account)
    earliest = account.period(sheet.bill.period.month.plus(-rule.periods_back)).span.start
    window = rule.within.text if rule.within else Text("the period", "当月")
    if rule.periods and rule.periods > 1:
        window = bilingual("{n} periods", "{n}料金月", n=rule.periods)

    def opens(at: datetime) -> datetime:
        return at - length_of(rule.within.value) if rule.within else earliest

    starts = [each.span.start for each in found]
    for number, start in enumerate(starts, 1):
        count = number - bisect_left(starts, opens(start + TICK))
        if rule.outages and count >= rule.outages and period.holds(start):
            how = bilingual(
                "{n} outages within {w}, from {first}",
                "{w}の間に故障{n}件（{first}以降）",
                n=count,
                w=window,
                first=account.date_of(starts[number - count]),
            )
            yield account.date_of(start), how

    limit = rule.downtime or rule.downtime_above
    if limit is None:
        return
    needed = length_of(limit.value) + (TICK if rule.downtime_above else timedelta())
    pieces = [piece for each in found for piece in each.pieces]
    ends = [piece.end for piece in pieces]
    sums = [timedelta(), *accumulate(piece.end - piece.start for piece in pieces)]

    def until(at: datetime) -> timedelta:
        index = bisect_left(ends, at)
        begun = index < len(pieces) and pieces[index].start < at
        return sums[index] + (at - pieces[index].start if begun else timedelta())

    def down(at: datetime) -> timedelta:
        return until(at) - until(opens(at))

    # While a circuit is down, its downtime in the window never falls, so the moment can be sought.
    for piece in (piece for piece in clip(pieces, period) if down(piece.end) >= needed):
        ticks = range(1, (piece.end - piece.start) // TICK + 1)
        waited = bisect_left(ticks, needed, key=lambda n: down(piece.start + TICK * n))
        how = bilingual(
            "{t} of downtime within {w}, which is {edge}",
            "{w}の間に累計{t}の故障（{edge}）",
            t=duration(down(piece.end)),
            w=window,
            edge=bilingual("more than {t}", "{t}超", t=limit.text)
            if rule.downtime_above
            else bilingual("at least {t}", "{t}以上", t=limit.text),
        )
        yield account.date_of(piece.start + TICK * waited), how
