"""Random combinations of a rule's parts, with minutes counted a second time, one by one."""

import random
from dataclasses import replace
from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest

from monitor.rating.outlook import next_band
from monitor.rating.rate import pricer_for, rate
from probes.facts import Hold
from tests.rating.months import basis_of, own, paid
from tests.rating.test_constructs import BY_MINUTE, HEAD, chronic, rule
from tests.support.facts import at, ticket

MINUTE, ZONE = timedelta(minutes=1), ZoneInfo("America/New_York")  # its clocks change on the 1st
NOVEMBER = (at("2026-11-01 13:00"), at("2026-12-01 14:00"))
KEYS = (
    "less_holds = true",
    'service_hours = "01:00-17:30"\nworking_days = ["sun", "mon", "tue"]',
    'ignore_below = "90min"',
    'report_within = "1h"',
    'join_gap = "9h"',
)


def minutes_counted(outages, keys, now):
    count = 0
    for each in outages:
        end = each.restored_at or now
        times = [each.started_at + MINUTE * n for n in range((end - each.started_at) // MINUTE)]
        if "less_holds" in keys:
            times = [t for t in times if not each.on_hold[0].start <= t < each.on_hold[0].end]
        if "service_hours" in keys:
            days = (t for t in times if t.astimezone(ZONE).weekday() in (6, 0, 1))
            times = [t for t in days if "01:00" <= f"{t.astimezone(ZONE):%H:%M}" < "17:30"]
        late = "report_within" in keys and each.reported_at - each.started_at > MINUTE * 60
        if not late and not ("ignore_below" in keys and len(times) < 90):
            count += sum(NOVEMBER[0] <= t < NOVEMBER[1] for t in times)
    return count


@pytest.mark.parametrize("seed", range(25))
def test_the_parts_combine(tmp_path, seed):
    dice = random.Random(seed)
    keys = "\n".join(key for key in KEYS if dice.random() < 0.5)
    kinds = ("downtime", "days", "outage", "mean_repair", "notice")
    parts = [rule(kind, BY_MINUTE, keys, kind) for kind in kinds]
    parts += [
        rule("availability", '{ below = "99%", share = "1%" }', keys + '\ncount_in = "5min"', "a"),
        rule("count", "{ from = 2, amount = 1 }", keys + "\nafter_working_days = 1", "c"),
        chronic(f'causes = ["carrier"]\noutages = 2\ndowntime = "5h"\nwithin = "3d"\n{keys}'),
        '[claim]\nclause = "1"\nafter = "start"\nwithin = 1\nunit = "months"\n',
    ]
    tariff = own(tmp_path, HEAD.replace("Asia/Tokyo", ZONE.key) + "".join(parts))
    outages, now = [], at("2026-10-31 00:00")
    for number in range(5):
        start = now + MINUTE * dice.randrange(1, 1500)
        now = start + MINUTE * dice.randrange(100, 1500)
        told, notified, held, freed = sorted(start + MINUTE * dice.randrange(300) for _ in range(4))
        more = {"notified_at": notified, "on_hold": (Hold(held, freed),), "number": f"T{number}"}
        outages.append(ticket(start, told, now, **more))
    if seed % 2:
        outages[-1] = replace(outages[-1], restored_at=None)
    basis = basis_of(tariff, *outages, now=now)
    statement = rate(tariff, basis)
    expected = minutes_counted(outages, keys, now)
    assert (paid(statement, "downtime"), paid(statement, "days")) == (expected, expected)
    assert all(outage.earns or outage.remarks for outage in statement.outages)
    ahead = next_band(pricer_for(tariff, basis))
    assert ahead is None or (seed % 2 and ahead.gain > 0 and ahead.after >= timedelta())
