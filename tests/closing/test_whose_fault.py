"""The rules of evidence through the ledger and the commands. KDDI at 343,000: 1 h earns 38,111."""

from dataclasses import replace

from monitor.closing.close import close_ended, revise, revise_touched
from monitor.closing.verify import verify
from monitor.ledger.statements import find_heads, load_closed
from monitor.rating.period import Month
from monitor.timeline.evidence import FIRST_RULES, RULES
from probes.facts import Acceptance, Cause, LinkEvent
from tests.alerts.harness import HOOK, alerts_for
from tests.ledger.make_format import FORMATS
from tests.ledger.test_formats import site_with
from tests.support.facts import at, measured, probes, reading, ticket, watch, window
from tests.support.sites import CONTRACT_HEADER, SiteFolder, tell

NOVEMBER, CLOSING, LATER = Month(2026, 11), at("2026-12-02 00:00"), at("2026-12-05 00:00")
NAMES = ("hub", "a", "b", "twig")
CONTRACTS = CONTRACT_HEADER + "".join(
    f"{name},{name},kddi-area-ethernet,343000,2025-04-01\n" for name in NAMES
)
CIRCUITS = """circuit,device,interface,auth,only_path,via
hub,192.0.2.1,wan,site,yes,
a,192.0.2.2,wan,site,yes,hub
b,192.0.2.3,wan,site,yes,hub
twig,192.0.2.4,wan,site,yes,a
"""
AUTH = '[snmp.auth.site]\ncommunity = "test-secret"\n'


def silent(circuit, observer="local"):
    """Isolated for an hour, and reported at once."""
    changes = (("00:00", "up"), ("10:00", "isolated"), ("11:00", "up"))
    return [
        watch("00:00", "23:00", observer, observer=observer),
        *(reading(*c, watch=observer, observer=observer, circuit=circuit) for c in changes),
    ]


async def outages(books):
    return {s.circuit: len(s.outages) for s in await books.statements(NOVEMBER, LATER)}


async def test_a_hubs_late_fact_revises_the_closed_months_of_all_behind_it(new_site):
    async with new_site(CONTRACTS, CIRCUITS, tables=AUTH).books() as books:
        await tell(books, [*silent("b"), *silent("twig")], CLOSING)
        await close_ended(books, CLOSING, month=NOVEMBER)
        await revise_touched(books, CLOSING)
        assert await outages(books) == {"hub": 0, "a": 0, "b": 1, "twig": 1}
        await tell(books, silent("hub", observer="kansai"), LATER)
        await revise_touched(books, LATER)
        assert await outages(books) == {"hub": 1, "a": 0, "b": 0, "twig": 0}
        assert (await verify(books, LATER, None)).value.discrepancies == []


async def test_a_branch_that_answers_shows_that_its_hub_worked(new_site):
    rounds = [replace(each, circuit="hub") for each in probes("09:59", "." + "x" * 60 + ".")]
    async with new_site(CONTRACTS, CIRCUITS, tables=AUTH).books() as books:
        await tell(books, rounds, CLOSING)
        await close_ended(books, CLOSING, month=NOVEMBER)
        await revise_touched(books, CLOSING)
        assert (await outages(books))["hub"] == 1
        await tell(books, [watch("00:00", "23:00"), reading("00:00", "up", circuit="b")], LATER)
        await revise_touched(books, LATER)
        assert (await outages(books))["hub"] == 0
        assert (await verify(books, LATER, None)).value.discrepancies == []


async def test_a_closed_month_keeps_its_route_until_it_is_repriced(tmp_path):
    site = SiteFolder(tmp_path, CONTRACTS, CIRCUITS.replace(",hub\n", ",\n"), tables=AUTH)
    async with site.books() as books:
        await tell(books, [*silent("hub"), *silent("b")], CLOSING)
        await close_ended(books, CLOSING, month=NOVEMBER)
    site.write("circuits.csv", CIRCUITS)
    async with site.books() as books:
        heads = await books.ledger.read(find_heads)
        assert (await revise(books, heads, LATER)).entered == []
        await revise(books, heads, LATER, todays_terms=True)
        assert await outages(books) == {"hub": 1, "a": 0, "b": 0, "twig": 0}


async def test_a_failed_hub_raises_one_alert_though_a_branch_is_seen_silent_first(tmp_path):
    site = SiteFolder(
        tmp_path, CONTRACTS, CIRCUITS, tables=AUTH + HOOK + 'alerts = ["circuit_down"]'
    )
    async with alerts_for(site) as alerts:
        await alerts.at("00:00:01", *(reading("00:00", "up", circuit=name) for name in NAMES))
        lost = {name: reading("10:01", "isolated", "10:00", circuit=name) for name in NAMES}
        assert await alerts.at("10:01:01", lost["a"], lost["twig"]) == []
        assert len(await alerts.at("10:01:20", lost["hub"], lost["b"])) == 1
        assert await alerts.at("10:10") == []


async def test_a_silent_branch_is_alerted_once_its_hub_has_stayed_up(tmp_path):
    site = SiteFolder(
        tmp_path, CONTRACTS, CIRCUITS, tables=AUTH + HOOK + 'alerts = ["circuit_down"]'
    )
    async with alerts_for(site) as alerts:
        await alerts.at("00:00:01", *(reading("00:00", "up", circuit=name) for name in NAMES))
        assert await alerts.at("10:01:01", reading("10:01", "isolated", "10:00", circuit="b")) == []
        assert len(await alerts.at("10:06")) == 1


