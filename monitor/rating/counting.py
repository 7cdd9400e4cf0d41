"""Continuous outages, as one rule sees them."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from monitor.i18n import Text, bilingual, duration, listed, untranslated
from monitor.rating.calendars import in_service_hours, working_day_after
from monitor.rating.period import DAY, Account
from monitor.tariffs.counting import Counting
from monitor.timeline.outage import Outage, earliest
from monitor.timeline.probe_days import midnight
from monitor.timeline.spans import Span, clip, length_of, seconds, subtract, total, union
from probes.facts import Cause, Section

# We can know only what is recorded, not what the carrier may have detected.
NO_REPORT = Text("no report to the carrier is recorded before it ended", "復旧前の申告の記録がない")


@dataclass(frozen=True, slots=True)
class Continuous:
    """Stretches that a rule counts as one outage: they touch, or the rule joins them."""

    parts: tuple[Outage, ...]

    @property
    def span(self) -> Span:
        return Span(self.parts[0].start, self.parts[-1].end)

    def clock(self, clock: str) -> Span | None:
        """Returns the time that counts, or None if the rule's clock never started."""
        start, end = self.span
        known: datetime | None = start
        if clock == "known":
            known = earliest(part.known_at for part in self.parts)
        return Span(known, end) if known and known < end else None

    @property
    def holds(self) -> list[Span]:
        """The time for which its tickets were on hold."""
        return union(
            span
            for part in self.parts
            for ticket in part.tickets
            for start, end in ticket.on_hold or ()
            for span in clip([Span(start, end or self.span.end)], self.span)
        )

    @property
    def notified_at(self) -> datetime | None:
        return earliest(ticket.notified_at for part in self.parts for ticket in part.tickets)

    def whole_days(self, account: Account) -> list[date]:
        first, stop = map(account.date_of, self.span)
        return [first + DAY * n for n in range((stop - first).days)]


def continuous(
    outages: Iterable[Outage], causes: Collection[Cause], section: Section | None = None
) -> list[Continuous]:
    chains: list[list[Outage]] = []
    for outage in outages:
        if outage.cause not in causes or section not in (None, outage.section):
            continue
        if chains and chains[-1][-1].end == outage.start:
            chains[-1].append(outage)
        else:
            chains.append([outage])
    return [Continuous(tuple(chain)) for chain in chains]


class Counted(NamedTuple):
    """A continuous outage, with the time that one rule counts of it."""

    outage: Continuous
    span: Span  # from when the rule's clock started
    pieces: list[Span]  # what is left of it once holds and so on are taken out
    how: tuple[Text, ...] = ()  # why the two differ
    held: timedelta = timedelta()

    @property
    def length(self) -> timedelta:
        return total(self.pieces)

    def during(self, span: Span) -> list[Span]:
        return clip(self.pieces, span)


def explained(found: Iterable[Counted]) -> Text:
    """Says in brackets how the time was counted. The text is empty if that is plain."""
    found = list(found)
    how = list(dict.fromkeys(text for each in found for text in each.how))
    if held := sum((each.held for each in found), timedelta()):
        how.append(bilingual("less {t} on hold", "保留時間{t}を除く", t=duration(held)))
    return bilingual(" ({t})", "（{t}）", t=listed(how, "; ")) if how else untranslated("")


def counted(rule: Counting, outages: Sequence[Outage], account: Account) -> list[Counted]:
    """Each continuous outage that the rule counts, in order."""
    wholes = continuous(outages, rule.causes, rule.section)
    timed = (time_outage(rule, whole, account) for whole in wholes)
    found = [each for each in timed if isinstance(each, Counted)]
    if rule.count_in:
        found = list(_in_whole_units(rule, found, account))
    return _joined(rule, found) if rule.join_gap or rule.join_within else found


