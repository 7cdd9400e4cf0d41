"""Random contracts with their tickets, crowded into the awkward places, for engine and oracle."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace as Plain

from monitor.rating.basis import Basis
from monitor.rating.contract import Charges, Contract
from monitor.rating.period import Month
from monitor.tariffs.catalog import Catalog
from monitor.timeline.evidence import Evidence
from probes.facts import Cause, Maintenance, Published, Section, Ticket
from tests.rating import oracle
from tests.support.sites import jst

CATALOG = Catalog()
DAY = timedelta(days=1)
MINUTES = [1, 4, 20, 30, 43, 44, 60, 87, 120, 240, 241, 360, 480, 481, 720, 961, 1440, 1441, 2160]
MINUTES += [1440 * days for days in (2, 3, 7, 14, 30, 31, 40, 70)]
CAUSES = [None] * 8 + ["carrier"] * 2 + [cause.value for cause in Cause]
MONTHS = [(2026, 1), (2026, 2), (2026, 4), (2026, 9), (2026, 12), (2028, 1), (2028, 2)]


def random_contract(rng, first):
    tariff = rng.choice([*CATALOG.ids, "kddi-area-ethernet", "shinetsu-vlan"])
    start = rng.choice([date(2025, 4, 1), first, first + DAY * rng.randint(-32, 35)])
    end = rng.choice([None, None, None, start, max(start, first) + DAY * rng.randint(0, 65)])
    changes = {first + DAY * rng.randint(0, 60) for _ in range(rng.choice([0, 0, 1, 3]))}
    charges = [
        (
            day,
            rng.choice([343000, 96001, 1400000, 35017]),
            rng.choice([0, 7000, 60013]),
            Fraction(rng.choice([0, 0, 7, 11]), 100),
        )
        for day in [start, *sorted(day for day in changes if start < day <= (end or date.max))]
    ]
    calendar = tariff.startswith(("kddi", "shinetsu"))
    return Plain(
        tariff=tariff,
        start=start,
        end=end,
        charges=charges,
        billing_day=1 if calendar else rng.choice([1, 1, 2, 21, 28, 29, 30, 31]),
        readings=[name for name in sorted(CATALOG.get(tariff).switchable) if rng.random() < 0.25],
    )


def random_inventory(rng):
    year, month = rng.choice(MONTHS)
    index = year * 12 + month - 1
    contract = random_contract(rng, date(year, month, 1))
    edges = [oracle.Month(contract, index + n).first for n in range(3)]
    days = [*edges, contract.end, *(row[0] for row in contract.charges)]
    marks = [oracle.midnight(day) for day in days if day and day.year > 2025]

    def length():
        minutes = rng.choice(MINUTES if rng.random() < 0.4 else MINUTES[:12])
        return timedelta(minutes=minutes, seconds=rng.choice([-1, 0, 0, 0, 1, 31]))

    def span():
        anchor = rng.choice(marks[-2:] if rng.random() < 0.5 else marks)
        start = anchor + length() * rng.choice([-1, 0, 0, 1])
        marks.extend([start, start + length()])
        return marks[-2:]

    windows = [span() for _ in range(rng.choice([0, 0, 1, 2, 3]))]
    windows = [Plain(start=start, end=end, late=rng.random() < 0.3) for start, end in windows]
    tickets = [
        Plain(
            start=start,
            end=None if rng.random() < 0.03 else end,
            reported=rng.choice([start, start, None, end, start + length(), start - length()]),
            cause=rng.choice(CAUSES),
            section=rng.choice(["redundant", "redundant", "other"]),
        )
        for start, end in (span() for _ in range(rng.randint(0, 6)))
    ]
    now = max(marks) + length()
    means = {index + n: rng.choice([9, 10, 11]) for n in range(-1, 3) if rng.random() < 0.5}
    months = [n for n in range(index - 1, index + 3) if oracle.Month(contract, n).served]
    return Plain(
        contract=contract, tickets=tickets, windows=windows, means=means, now=now, months=months
    )


def instant(moment: datetime | None):
    return moment and jst(moment.isoformat())


def month_of(index):
    return Month(index // 12, index % 12 + 1)


def facts_of(inventory):
    for number, t in enumerate(inventory.tickets):
        yield Ticket(
            circuit="c",
            ticket=str(number),
            started_at=instant(t.start),
            reported_at=instant(t.reported),
            restored_at=instant(t.end),
            cause=t.cause and Cause(t.cause),
            section=Section(t.section),
        )
    for number, w in enumerate(inventory.windows):
        start, end = instant(w.start), instant(w.end)
        notified = end if w.late else None
        yield Maintenance(circuit="c", uid=str(number), start=start, end=end, notified_at=notified)
    for index, mean in inventory.means.items():
        yield Published(circuit="c", month=str(month_of(index)), latency_ms=Decimal(mean))


def basis_of(inventory, index, facts=None):
    c = inventory.contract
    charges = tuple(
        Charges(
            effective=day,
            line=Decimal(line),
            addon=Decimal(addon),
            discount=Decimal(int(discount * 100)) / 100,
        )
        for day, line, addon, discount in c.charges
    )
    terms = {key: getattr(c, key) for key in ("tariff", "start", "end", "billing_day")}
    return Basis(
        contract=Contract(
            name="c", circuit="c", charges=charges, readings=tuple(c.readings), **terms
        ),
        month=month_of(index),
        evidence=Evidence(records=tuple(facts or facts_of(inventory))),
        now=instant(inventory.now),
    )


def expected(inventory, index):
    e = inventory
    return oracle.refund(e.contract, index, e.tickets, e.windows, e.means, e.now)
