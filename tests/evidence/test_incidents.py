"""Incidents in `status`, and one ticket for a whole incident."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.facts import reading, watch
from tests.support.sites import SiteFolder, tell
from tests.web.api.client import Api

CONTRACTS = "contract,circuit,tariff,line_charge,start,carrier_id\n" + "".join(
    f"{name},{name},kddi-area-ethernet,100000,2025-04-01,K-{name}\n" for name in "abcd"
)


@pytest.fixture
async def storm(tmp_path):
    """a, b and c failed a minute apart, and a is back. d failed on its own, later."""
    site, now = SiteFolder(tmp_path, contracts=CONTRACTS), datetime.now(UTC).replace(microsecond=0)
    site.ago = lambda minutes: now - timedelta(minutes=minutes)
    site.incident = f"kddi@{site.ago(90):%Y%m%dT%H%MZ}"
    facts = [watch(site.ago(100), now + timedelta(minutes=10), stopped=False)]
    for name, minutes in {"a": 90, "b": 89, "c": 88, "d": 30}.items():
        facts += [
            reading(site.ago(100), "up", circuit=name),
            reading(site.ago(minutes), "down", circuit=name),
        ]
    async with site.books() as books:
        await tell(books, [*facts, reading(site.ago(85), "up", circuit="a")], now)
    return site


def ticket(site, *flags, incident=None):
    return site.cli("ticket", "T1", "--incident", incident or site.incident, *flags)


def outages(site):
    return {(each["circuit"], bool(each["tickets"])) for each in site.json("outages")}


async def test_status_shows_an_incident_whose_id_outlasts_its_first_circuit(storm):
    (incident,) = storm.json("status")["incidents"]
    assert (incident["id"], incident["carrier"]) == (storm.incident, "KDDI")
    assert (incident["down"], incident["unreported"]) == (2, 2)
    assert [each["carrier_id"] for each in incident["circuits"]] == ["K-a", "K-b", "K-c"]
    assert incident["money"][0]["monthly_charges"] == "300000"
    shown = storm.cli("status").out
    assert "Circuit ids: K-b, K-c\n" in shown
    assert f"--incident {storm.incident} --reported now" in shown


@pytest.mark.parametrize("started", [None, 84], ids=["own starts", "a start after a came back"])
async def test_one_ticket_reports_every_circuit_and_makes_up_no_outage(storm, started):
    flags = ["--started", storm.ago(started).isoformat()] if started else []
    ran = ticket(storm, "--reported", "now", *flags)
    assert "Ticket T1 on 3 circuits" in ran.out, ran.err
    assert len(storm.json("outages")) == 4
    assert outages(storm) == {("a", True), ("b", True), ("c", True), ("d", False)}
    status = storm.json("status")
    assert (status["circuits"]["down"], status["circuits"]["unreported"]) == (3, 1)


async def test_a_report_made_before_the_last_circuit_failed_is_taken(storm):
    assert ticket(storm, "--reported", storm.ago(88.5).isoformat()).code == 0
    assert storm.json("status")["incidents"][0]["unreported"] == 0


async def test_the_ticket_can_still_be_changed_after_its_cause_has_ended_the_incident(storm):
    assert ticket(storm, "--reported", "now", "--cause", "customer").code == 0
    assert storm.json("status")["incidents"] == []
    assert "is withdrawn" in ticket(storm, "--withdraw").out
    assert outages(storm) == {(name, False) for name in "abcd"}


async def test_a_ticket_that_is_wrong_for_one_circuit_is_stored_for_none(storm):
    ran = ticket(storm, "--restored", storm.ago(88.5).isoformat())
    assert (ran.code, "ticket T1 on c" in ran.err) == (2, True)
    assert outages(storm) == {(name, False) for name in "abcd"}


async def test_a_wrong_id_is_refused(storm):
    lone = f"kddi@{storm.ago(30):%Y%m%dT%H%MZ}"
    for wrong in ("kddi", "kddi@today", "kddi@00010101T0000Z", "ntt@20261110T0100Z", lone):
        ran = ticket(storm, "--reported", "now", incident=wrong)
        assert (ran.code, "circuit-sla status" in ran.err) == (2, True), wrong
    assert ticket(storm, "--circuit", "a").code == storm.cli("ticket", "T1").code == 2


@pytest.mark.slow
async def test_the_api_lists_what_status_prints(storm):
    with storm.daemon():
        listed, overview = Api(storm).ok("/incidents"), Api(storm).ok("/overview")
    assert listed["count"] == 1
    assert listed["incidents"] == overview["incidents"] == storm.json("status")["incidents"]