def time_outage(rule: Counting, outage: Continuous, account: Account) -> Counted | Text:
    """Returns the time that the rule counts of one outage, or why it counts none."""
    span, told = outage.clock(rule.clock), earliest(part.known_at for part in outage.parts)
    if span is None:
        return NO_REPORT
    # With no report yet, an open outage is forfeited only once the limit has passed.
    waited = told or (outage.span.end if outage.parts[-1].open else None)
    limit = rule.report_within
    if limit and (waited is None or seconds(waited - outage.span.start) > limit.value):
        return bilingual(
            "not reported within {t} of its start", "発生から{t}以内の申告がない", t=limit.text
        )
    how = []
    if days := rule.after_working_days:
        last = working_day_after(
            account.date_of(span.start), days, rule.holidays, rule.working_days
        )
        span = Span(midnight(last + DAY, account.zone), span.end)
        values = {"n": days, "day": last}
        if span.end <= span.start:
            return bilingual(
                "it did not outlast working day {n} ({day})",
                "{n}営業日目（{day}）の終了を超えていない",
                **values,
            )
        how.append(
            bilingual("after working day {n}, {day}", "{n}営業日目（{day}）の終了後", **values)
        )
    pieces = in_service_hours(rule, span, account.zone)
    if pieces != [span]:
        how.append(Text("service hours only", "サービス時間内のみ"))
    running = subtract(pieces, outage.holds) if rule.less_holds else pieces
    found = Counted(outage, span, running, tuple(how), total(pieces) - total(running))
    if not running or (rule.ignore_below and seconds(found.length) < rule.ignore_below.value):
        return Text("too short to count", "算入対象の時間に満たない") + explained([found])
    return found


def _in_whole_units(rule: Counting, found: list[Counted], account: Account) -> Iterator[Counted]:
    """Counts each unit of the clock whole, or not at all, and for one outage only."""
    assert rule.count_in is not None
    unit, origin = length_of(rule.count_in.value), account.service.start
    enough = length_of(rule.count_if_above.value) if rule.count_if_above else timedelta()

    def around(instant: datetime) -> Span:
        start = instant - (instant - origin) % unit
        return Span(start, start + unit)

    down: dict[Span, timedelta] = {}  # only a unit at an outage's edge can be partly down
    for piece in (piece for each in found for piece in each.pieces):
        for edge in {around(piece.start), around(piece.end)}:
            down[edge] = down.get(edge, timedelta()) + total(clip([piece], edge))
    how = bilingual("counted in units of {t}", "{t}単位で算入", t=rule.count_in.text)
    taken: list[Span] = []
    for each in found:
        edges = (around(instant) for piece in each.pieces for instant in piece)
        touched = (Span(around(start).start, around(end).end) for start, end in each.pieces)
        untouched = (around(end) for _, end in each.pieces if around(end).start == end)
        short = [edge for edge in edges if down[edge] <= enough]
        whole = subtract(touched, [*short, *taken, *(u for u in untouched if not each.during(u))])
        if whole:
            taken = whole[-1:]
            yield each._replace(
                pieces=whole, how=(*each.how, how) if whole != each.pieces else each.how
            )


def _joined(rule: Counting, found: list[Counted]) -> list[Counted]:
    groups: list[list[Counted]] = []
    for each in found:
        if groups and _is_near(rule, groups[-1], each.outage.span):
            groups[-1].append(each)
        else:
            groups.append([each])
    return [group[0] if len(group) == 1 else _as_one(rule, group) for group in groups]


def _is_near(rule: Counting, group: list[Counted], span: Span) -> bool:
    gap, in_all = span.start - group[-1].outage.span.end, span.end - group[0].outage.span.start
    limits = ((rule.join_gap, gap), (rule.join_within, in_all))
    return all(seconds(length) < limit.value for limit, length in limits if limit)


def _as_one(rule: Counting, group: list[Counted]) -> Counted:
    outage = Continuous(tuple(part for each in group for part in each.outage.parts))
    pieces = [piece for each in group for piece in each.pieces]
    how = bilingual("{n} outages taken as one", "{n}件の故障を1件とみなす", n=len(group))
    if rule.count_gaps:
        pieces += (Span(one.span.end, other.span.start) for one, other in pairwise(group))
        how += Text(", with the time between them", "、間の時間を含む")
    span = Span(group[0].span.start, group[-1].span.end)
    held = sum((each.held for each in group), timedelta())
    return Counted(outage, span, union(pieces), (*(t for e in group for t in e.how), how), held)
