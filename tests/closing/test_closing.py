"""KDDI at 343,000 a month: 1 h earns 10% + 1/90 = 38,111, and 2 h earn 20% + 1/30 = 80,033."""

import sqlite3
import zlib
from contextlib import closing
from datetime import timedelta

import pytest

from monitor.closing.close import close_ended, revise_touched
from monitor.closing.month_end import close_now
from monitor.daemon.jobs import Jobs
from monitor.i18n import Text
from monitor.ledger.statements import find_heads, load_statements
from monitor.rating.period import Month
from monitor.state import DaemonState
from tests.support.facts import at, correction, measured, probes, reading, sample, ticket, watch
from tests.support.sites import CONTRACT_HEADER, ONE_CONTRACT, SiteFolder, tell

NOVEMBER = Month(2026, 11)
CLOSING = at("2026-12-02 00:00")
LATER = at("2026-12-05 00:00")
ONE_HOUR = ticket("10:00", "10:00", "11:00")
TICKETS = "ticket,circuit,started_at,reported_at,restored_at\n"
ONE_HOUR_ROW = TICKETS + "T1,osaka,2026-11-10 10:00,2026-11-10 10:00,2026-11-10 11:00\n"


async def revisions(books, month="2026-11"):
    heads = await books.ledger.read(find_heads, month=month, every_revision=True)
    return await books.ledger.read(load_statements, heads)


async def totals(books, month="2026-11"):
    return [(int(each.total), each.provisional) for each in await revisions(books, month)]


async def test_a_period_closes_its_grace_time_after_midnight_in_tokyo(new_site):
    async with new_site(top='closing.grace = "6h"').books() as books:
        await tell(books, [ONE_HOUR], at("12:00"))
        jobs = Jobs(DaemonState(books))
        await jobs.close_months(at("2026-12-01 05:59:59"))
        assert await totals(books) == []
        await jobs.close_months(at("2026-12-01 06:00"))
        await jobs.close_months(LATER)
        await jobs.revise(LATER, provisional_too=True)
        assert await totals(books) == [(38111, False)]


async def test_missed_periods_are_caught_up_each_by_its_own_billing_day(new_site):
    rows = "a,a,enewings-intl,1,2025-04-01,\nb,b,enewings-intl,1,2025-04-01,21\n"
    async with new_site(CONTRACT_HEADER[:-1] + ",billing_day\n" + rows).books() as books:
        await tell(books, [watch("2026-09-25 00:00", "2026-09-26 00:00")], LATER)
        entered = (await close_ended(books, LATER)).entered
        assert (await close_ended(books, LATER)).entered == []
    assert sorted(f"{each.contract} {each.month[5:]}" for each in entered) == [
        *("a 09", "a 10", "a 11", "b 09", "b 10")
    ]


async def test_a_large_closing_is_shared_out_and_each_closes_once(new_site, monkeypatch):
    monkeypatch.setattr("monitor.closing.close.WORTH_A_WORKER", 4)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1, 2}, raising=False)
    rows = "".join(f"c{n:02},osaka,kddi-area-ethernet,{9000 * n},2025-04-01\n" for n in range(15))
    async with new_site(CONTRACT_HEADER + rows).books() as books:
        await tell(books, [ONE_HOUR], CLOSING)
        entered = (await close_ended(books, CLOSING)).entered
        expected = [900 * n + 100 * n for n in range(15)]  # 10% and 1/90
        assert [each.total for each in entered] == expected
        assert [each.total for each in await revisions(books)] == expected


async def test_a_month_never_monitored_has_no_data(new_site):
    async with new_site().books() as books:
        await close_ended(books, CLOSING, month=NOVEMBER)
        (statement,) = await revisions(books)
    assert (statement.availability.percent, statement.availability.sla_percent) == (None, None)
    assert (statement.latency.mean_ms, statement.availability.unknown_seconds) == (None, 30 * 86400)


async def test_a_late_ticket_makes_a_revision_and_the_first_stays(new_site):
    async with new_site().books() as books:
        await tell(books, measured("10:00", "12:00"), CLOSING)
        await close_ended(books, CLOSING)
        (first,) = await revisions(books)
        await tell(books, [ticket("10:00", "10:00", "13:00")], LATER)
        await revise_touched(books, LATER)
        await tell(books, [correction("10:00", "12:00", known_at="11:00")], LATER)
        await revise_touched(books, LATER)
        found = await revisions(books)
    assert found[0] == first
    assert [(s.total, s.revision.difference) for s in found] == [
        *((0, None), (80033, 80033), (38111, -41922))
    ]
    assert first.lost_to_late_notice == 80033
    assert "Restoration time: 68,600 → 34,300" in [text.en for text in found[2].revision.changes]


