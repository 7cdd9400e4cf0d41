"""The rule that prices each calendar day that an outage touched."""

from datetime import date, timedelta
from fractions import Fraction

from monitor.i18n import Text, bilingual, listed
from monitor.rating.calendars import dates_of
from monitor.rating.counting import Counted, counted, explained
from monitor.rating.period import DAY
from monitor.rating.rules.length import NONE_COUNTED, as_counted, short_of
from monitor.rating.worksheet import Worksheet
from monitor.tariffs.bands import Band, band_for, next_edge
from monitor.tariffs.quantities import Money, Quantity
from monitor.tariffs.rules import DaysRule
from monitor.timeline.probe_days import midnight
from monitor.timeline.spans import Span, clip, seconds, total


def price_days(name: str, rule: DaysRule, sheet: Worksheet) -> None:
    touching, lengths = _by_day(rule, sheet)
    outages = list({each.span: each.outage for day in touching.values() for each in day}.values())
    sheet.counted_by[name] = outages
    _look_ahead(rule, sheet)
    if why := sheet.voided(rule.voided_by) or (None if outages else NONE_COUNTED):
        sheet.note_figure(name, 0)
        sheet.nothing(name, why, outages)
        return

    def figure(day: date) -> Fraction:
        return rule.rounded(seconds(lengths[day]))

    def finding(days: list[date]) -> Text:
        each = (
            bilingual("{d} ({t})", "{d}（{t}）", d=day, t=as_counted(rule, lengths[day]))
            for day in days
        )
        what = Text("longest outage on ", "各日の最長の故障：")
        if rule.measure == "total":
            what = Text("downtime on ", "各日の故障時間：")
        found = {c.span: c for day in days for c in touching[day]}
        return what + listed(each) + explained(found.values())

    bands = {day: band for day in touching if (band := band_for(rule.bands, figure(day)))}
    shares = {day: sheet.share_at(band, figure(day)) for day, band in bands.items()}
    base = Fraction(sheet.base_of(rule, sheet.bill.last_day)[0])
    worth = {day: s.value * (1 if isinstance(s, Money) else base) for day, s in shares.items()}
    best = sorted(worth, key=lambda day: -worth[day])[: rule.most_per_period]
    sheet.note_figure(name, sum(bool(worth[day]) for day in best))
    # Days that earn alike share a line, so that the amount is rounded once.
    alike: dict[tuple[Band[Quantity], Quantity], list[date]] = {}
    for day in sorted(best):
        alike.setdefault((bands[day], shares[day]), []).append(day)
    for (band, _), days in alike.items():
        earning = {c.span: c.outage for day in days for c in touching[day]}.values()
        sheet.pay(name, finding(days), band, figure(days[0]), earning, days=len(days))
    most = bilingual(
        "; only {n} days are paid in a period", "。返還は1料金月に{n}日まで", n=rule.most_per_period
    )
    short = [day for day in touching if day not in bands]
    for days, reason in ((short, short_of(rule)), ([d for d in bands if d not in best], most)):
        if days:
            rest = {c.span: c.outage for day in days for c in touching[day]}.values()
            unpaid = (outage for outage in rest if outage.span.start not in sheet.earning)
            sheet.nothing(name, finding(days) + reason, unpaid)


def _by_day(
    rule: DaysRule, sheet: Worksheet
) -> tuple[dict[date, list[Counted]], dict[date, timedelta]]:
    """The outages that touch each day of the period, and the length that is looked up for it."""
    zone = sheet.account.zone
    touching: dict[date, list[Counted]] = {}
    lengths: dict[date, timedelta] = {}
    for each in counted(rule, sheet.outages, sheet.account):
        for day in (day for s in clip([each.span], sheet.bill.span) for day in dates_of(s, zone)):
            if part := total(each.during(Span(midnight(day, zone), midnight(day + DAY, zone)))):
                touching.setdefault(day, []).append(each)
                before = lengths.get(day, timedelta())
                longest = max(before, each.length)
                lengths[day] = before + part if rule.measure == "total" else longest
    return touching, lengths


def _look_ahead(rule: DaysRule, sheet: Worksheet) -> None:
    if not sheet.outages or not (last := sheet.outages[-1]).open:
        return
    today = sheet.account.date_of(last.end)
    so_far = seconds(_by_day(rule, sheet)[1].get(today, timedelta()))
    if (edge := next_edge(rule.bands, so_far)) is not None:
        sheet.steps_ahead.append(edge - so_far)
    tomorrow = seconds(midnight(today + DAY, sheet.account.zone) - last.end)
    sheet.steps_ahead += [tomorrow, tomorrow + (next_edge(rule.bands, Fraction()) or 0)]
