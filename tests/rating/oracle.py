"""A second, plain implementation of the ten built-in tariffs, to compare the engine with.

It shares no code or data with the engine. Where the rules are silent it makes the same choices:
see "Where the terms are silent" in docs/tariffs.md.
Times are naive, in Tokyo. A contract, a ticket and a window are plain namespaces: see estates.py.
"""

from calendar import monthrange
from collections import namedtuple
from datetime import date, datetime, timedelta
from fractions import Fraction as F
from math import floor

import holidays

H, D, DAY = 3600, 86400, timedelta(days=1)
HOLIDAYS = holidays.Japan()
Stretch = namedtuple("Stretch", "start end known cause section")
Run = namedtuple("Run", "start end known parts")

FAULT = {"carrier", "gross_negligence"}
SHINETSU = FAULT | {"third_party", "emergency_maintenance"}
KDDI = SHINETSU | {"force_majeure"}
LEASED = KDDI | {"maintenance"}
BLOCKS = LEASED - {"gross_negligence"}
MOVES = {"reconnection", "interconnect_suspension"}
WORKS = MOVES | {"relocation", "maintenance", "emergency_maintenance"}


def midnight(day):
    return datetime.combine(day, datetime.min.time())


def seconds(start, end):
    return max(0, int((end - start).total_seconds()))


def dates(first, stop):
    return [first + DAY * n for n in range((stop - first).days)]


def above(t, *steps):
    return next((F(share) for edge, share in reversed(steps) if t > edge), F(0))


def at_least(t, *steps):
    return above(t + 1, *steps)


def sdh(t):
    return above(t, (44 * 60, ".1"), (4 * H, ".2"), (8 * H, ".3"), (72 * H, 1))


def dual(t):
    short = (H, "1/60"), (12 * H, "1/30"), (D, "1/10")
    return above(t, *short, (3 * D, "1/4"), (7 * D, "1/2"), (14 * D, 1))