async def test_what_happens_in_december_leaves_november_alone(new_site):
    december = [
        ticket("2026-12-01 00:00", "2026-12-01 00:00", "2026-12-01 00:10", number="T2"),
        *probes("2026-12-03 10:00", "..xxx.."),
        watch("2026-12-04 00:00", LATER, "w2"),
        reading("2026-12-04 00:00", "up", since="11:00", watch="w2"),
    ]
    async with new_site().books() as books:
        await tell(books, [*measured("10:00", "11:00"), ONE_HOUR], CLOSING)
        await close_ended(books, CLOSING)
        await tell(books, december, LATER)
        await revise_touched(books, LATER)
        assert await totals(books) == [(38111, False)]


async def test_an_open_outage_keeps_it_provisional_until_it_ends(new_site):
    start = "2026-11-30 23:00"
    async with new_site().books() as books:
        await tell(books, [ticket(start, start)], at(start))
        await close_ended(books, at("2026-12-01 00:30"))
        await revise_touched(books, at("2026-12-01 03:30"))
        assert await totals(books) == [(34300 + 3811, True)]
        await tell(books, [ticket(restored="2026-12-01 04:00")], LATER)
        await revise_touched(books, LATER, provisional_too=False)
        assert await totals(books) == [(34300 + 3811, True), (102900 + 3811, False)]


async def test_a_first_month_is_revised_when_the_second_lowers_their_shared_cap(new_site):
    site = new_site(CONTRACT_HEADER + "osaka,osaka,kddi-area-ethernet,300000,2026-10-31\n")
    first_day = ticket("2026-10-31 01:00", "2026-10-31 01:00", "2026-10-31 10:00")
    works = ticket("2026-11-02 00:00", None, "2026-11-27 00:00", "maintenance", "T2")
    async with site.books() as books:
        await tell(books, [first_day], at("2026-11-01 12:00"))
        await close_ended(books, at("2026-11-01 12:00"))
        await tell(books, [works], LATER)
        await revise_touched(books, LATER)
        # 50% + the whole 9,677 billed; then capped at 9,677 + 300,000 less 25 days waived.
        assert await totals(books, "2026-10") == [(150000 + 9677, True), (9677 + 50000, False)]


async def test_a_fact_that_arrives_during_closing_is_not_missed(new_site):
    async with new_site().books() as books:
        await tell(books, measured("10:00", "11:00"), CLOSING)
        write = books.ledger.write

        async def overtaken(*arguments):
            books.ledger.write = write
            await tell(books, [ONE_HOUR], CLOSING)
            await revise_touched(books, CLOSING)
            return await write(*arguments)

        books.ledger.write = overtaken
        await close_ended(books, CLOSING)
        await revise_touched(books, LATER)
        assert await totals(books) == [(0, False), (38111, False)]


async def test_pruning_samples_does_not_alter_a_past_month(new_site):
    site = new_site()
    async with site.books() as books:
        await tell(books, [sample("10:00", 11)], CLOSING)
        await close_ended(books, CLOSING)
        await Jobs(DaemonState(books)).prune(CLOSING + timedelta(days=400))
        await tell(books, [ONE_HOUR], LATER)
        await revise_touched(books, LATER)
        assert await totals(books) == [(11433, False), (11433 + 38111, False)]
    assert site.json("verify") == {"checked": 2, "discrepancies": []}


def test_editing_files_does_not_alter_a_closed_month_until_it_is_repriced(new_site):
    site = new_site(ONE_CONTRACT.replace("kddi-area-ethernet", "own"), top='tariffs = "tariffs"')
    site.write("tariffs/own.toml", 'extends = "kddi-area-ethernet"')
    site.load("tickets", ONE_HOUR_ROW)
    site.json("close", "--month", "2026-11")
    site.write("tariffs/own.toml", 'extends = "kddi-area-ethernet-128k"')
    site.write("contracts.csv", CONTRACT_HEADER + "osaka,osaka,own,90000,2025-04-01\n")
    assert site.json("close", "--month", "2026-11") == []
    assert "revision 2" in site.load("tickets", ONE_HOUR_ROW.replace("11:00", "12:00")).err
    assert site.statements("2026-11")["osaka"]["total"] == "80033"

    (repriced,) = site.json("close", "--month", "2026-11", "--reprice")
    assert (repriced["revision"], repriced["total"]) == (3, "3000")
    site.write("contracts.csv", CONTRACT_HEADER + "other,other,enewings-intl,1,2026-12-01\n")
    assert site.statements("2026-11")["osaka"]["total"] == "3000"
    assert site.json("verify") == {"checked": 3, "discrepancies": []}


def test_a_month_that_has_not_ended_is_not_closed(tmp_path):
    ran = SiteFolder(tmp_path).cli("close", "--month", "2199-01")
    assert (ran.code, "does not end until" in ran.err) == (2, True)


