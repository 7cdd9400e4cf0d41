"""The parts that a rule is made of, one by one. The line costs 900,000 (model-labelled)."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import pytest

from monitor.rating.outlook import next_band
from monitor.rating.rate import pricer_for, rate
from monitor.timeline.evidence import Upstream
from monitor.timeline.probe_detail import ProbeDetail
from probes.facts import Hold, Sample
from probes.parsing.problems import InputError
from tests.rating.months import basis_of, down, month, own, paid, published
from tests.support.facts import CIRCUIT, at, correction, probes, sample, ticket

HEAD = 'name = "n"\ncarrier = "c"\ncurrency = "JPY"\ndecimals = 0\ntimezone = "Asia/Tokyo"\n'
HOURLY = '{ above = "0s", amount = 0, plus = 100, per = "1h" }'
BY_MINUTE = '{ above = "0s", amount = 1, pro_rata = "1min" }'


def rule(kind, bands, more="", name="r", clock="start"):
    measured = kind in ("latency", "loss", "jitter")
    counting = "" if measured else f'causes = ["carrier"]\nclock = "{clock}"\n'
    return (
        f'[rules.{name}]\nkind = "{kind}"\ntitle = "{name}"\nclause = "1"\n{counting}'
        f'base = ["billed_line"]\nbands = [{bands}]\n{more}\n'
    )


@pytest.fixture
def tariff(tmp_path):
    return lambda *parts: own(tmp_path, HEAD + "".join(parts))


def held(outage, start, end=None):
    return replace(outage, on_hold=(Hold(at(start), at(end)),))


@pytest.mark.parametrize(
    ("keys", "outages", "minutes"),
    [
        ("", [held(down("5h", "10:00"), "11:00", "12:00")], 300),
        ("less_holds = true", [held(down("5h", "10:00"), "09:00", "12:00")], 180),
        ("less_holds = true", [held(down("5h", "10:00"), "14:00")], 240),
        ('less_holds = true\nignore_below = "2h"', [held(down("5h", "10:00"), "11:00")], 0),
        ('report_within = "1h"', [down("5h", told="1h")], 300),
        ('report_within = "1h"', [down("5h", told="61min"), down("1h", "10:00", told=None)], 0),
        ('report_within = "1h"', [down("10min", told="50min")], 10),
        # From Friday 17:00 to Tuesday 10:00. Monday the 23rd is a holiday.
        ('service_hours = "09:00-18:00"', [down("89h", "2026-11-20 17:00")], 660),
        ('service_hours = "09:00-18:00"\nholidays = "JP"', [down("89h", "2026-11-20 17:00")], 120),
        ('after_working_days = 1\nholidays = "JP"', [down("104h", "2026-11-20 17:00")], 60),
        ('count_in = "5min"', [down("2min", "10:04"), down("1min", "10:08")], 10),
        ('count_in = "5min"', [down("5min", "10:05")], 5),
        ('count_in = "5min"\ncount_if_above = "2min"', [down("9min", "10:04")], 10),
        ('join_gap = "1h"\ncount_gaps = true', [down("1h", "10:00"), down("1h", "11:59")], 179),
        ('join_gap = "1h"\ncount_gaps = true', [down("1h", "10:00"), down("1h", "12:00")], 120),
        ('round_up_to = "1h"', [down("61min")], 120),
        ('round_to = "1h"', [down("90min")], 120),
        ('round_to = "1h"', [down("89min")], 60),
    ],
)
@pytest.mark.parametrize("kind", ["outage", "downtime"])
def test_what_a_rule_counts(tariff, kind, keys, outages, minutes):
    statement = month(tariff(rule(kind, BY_MINUTE, keys)), *outages)
    assert statement.total == minutes
    assert all(outage.earns or outage.remarks for outage in statement.outages)


@pytest.mark.parametrize(
    ("band", "keys", "total"),
    [
        ('{ from = "1h", pro_rata = "period" }', "", 6250),
        ('{ from = "1h", share = "1/30", pro_rata = "24h", beyond = "1h" }', "", 5000),
        ('{ from = "1h", pro_rata = "10h", times = 3, at_most = "90%" }', "", 810_000),
        ('{ from = "1h", amount = 500, plus = 100, per = "1h", at_most = 800 }', "", 800),
        ('{ from = "1h", share = "1/7" }', "", 128_571),
        ('{ from = "1h", share = "1/7" }', 'round_amount = "up"', 128_572),
        (
            '{ from = "1h", share = "1/7" }',
            'round_amount = "nearest"\nround_amount_to = 100',
            128_600,
        ),
        ('{ from = "1h", share = "50%" }', 'at_most = "10%"', 90_000),
        ('{ from = "1h", amount = 100 }', "only_above = 100", 0),
        ('{ from = "1h", amount = 101 }', "only_above = 100", 101),
        ('{ from = "1h", share = "50%" }', '[cap]\nclause = "2"\namount = 7000', 7000),
    ],
)
def test_what_five_hours_pay(tariff, band, keys, total):
    assert month(tariff(rule("outage", band, keys)), down("5h")).total == total


def test_availability_can_be_rounded_and_have_its_own_denominator(tariff):
    band = '{ below = "99.9%", share = "10%" }'
    # 44 min is 99.898% of November, and 99.902% of 750 hours.
    keys = ("", 'round_to = "0.01%"', 'denominator = "750h"')
    found = [month(tariff(rule("availability", band, each)), down("44min")).total for each in keys]
    assert found == [90_000, 0, 0]


def test_availability_in_service_hours_is_of_those_hours(tariff):
    terms = tariff(
        rule("availability", '{ below = "99%", amount = 1 }', 'service_hours = "8:00-18:00"')
    )
    # November has 21 weekdays.
    assert month(terms, down("21h", "17:54")).availability.sla_percent == Decimal("96.666666")


def test_days_that_earn_alike_are_rounded_once(tariff):
    terms = tariff(rule("days", '{ from = "15min", share = "1/7" }'))
    statement = month(terms, down("48h10min", "00:00"), down("20min", "2026-11-30 23:45"), line=100)
    assert (statement.total, statement.figures[0].value) == (42, 3)
    few = tariff(rule("days", HOURLY, "most_per_period = 2"))
    assert month(few, down("30h", "20:00")).total == 2400 + 400


def test_the_next_day_is_foreseen(tariff):
    terms = tariff(rule("days", '{ above = "1min", amount = 5 }'))
    ahead = next_band(pricer_for(terms, basis_of(terms, down(None, "22:00"), now="23:00")))
    assert ahead == (timedelta(minutes=61), 5)


def test_outages_can_be_counted_and_limited(tariff):
    outages = [down(f"{n}h", f"2026-11-0{n} 10:00") for n in (1, 3, 2)]
    assert month(tariff(rule("count", '{ above = 2, share = "5%" }')), *outages).total == 45_000
    assert month(tariff(rule("count", '{ above = 3, share = "5%" }')), *outages).total == 0
    statement = month(tariff(rule("outage", HOURLY, "most_per_period = 1")), *outages)
    assert (statement.total, [o.earns for o in statement.outages]) == (300, [False, False, True])


@pytest.mark.parametrize(
    ("keys", "amounts"),
    [
        ("", (100, 250, 30)),
        ('only_greatest_of = ["b"]', (0, 250, 30)),
        ('only_greatest_of = ["b", "c"]', (0, 250, 0)),
        ('only_greatest_of = ["c"]', (100, 250, 0)),
        ('barred_by = ["c"]', (0, 250, 30)),
    ],
)
def test_rules_give_way_to_one_another(tariff, keys, amounts):
    others = (
        rule("downtime", f'{{ from = "1h", amount = {n} }}', name=x)
        for x, n in (("b", 250), ("c", 30))
    )
    statement = month(tariff(rule("outage", HOURLY, keys, "a"), *others), down("1h"))
    assert tuple(paid(statement, name) for name in "abc") == amounts


def test_a_cap_can_limit_some_of_the_rules(tariff):
    rules = (rule("outage", HOURLY, name=name) for name in "abc")
    cap = '[cap]\nclause = "2"\namount = 150\nrules = ["a", "b"]'
    assert month(tariff(*rules, cap), down("1h")).total == 150 + 100


def test_any_rule_can_need_months_running(tariff):
    terms = tariff(rule("downtime", HOURLY, "months_running = 2"))
    assert month(terms, down("1h")).total == 0
    assert month(terms, down("1h"), down("1h", "2026-10-05 10:00")).total == 100


def test_a_notice_that_is_not_on_record_earns_nothing_and_is_asked_for(tariff):
    terms = tariff(rule("notice", '{ above = "30min", amount = 9 }', clock="known"))
    statement = month(terms, down("2h"))
    assert (statement.total, statement.outages[0].awaits_notice) == (0, True)
    # Told 20 minutes after a late report: an earlier report would have earned no more.
    prompt = month(terms, ticket("10:00", "10:40", "12:00", notified_at=at("11:00")))
    assert (prompt.total, prompt.lost_to_late_notice, prompt.outages[0].awaits_notice) == (
        0,
        0,
        False,
    )


def test_the_carrier_knew_by_the_time_it_told_us(tariff):
    terms = tariff(rule("outage", BY_MINUTE, clock="known"))
    assert month(terms, ticket("10:00", None, "12:00", notified_at=at("10:30"))).total == 90


@pytest.mark.parametrize(
    ("keys", "day"),
    [
        ('after = "start"\nwithin = 14\nunit = "days"', "2026-12-13"),
        ('after = "restoration"\nwithin = 2\nunit = "months"', "2027-02-01"),
        ('after = "restoration_period"\nwithin = 30\nunit = "days"', "2027-01-30"),
        # St Andrew's Day, Monday the 30th, is a holiday in Scotland only.
        ('after = "start"\nwithin = 1\nunit = "business_days"\nholidays = "GB-ENG"', "2026-11-30"),
        ('after = "start"\nwithin = 1\nunit = "business_days"\nholidays = "GB-SCT"', "2026-12-01"),
    ],
)
def test_deadlines(tariff, keys, day):
    terms = tariff(rule("outage", HOURLY), f'[claim]\nclause = "2"\n{keys}')
    assert str(month(terms, down("48h", "2026-11-29 10:00")).claim_by) == day


def rounds(time, sent, received, jitter=None):
    ns = {"rtt_ns": received * 10**6, "jitter_ns": jitter and jitter * 10**6}
    return Sample(circuit=CIRCUIT, time=at(time), sent=sent, received=received, **ns)


LOSS = '{ above = "0.5%", amount = 1000 }'
LOSSY = (rounds("2026-11-03 10:00", 998, 994), *probes("10:00", ".xxxxxx."))


@pytest.mark.parametrize(
    ("keys", "beside", "facts", "lost"),
    [
        ("", "", (), "0.994036"),  # 10 of 1,006: no other rule counts the outage
        ("", rule("outage", HOURLY, name="o"), (), "0.4"),
        ("during_outages = true", rule("outage", HOURLY, name="o"), (), "0.994036"),
        ("", rule("outage", HOURLY, 'ignore_below = "1h"', "o"), (), "0.994036"),
        ("during_outages = true", "", (ticket("10:01", None, "10:07", "customer"),), "0.4"),
        ("", "", (correction("10:01", "10:07", dismissed=True),), "0.4"),
        ("", "", (published(loss_percent=Decimal("0.7")),), "0.7"),
    ],
)
def test_loss_in_an_outage_is_not_paid_twice(tariff, keys, beside, facts, lost):
    statement = month(tariff(rule("loss", LOSS, keys), beside), *LOSSY, *facts)
    assert statement.figures[0].value == Decimal(lost)
    assert paid(statement, "r") == (1000 if Decimal(lost) > Decimal("0.5") else 0)


def test_probes_lost_behind_a_failed_circuit_are_no_packet_loss(tariff):
    terms = tariff(rule("loss", LOSS))
    basis = basis_of(terms, *LOSSY)
    behind = replace(basis.evidence, upstream=(Upstream("hub", at("10:00:30"), at("10:07")),))
    statement = rate(terms, replace(basis, evidence=behind))
    assert (statement.outages, statement.figures[0].value) == ([], Decimal("0.4"))


def test_loss_in_an_outage_is_still_left_out_once_raw_samples_are_gone(tariff):
    terms = tariff(rule("loss", LOSS), rule("outage", HOURLY, name="o"))
    basis = basis_of(terms, *probes("10:00", "." * 90 + "x" + "." * 9 + "xxxxxx"), sample("11:46"))
    probing = basis.evidence.probing._replace(detail=ProbeDetail())
    pruned = replace(basis, evidence=replace(basis.evidence, probing=probing))
    assert rate(terms, pruned).figures[0].value == Decimal("0.990100")  # 1 of 101


def test_jitter_is_weighted_by_probe_and_has_a_peak(tariff):
    facts = (rounds("10:00", 9, 9, 1), rounds("11:00", 1, 1, 11), rounds("12:00", 50, 50))
    band = '{ above = "5ms", amount = 7 }'
    statement = month(
        tariff(rule("jitter", band), rule("jitter", band, 'measure = "peak"', "p")), *facts
    )
    assert ([each.value for each in statement.figures], statement.total) == ([2, 11], 7)
    assert (
        month(tariff(rule("jitter", band)), sample("10:00")).lines[0].working.en == "not measured"
    )


@pytest.mark.parametrize(
    ("days", "keys", "stated", "in_doubt"),
    [(2, "", None, 7), (20, "", None, 0), (2, 'measure = "peak"', None, 0), (2, "", Decimal(6), 0)],
)
def test_a_mean_jitter_from_a_few_days_is_in_doubt(tariff, days, keys, stated, in_doubt):
    facts = [
        rounds(at("2026-11-01 12:00") + timedelta(days=day), 1, 1, *[6] * (day < days))
        for day in range(30)
    ]
    facts += [replace(published(), jitter_ms=stated)] if stated else []
    statement = month(tariff(rule("jitter", '{ above = "5ms", amount = 7 }', keys)), *facts)
    assert (statement.total, statement.in_doubt) == (7, in_doubt)


def test_a_fixed_sum_is_stated_once_in_the_currencys_decimals(tmp_path):
    terms = HEAD.replace("= 0", "= 2") + rule("outage", '{ above = "1h", amount = 25 }')
    (line,) = month(own(tmp_path, terms), down("2h")).lines
    assert line.working.en.endswith("more than 1 h: 25.00")


@pytest.mark.parametrize(("start", "totals"), [("20:00", [0, 7]), ("12:00", [7, 0])])
def test_a_spell_across_two_periods_is_paid_once(tariff, start, totals):
    terms = tariff(rule("latency", '{ above = "9ms", amount = 7 }', 'lasting = "10h"'))
    slow = [sample(at(f"2026-11-30 {start}") + timedelta(hours=n), 10) for n in range(15)]
    assert [month(terms, *slow, month=m).total for m in ("2026-11", "2026-12")] == totals


def chronic(keys):
    return f'[chronic.c]\ntitle = "Chronic"\nclause = "9"\nnotice_days = 30\n{keys}\n'


@pytest.mark.parametrize(
    ("keys", "days"),
    [
        ('outages = 3\nwithin = "30d"', [5]),
        ('outages = 3\nwithin = "16d"', []),
        ('outages = 2\nwithin = "16d"', [1, 5]),
        ("outages = 3\nperiods = 1", []),
        ("outages = 3\nperiods = 2", [5]),
        ('outages = 3\nwithin = "30d"\nignore_below = "11h"', []),
        ('downtime = "35h"\nwithin = "30d"', [6]),
        ('downtime = "44h"\nwithin = "30d"', [6]),
        ('downtime_above = "44h"\nwithin = "30d"', []),
        ('downtime = "33h"\nwithin = "30d"', [5]),
    ],
)
def test_chronic_outages_give_a_right_with_a_deadline(tariff, keys, days):
    terms = tariff(rule("outage", HOURLY), chronic(f'causes = ["carrier"]\n{keys}'))
    outages = (("10h", "2026-10-20"), ("10h", "2026-11-01"), ("24h", "2026-11-05"))
    statement = month(terms, *(down(length, f"{day} 10:00") for length, day in outages))
    assert [(each.arose_on, each.notice_by) for each in statement.termination_rights] == [
        (date(2026, 11, day), date(2026, 12, day)) for day in days
    ]


def test_missed_months_give_a_right(tariff):
    outages = [down("1h", f"2026-{n}-05 10:00") for n in ("08", "10", "11")]
    running, spread = (
        month(
            tariff(rule("downtime", HOURLY), chronic(f'missed = ["r"]\ntimes = 3\n{keys}')),
            *outages,
        )
        for keys in ("", "periods = 4")
    )
    assert running.termination_rights == []
    assert [each.notice_by for each in spread.termination_rights] == [date(2026, 12, 30)]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (rule("outage", '{ from = "1h", share = "1%", amount = 1 }'), "either share"),
        (rule("outage", '{ from = "1h", share = "1%", plus = 5, per = "1h" }'), "as shares"),
        (rule("outage", '{ from = "1h", amount = "8.40" }'), "more places than decimals"),
        (rule("outage", '{ from = "1h", amount = -1 }'), "write a sum"),
        (rule("outage", '{ from = "1h", share = "1%" }').replace("base =", "#"), "base is missing"),
        (rule("loss", '{ above = "1%", pro_rata = "1h" }'), "lengths of time"),
        (rule("loss", '{ below = "99.5%", share = "1%" }'), "worst case earns nothing"),
        (rule("outage", HOURLY, 'barred_by = ["x"]'), "names 'x'"),
        (
            rule("outage", HOURLY, 'barred_by = ["s"]')
            + rule("days", HOURLY, 'barred_by = ["r"]', "s"),
            "bar one another",
        ),
        (rule("outage", HOURLY, 'holidays = "JP"'), "with after_working_days or service_hours"),
        (rule("outage", HOURLY, 'after_working_days = 1\nholidays = "GB-X"'), "GB-ENG"),
        (rule("outage", HOURLY, 'service_hours = "18:00-09:00"'), "within one day"),
        (rule("latency", '{ above = "1ms", amount = 1 }', 'lasting = "90min"'), "whole hours"),
        (rule("outage", HOURLY) + chronic("outages = 3"), "within or periods"),
    ],
)
def test_a_rule_that_cannot_mean_what_it_says_is_refused(tariff, text, complaint):
    with pytest.raises(InputError, match=complaint):
        tariff(text)