def single(t):
    return F(t // D, 30)


class Month:
    def __init__(self, c, index):
        """`index` counts months from the year 0."""
        self.c, self.index = c, index
        self.first, self.stop = self.begins(index), self.begins(index + 1)
        self.start, self.end = midnight(self.first), midnight(self.stop)
        self.days = (self.stop - self.first).days
        self.served = dates(max(self.first, c.start), min(self.stop, service_stop(c)))

    def begins(self, index):
        year, month = index // 12, index % 12 + 1
        return date(year, month, min(self.c.billing_day or 1, monthrange(year, month)[1]))

    def billed(self, part, gross=False):
        return floor(sum(F(rates(self.c, day, gross)[part], self.days) for day in self.served))

    def holds(self, moment):
        return moment is not None and self.start <= moment < self.end

    def shared(self, start, end):
        return seconds(max(start, self.start), min(end, self.end)) if start else 0


def service_stop(c):
    if c.end is None:
        return date(2100, 1, 1)
    return c.end + DAY if c.tariff.startswith("arteria") or c.end == c.start else c.end


def rates(c, day, gross=False):
    _, line, addon, discount = [row for row in c.charges if row[0] <= day][-1]
    return (line if gross else line - floor(line * discount)), addon


def earliest(*records):
    return min((r.known for r in records if r.known), default=None)


def through_windows(t, windows, now):
    at, end, known = t.start, min(t.end or now, now), t.reported
    while not t.cause and at < end:
        open_now = [w for w in windows if w.start <= at < w.end]
        if not open_now:
            break
        w = min(open_now, key=lambda w: (w.late, w.start, w.end))
        cause = "emergency_maintenance" if w.late else "maintenance"
        yield Stretch(at, min(w.end, end), at, cause, t.section)
        at = known = w.end
    if at < end:
        yield Stretch(at, end, at if t.cause in WORKS else known, t.cause or "carrier", t.section)


def stretches(c, tickets, windows, now):
    merged = []
    records = [r for t in tickets for r in through_windows(t, windows, now)]
    for r in sorted(records, key=lambda r: (r.cause, r.section, r.start)):
        if merged and merged[-1][3:] == r[3:] and r.start <= merged[-1].end:
            last = merged.pop()
            r = last._replace(end=max(last.end, r.end), known=earliest(last, r))
        merged.append(r)
    taken = midnight(c.start)
    for s in sorted(merged, key=lambda s: (s.start, s.start - s.end, s.cause, s.section)):
        start, end = max(s.start, taken), min(s.end, midnight(service_stop(c)))
        if start < end:
            yield s._replace(start=start, end=end, known=s.known and max(s.known, start))
            taken = end


def runs(found, causes, section=None):
    out = []
    for s in found:
        if s.cause in causes and section in (None, s.section):
            if out and out[-1].end == s.start:
                last = out.pop()
                out.append(Run(last.start, s.end, earliest(last, s), [*last.parts, s]))
            else:
                out.append(Run(s.start, s.end, s.known, [s]))
    return [run if run.known and run.known < run.end else run._replace(known=None) for run in out]


def softbank(c, m, found):
    if any(m.shared(s.start, s.end) for s in found if s.cause == "suspension"):
        return 0
    total = sum(m.shared(s.start, s.end) for s in found if s.cause in FAULT)
    t = F(total, 60) if "R4" in c.readings else total // 60
    if 1 - F(t, m.days * 1440) >= F("0.999") or t < F("43.5"):
        return 0
    percent = 5 if t < 241 else 15 if t < 481 else 20 if t < 961 else 25
    if t >= 1441:
        percent = (0 if "R5" in c.readings else 25) + 5 * (t // 1440)
    return min(m.billed(0), m.billed(0) * percent // 100)


def waived(c, m, found, part, block, whole_days):
    total = 0
    for causes, unit in (BLOCKS, block), ({"gross_negligence"}, 1):
        for run in runs(found, causes):
            length = seconds(run.known, run.end) // unit * unit if run.known else 0
            pieces = [(run.known + timedelta(seconds=n), length - n) for n in range(0, length, D)]
            here = [(at.date(), min(left, D)) for at, left in pieces if m.holds(at)]
            total += floor(sum(F(rates(c, day)[part] * t, D * m.days) for day, t in here))
    for run in runs(found, whole_days):
        days = [day for day in dates(run.start.date(), run.end.date()) if m.first <= day < m.stop]
        total += floor(sum(F(rates(c, day)[part], m.days) for day in days))
    return min(total, m.billed(part))


def ethernet(c, m, found, means):
    """KDDI and Shinetsu: the SLA refunds before the cap, the waivers and the month's own cap."""
    kddi = c.tariff.startswith("kddi")
    causes, gross = (KDDI if kddi else SHINETSU), "R11" in c.readings
    middle = (H, ".1"), (2 * H, ".2"), (4 * H, ".3"), (6 * H, ".4"), (8 * H, ".5")
    table = (*middle, (72 * H, 1)) if kddi else ((1800, ".03"), *middle, (48 * H, 1))
    sla, paid, down, billed = 0, [], 0, m.billed(0, gross)
    for run in runs(found, causes):
        down += m.shared(run.known, run.end)
        if run.known and "128k" not in c.tariff:
            share = at_least(seconds(run.known, run.end), *table)
            paid += run.parts if share else []
            if m.holds(run.known):
                line, addon = rates(c, run.known.date(), gross)
                sla += floor(share * (line if kddi else line + addon))

    def time_of(which):
        return sum(m.shared(s.start, s.end) for s in found if s.cause in which)

    closed = time_of({"maintenance", "emergency_maintenance", "interconnect_suspension"})
    void = closed == len(m.served) * D or (not kddi and time_of({"force_majeure"}))
    if means.get(m.index, 0) > 10 and not void:
        sla += floor(billed * F("1/30" if kddi else ".03"))
    shares = ("1/90", "1/30") if kddi else (".01", ".03")
    lost = F(down, len(m.served) * D) if m.served else 0
    edges = F(".0001"), F(".002"), F(".02"), F(".05"), F(".1")
    if not ("R6" in c.readings and time_of(LEASED - causes | {"interconnect_suspension"})):
        sla += floor(billed * above(lost, *zip(edges, (*shares, ".1", ".2", 1), strict=True)))
    replaced = "R7" not in c.readings if kddi else "R9" in c.readings
    days = {"relocation"} | MOVES - ({"reconnection"} if kddi else set())
    rest = [s for s in found if not (replaced and s in paid)]
    line = waived(c, m, rest, 0, D if kddi else H, days)
    addon = waived(c, m, found, 1, D if kddi else H, days)
    return sla, line + addon, billed - line + (0 if kddi else m.billed(1) - addon)


def capped_ethernet(c, m, found, means):
    def draw(month, cap):
        sla, waivers, _ = ethernet(c, month, found, means)
        return min(sla + waivers, cap) if "R10" in c.readings else min(sla, cap)

    _, waivers, cap = ethernet(c, m, found, means)
    opening = c.start.year * 12 + c.start.month - 1
    if c.start.day != 1 and m.index in (opening, opening + 1):
        pair = Month(c, opening), Month(c, opening + 1)
        cap = sum(ethernet(c, month, found, means)[2] for month in pair)
        cap -= draw(pair[0], cap) if m.index > opening else 0
    return draw(m, cap) + (0 if "R10" in c.readings else waivers)


def leased(c, m, found, table, causes, section=None):
    spans = [(r.start, r.end) for r in runs(found, causes, section)]
    spans += [(midnight(r.start), midnight(r.end)) for r in runs(found, MOVES, section)]
    if "R12" in c.readings:
        return floor(table(sum(m.shared(*s) for s in spans)) * sum(rates(c, m.served[-1])))
    here = [(start, end) for start, end in spans if m.holds(start)]
    return sum(floor(table(seconds(a, b)) * sum(rates(c, a.date()))) for a, b in here)


def access(c, m, found, open_at):
    counted = [r for r in runs(found, FAULT, "redundant") if m.shared(r.start, r.end)]
    steps = (H, ".1"), (2 * H, ".2"), (4 * H, ".3"), (6 * H, ".4"), (8 * H, ".5"), (48 * H, 1)
    share = above(sum(m.shared(r.start, r.end) for r in counted), *steps)
    refund, claim_by = floor(share * rates(c, m.served[-1])[0]), None
    if refund and counted[0].end != open_at:
        after = dates(counted[0].end.date() + DAY, counted[0].end.date() + 40 * DAY)
        claim_by = [day for day in after if day.weekday() < 5 and day not in HOLIDAYS][9]
    table = single if "R16" in c.readings else dual
    return refund + leased(c, m, found, table, FAULT | {"third_party"}, "other"), claim_by


def refund(c, index, tickets, windows, means, now):
    """The month's total and the day by which to claim it."""
    m, found = Month(c, index), list(stretches(c, tickets, windows, now))
    family, _, kind = c.tariff.partition("-")
    if family == "softbank":
        total = softbank(c, m, found)
        return total, Month(c, index + 1).stop - DAY if total else None
    if family in ("kddi", "shinetsu"):
        return capped_ethernet(c, m, found, means), None
    if family == "enewings":
        return sum(
            waived(c, m, found, part, 12 * H, MOVES | {"relocation"}) for part in (0, 1)
        ), None
    cap = m.billed(0) + m.billed(1)
    if kind == "access":
        total, claim_by = access(c, m, found, now if any(not t.end for t in tickets) else None)
        return min(total, cap), claim_by
    table = {"sdh": sdh, "dual": dual, "single": single}.get(kind, lambda t: 0)
    return min(cap, leased(c, m, found, table, LEASED)), None
