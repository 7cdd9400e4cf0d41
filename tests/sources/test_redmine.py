"""Tickets from Debian's Redmine."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.sources.harness import contracts, november, outages, source, span, synced
from tests.support.processes import eventually
from tests.support.redmine import KEY, redmine_with
from tests.support.sites import SiteFolder, jst

SINCE, NOW = span("10 00:00", "13 18:00")


def issue(project, status, created, updated, closed=None, **fields):
    times = {"created_on": created, "updated_on": updated, "closed_on": closed}
    stamps = {name: at and jst(f"2026-11-{at}").isoformat() for name, at in times.items()}
    return {"project": project, "status": status, "stamps": stamps, "fields": fields}


STATED = {"申告日時": "2026/11/10 10:25", "復旧日時": "2026/11/10 12:10"}
ISSUES = [
    issue("noc", "Closed", "10 10:40", "10 18:30", "10 18:30", 回線ID="osaka", **STATED),
    issue("noc", "Rejected", "10 14:00", "10 16:00", "10 16:00", 回線ID="osaka", **STATED),
    issue(
        "noc", "Closed", "11 10:00", "11 12:00", "11 12:00", 回線ID="本社", 原因="停電", **STATED
    ),
    issue("noc", "New", "11 10:00", "11 10:00"),
    issue("office", "Closed", "11 15:00", "11 17:00", "11 17:00", 回線ID="nara", **STATED),
    *(issue("noc", "Closed", "10 10:00", "12 11:00", "12 11:00", 回線ID="nara", **STATED),) * 3,
]
MAPPING = '[causes]\n"停電" = "customer"\n[circuits]\n"本社" = "kobe"\n'


@pytest.fixture(scope="module")
def redmine(tmp_path_factory):
    with redmine_with(tmp_path_factory.mktemp("redmine"), ISSUES) as server:
        yield server


def site_for(folder, redmine, key=KEY, more=""):
    settings = f'token = "{key}"\nfilter = "project_id=noc"\n{more}'
    tables = source(redmine.url, "redmine", more=settings)
    return SiteFolder(folder, contracts("osaka", "kobe", "nara"), tables=tables)


async def test_tickets_are_read_as_a_file_is_and_a_mended_mapping_brings_in_the_rest(
    redmine, tmp_path, monkeypatch
):
    monkeypatch.setattr("probes.sources.redmine.PAGE", 2)
    site = site_for(tmp_path, redmine)
    for new in (5, 0):  # a ticket that cannot be read costs no other, and is named each time
        result = await synced(site, SINCE, NOW)
        assert result.value.sources[0].new == new
        assert [each.where for each in result.problems] == ["noc 3, 原因"]
    assert 'left out "4", with no circuit named' in str(result.warnings)
    found = await november(site)
    assert outages(found["osaka"]) == [(*span("10 10:25", "10 12:10"), "carrier")]
    assert (found["osaka"].total, found["osaka"].outages[0].tickets) == (45733, ["1"])
    assert found["nara"].outages[0].tickets == ["6", "7", "8"]

    site = site_for(tmp_path, redmine, more='mapping = "mapping.toml"')
    site.write("mapping.toml", MAPPING)
    result = await synced(site, SINCE, NOW)
    assert (result.problems, result.value.sources[0].new) == ([], 1)
    assert outages((await november(site))["kobe"]) == [(*span("10 10:25", "10 12:10"), "customer")]


async def test_a_wrong_key_is_an_error_though_public_issues_would_be_listed(redmine, tmp_path):
    result = await synced(site_for(tmp_path, redmine, key="f" * 40), SINCE, NOW)
    assert "401; check the credentials" in result.value.sources[0].error
    assert result.value.sources[0].read == 0


def test_the_daemon_follows_a_ticket_as_it_changes(redmine, tmp_path):
    site = site_for(tmp_path, redmine, more='interval = "1s"')
    began = datetime.now(UTC).replace(microsecond=0) - timedelta(minutes=30)
    with site.daemon():
        fields = {"1": "osaka", "2": began.isoformat()}
        new = {"project_id": "noc", "subject": "down", "custom_field_values": fields}
        number = len(ISSUES) + 1
        redmine.call("POST", "/issues.json", {"issue": new})
        eventually(lambda: site.metric("up", circuit="osaka") == 0)
        assert site.metric("source_up", source="noc") == 1
        restored = {"3": (began + timedelta(minutes=20)).isoformat()}
        redmine.call("PUT", f"/issues/{number}.json", {"issue": {"custom_field_values": restored}})
        eventually(lambda: site.metric("up", circuit="osaka") != 0)
    assert KEY not in site.log.read_text()