def test_a_period_that_no_version_covers_is_an_error_and_the_rest_close(tmp_path):
    rows = "old,old,arteria-sdh,1,2020-01-01\nnew,new,kddi-area-ethernet,1,2020-01-01\n"
    ran = SiteFolder(tmp_path, CONTRACT_HEADER + rows).cli("close", "--month", "2023-01")
    assert (ran.code, "no version covers 2023-01-01" in ran.err) == (2, True)
    assert "new" in ran.out and "old" not in ran.out


async def test_a_report_just_after_midnight_revises_the_month_of_its_outage(tmp_path):
    site = SiteFolder(tmp_path, CONTRACT_HEADER + "osaka,osaka,arteria-sdh,500000,2025-04-01\n")
    async with site.books() as books:
        await tell(books, measured("2026-11-30 22:50", "2026-11-30 23:50"), CLOSING)
        await close_ended(books, CLOSING)
        await revise_touched(books, CLOSING)
        await tell(books, [ticket(None, "2026-12-01 00:40", cause="customer")], LATER)
        await revise_touched(books, LATER)
        assert await totals(books) == [(50000, False), (0, False)]


def test_a_long_list_of_closed_statements_names_only_those_with_something_due(tmp_path):
    quiet = "".join(f"quiet{n},quiet{n},arteria-dual,1000,2025-04-01\n" for n in range(200))
    site = SiteFolder(tmp_path, ONE_CONTRACT + quiet)
    site.load("tickets", ONE_HOUR_ROW)
    out = site.cli("close", "--month", "2026-11", "--no-reports").out
    assert "38,111 JPY" in out and "quiet" not in out
    assert "200 statements with nothing due were closed" in out


def test_an_adjustment_revises_the_statement_with_its_reason(new_site):
    site = new_site()
    site.load("tickets", ONE_HOUR_ROW)
    site.json("close", "--month", "2026-11")
    adjust = ("adjust", "osaka", "--month", "2026-11", "--reason", "Damages", "--amount")
    amounts = ("0.5", "-40000", "$50", "5,000")
    assert [site.cli(*adjust, amount).code for amount in amounts] == [2, 2, 2, 0]
    statement = site.statements("2026-11")["osaka"]
    assert (statement["total"], statement["revision"]["difference"]) == ("43111", "5000")
    assert statement["lines"][-1]["working"]["en"] == "Damages"


def inflate(packed):
    return zlib.compress(zlib.decompress(packed).replace(b'"total":"38111"', b'"total":"99999"'))


@pytest.mark.parametrize(
    ("tampering", "complaint"),
    [
        ("UPDATE statements SET statement = inflate(statement)", "Total: 99,999 → 38,111"),
        ("UPDATE statements SET basis = x'00'", "is damaged"),
        ("DELETE FROM facts", "Total: 38,111 → 0"),
    ],
)
def test_verify_reports_what_was_tampered_with(tmp_path, tampering, complaint):
    site = SiteFolder(tmp_path)
    site.load("tickets", ONE_HOUR_ROW)
    site.json("close", "--month", "2026-11")
    with closing(sqlite3.connect(tmp_path / "var/ledger.sqlite")) as database:
        database.create_function("inflate", 1, inflate)
        database.executescript(
            f"DROP TRIGGER statements_no_update; DROP TRIGGER facts_no_delete; {tampering}"
        )
    ran = site.cli("verify")
    assert (ran.code, complaint in ran.out) == (1, True)


async def test_new_wording_alone_revises_nothing_and_reaches_no_carrier(new_site, monkeypatch):
    first_release = Text("the carrier did not know", "申告も事業者による検知もない")
    site = new_site()
    unreported = [reading("15:00", "down"), reading("18:00", "up")]
    async with site.books() as books:
        await tell(books, [ONE_HOUR, *measured("10:00", "11:00"), *unreported], CLOSING)
        with monkeypatch.context() as earlier:
            for module in ("counting", "outage_entries"):
                earlier.setattr(f"monitor.rating.{module}.NO_REPORT", first_release)
            await close_ended(books, CLOSING)
        # A fact of another month has the circuit's closed months looked at again.
        await tell(books, [reading("2026-12-01 00:30", "up")], LATER)
        await revise_touched(books, LATER)
        assert (await close_now(books, LATER, NOVEMBER, reprice=True)).value == []
        (closed,) = await revisions(books)
    assert first_release.ja in closed.model_dump_json()
    assert site.json("verify") == {"checked": 1, "discrepancies": []}
    asked = ("--month", "2026-11", "--carrier", "KDDI", "--language", "ja", "--output")
    for command in (("report",), ("claims", "package")):
        assert site.cli(*command, *asked, str(site.folder / "sent.html")).code == 0
        sent = (site.folder / "sent.html").read_text()
        assert "38,111" in sent
        assert "検知" not in sent