async def test_an_acceptance_revises_a_closed_month_and_is_kept(new_site):
    boot = LinkEvent(circuit="osaka", event="reboot", at=at("10:58"))
    times = {"start": at("10:00"), "end": at("11:00"), "made_at": LATER}
    accepted = Acceptance(circuit="osaka", code="reboot", reason="Agreed", author="noc", **times)
    async with new_site().books() as books:
        await tell(
            books, [*measured("10:00", "11:00"), ticket(None, "10:00", "11:00"), boot], CLOSING
        )
        await close_ended(books, CLOSING, month=NOVEMBER)
        await tell(books, [accepted], LATER)
        await revise_touched(books, LATER)
        heads = await books.ledger.read(find_heads, every_revision=True)
        first, second = await books.ledger.read(load_closed, heads)
    figures = [(each.statement.total, each.statement.in_doubt) for each in (first, second)]
    assert figures == [(38111, 38111), (38111, 0)]
    assert second.basis.evidence.of(Acceptance) == [accepted]


async def test_a_month_closed_by_the_first_release_keeps_its_rules_until_it_is_repriced(tmp_path):
    site = site_with(FORMATS / "0003.sqlite", tmp_path)

    async def closed(books):
        heads = await books.ledger.read(find_heads, month="2026-11")
        return await books.ledger.read(load_closed, heads)

    now = at("2027-01-10 00:00")
    async with site.books() as books:
        before = await closed(books)
        assert {each.basis.policy.rules for each in before} == {FIRST_RULES}
        assert (await revise(books, await books.ledger.read(find_heads), now)).entered == []
        # A reset in mid-outage: the first rules cut the outage in three, and today's do not.
        await tell(books, [reading("11:00", "shut"), reading("11:01", "down")], now)
        await revise_touched(books, now)
        assert len((await closed(books))[0].statement.outages) == 4
    assert site.cli("close", "--month", "2026-11", "--reprice").code == 0
    async with site.books() as books:
        osaka, tokyo = await closed(books)
    assert (osaka.basis.policy.rules, osaka.statement.total) == (RULES, before[0].statement.total)
    assert tokyo.statement.in_doubt == 7000  # it rests on a ticket alone
    assert site.json("verify")["discrepancies"] == []


def test_our_own_works_earn_nothing_and_stay_ours_when_moved(tmp_path):
    site = SiteFolder(tmp_path)
    works = ("maintenance", "add", "osaka", "--uid", "W1", "--start", "2026-11-10 09:00", "--end")
    assert "--own" in site.cli(*works, "2026-11-10 10:30").out
    assert "your own works" in site.cli(*works, "2026-11-10 10:30", "--own").out
    site.cli(*works, "2026-11-10 12:00")
    times = ("--reported", "2026-11-10 10:00", "--restored", "2026-11-10 11:00")
    assert site.cli("ticket", "T1", "--circuit", "osaka", *times).code == 0
    statement = site.statements("2026-11")["osaka"]
    assert (statement["total"], statement["outages"][0]["cause"]) == ("0", "customer")


async def test_our_own_works_raise_no_alert_until_they_overrun(tmp_path):
    site = SiteFolder(tmp_path, tables=HOOK + 'alerts = ["circuit_down"]')
    async with alerts_for(site) as alerts:
        own = window("10:00", "12:00", cause=Cause.CUSTOMER)
        await alerts.at("00:00:01", reading("00:00", "up"), own)
        assert await alerts.at("10:11", reading("10:10", "down")) == []
        assert await alerts.at("10:31", reading("10:30", "up")) == []
        assert await alerts.at("11:01", reading("11:00", "down")) == []
        assert len(await alerts.at("12:01")) == 1


def test_a_helpdesk_export_does_not_change_what_was_stated(tmp_path):
    site = SiteFolder(tmp_path)
    times = {"--started": "10:00", "--reported": "10:50", "--restored": "12:10"}
    flags = [word for flag, time in times.items() for word in (flag, f"2026-11-10 {time}")]
    site.cli("ticket", "NOC-1", "--circuit", "osaka", *flags)
    export = "Issue key,Circuit,Created,Resolved\nNOC-1,osaka,2026-11-10 10:02,2026-11-10 18:30\n"
    site.load("tickets", export + "NOC-2,osaka,2026-11-12 10:00,2026-11-12 10:01\n")
    stated, stamped = site.json("outages")
    assert (stated["seconds"], stated["known_at"][11:16]) == ("7800", "10:50")
    assert [doubt["code"] for doubt in stamped["doubts"]] == ["helpdesk_stamps"]


async def test_stamps_do_not_make_a_stored_ticket_a_new_one(new_site):
    stored = ticket(None, "10:02", "18:30")
    async with new_site().books() as books:
        await tell(books, [stored], CLOSING)
        assert (await tell(books, [replace(stored, stamps=("restored_at",))], LATER)).new == 0


async def test_rounds_that_were_not_sent_are_stored_as_unknown_time(new_site):
    rounds = probes("10:00", "." * 10)
    rounds[3:7] = [replace(each, sent=0, received=0, rtt_ns=0) for each in rounds[3:7]]
    async with new_site().books() as books:
        await tell(books, rounds, CLOSING)
        (statement,) = await books.statements(NOVEMBER, LATER)
    up = [(each.start, each.end) for each in statement.picture if each.state == "up"]
    assert up == [(at("10:00"), at("10:03")), (at("10:07"), at("10:09"))]
