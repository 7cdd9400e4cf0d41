"""Jira and ServiceNow, which cannot run here, against stand-ins."""

import pytest

from tests.sources.harness import contracts, november, outages, source, span, synced
from tests.sources.stand_ins import TOKEN, Jira, ServiceNow, serving
from tests.support.sites import SiteFolder, jst

SINCE, NOW = span("10 00:00", "13 18:00")
FAULT = span("10 10:25", "10 12:10")
SIGNED_IN = f'user = "noc"\ntoken = "{TOKEN}"\n'
CIRCUIT, END, OTHER_CIRCUIT = "customfield_1", "customfield_2", "customfield_3"
FIELDS = {CIRCUIT: "Circuit", END: "Outage end", OTHER_CIRCUIT: "Circuit"}
FIELDS |= {f"customfield_{number}": f"Team {number}" for number in range(10, 400)}


def site_for(folder, server, kind, more):
    tables = source(server.url, kind, more=more)
    return SiteFolder(folder, contracts("osaka", "kobe", "nara"), tables=tables)


async def tickets_on(site, circuit):
    return [number for each in (await november(site))[circuit].outages for number in each.tickets]


@pytest.fixture(params=["cloud", "data center"])
def jira(request, tmp_path):
    with serving(Jira(request.param == "cloud", FIELDS)) as server:
        credentials = SIGNED_IN if request.param == "cloud" else f'token = "{TOKEN}"\n'
        more = credentials + 'filter = "project = NOC order by priority"'
        server.answer.site = site_for(tmp_path, server, "jira", more)
        yield server.answer
        assert {each.method for each in server.requests} == {"GET"}


async def test_jira_issues_are_read_with_their_own_fields_over_every_page(jira):
    ended = {END: "2026-11-10T03:10:00.000+0000"}
    options = [{"value": "osaka", "id": "1"}, {"value": "kobe", "id": "2"}]
    text = {"type": "paragraph", "content": [{"type": "text", "text": word} for word in "nara"]}
    document = {"type": "doc", "version": 1, "content": [text]}
    jira.add("NOC-1", "10 10:25", "10 18:30", "10 18:30", **{CIRCUIT: options}, **ended)
    jira.add("NOC-2", "10 14:00", "10 18:30", "10 18:30", "Done", "Duplicate", **{CIRCUIT: "osaka"})
    jira.add("NOC-3", "10 10:25", "10 18:30", "10 12:10", **{OTHER_CIRCUIT: document})
    jira.add("HR-1", "10 15:00", "10 18:30", "10 18:30", **{CIRCUIT: "osaka"})
    result = await synced(jira.site, SINCE, NOW)
    assert (result.problems, result.value.sources[0].new) == ([], 4)
    for statement in (await november(jira.site)).values():
        assert outages(statement) == [(*FAULT, "carrier")]
    assert (await synced(jira.site, SINCE, NOW, again=True)).value.sources[0].new == 0


async def test_a_jira_issue_that_changes_is_read_again_and_the_change_is_listed(jira):
    jira.add("NOC-1", "10 10:25", "10 12:10", "10 12:10", **{CIRCUIT: "osaka"})
    await synced(jira.site, SINCE, NOW)
    jira.add("NOC-1", "10 10:25", "14 10:00", "10 12:10", "Done", "Won't Do", **{CIRCUIT: "osaka"})
    effects = (await synced(jira.site, SINCE, jst("2026-11-14 11:00"))).value.effects
    assert [(each.before, each.after) for each in effects.amounts] == [(45733, 0)]


async def test_an_issue_that_changes_between_two_pages_hides_no_other(jira):
    for number in range(1, 6):
        jira.add(f"NOC-{number}", "10 10:25", "10 12:10", "10 12:10", **{CIRCUIT: "osaka"})
    pages = []

    def edit_the_first():
        pages.append(None)
        if len(pages) == 2:  # the first of the 10th, which begins at 09:00 in Tokyo
            jira.add("NOC-1", "10 10:25", "13 17:00", "10 12:10", **{CIRCUIT: "osaka"})

    jira.after_page = edit_the_first
    await synced(jira.site, SINCE, NOW)
    assert await tickets_on(jira.site, "osaka") == [f"NOC-{number}" for number in range(1, 6)]


@pytest.mark.parametrize("lapses", ["at once", "meanwhile"])
async def test_credentials_that_jira_answers_with_nothing_are_an_error(jira, lapses):
    jira.add("NOC-1", "10 10:25", "10 12:10", "10 12:10", **{CIRCUIT: "osaka"})
    valid = jira.valid
    jira.after_page = lambda: setattr(jira, "valid", "another")
    if lapses == "at once":
        jira.after_page()
    assert "credentials" in (await synced(jira.site, SINCE, NOW)).value.sources[0].error
    jira.valid, jira.after_page = valid, lambda: None
    await synced(jira.site, SINCE, NOW)
    assert await tickets_on(jira.site, "osaka") == ["NOC-1"]


@pytest.fixture
def servicenow(tmp_path):
    with serving(ServiceNow()) as server:
        times = {"opened_at": FAULT[0], "resolved_at": FAULT[1], "sys_updated_on": FAULT[1]}
        for number in range(1, 6):
            server.answer.add(f"INC{number}", cmdb_ci=("9d385017", "osaka"), **times)
        server.answer.add("INC6", cmdb_ci=("1", "kobe"), category="printers", **times)
        server.answer.add("INC7", "Canceled", cmdb_ci=("2", "nara"), **times)
        server.answer.site = lambda more=SIGNED_IN: site_for(tmp_path, server, "servicenow", more)
        yield server.answer


async def test_incidents_are_read_in_utc_and_past_a_page_that_is_hidden(servicenow):
    servicenow.hidden = {"INC3", "INC4"}
    site = servicenow.site(SIGNED_IN + 'filter = "category=network^ORDERBYDESCnumber"')
    assert (await synced(site, SINCE, NOW)).problems == []
    found = await november(site)
    assert outages(found["osaka"]) == [(*FAULT, "carrier")]
    assert await tickets_on(site, "osaka") == ["INC1", "INC2", "INC5"]
    assert found["kobe"].outages == found["nara"].outages == []


@pytest.mark.parametrize("end", [jst("2026-11-10 11:30"), "2026-11-10 11:30:00"], ids=type)
async def test_a_time_field_is_in_utc_and_a_text_field_is_local(servicenow, end):
    times = {"opened_at": FAULT[0], "resolved_at": FAULT[1], "sys_updated_on": FAULT[1]}
    servicenow.add("INC8", cmdb_ci=("2", "nara"), u_outage_end=end, **times)
    await synced(site := servicenow.site(), SINCE, NOW)
    assert outages((await november(site))["nara"]) == [(*span("10 10:25", "10 11:30"), "carrier")]


@pytest.mark.parametrize(
    ("settings", "hidden", "said"),
    [
        (SIGNED_IN + 'filter = "catgory=network"', (), "the filter names catgory"),
        ('user = "noc"\npassword = "wrong"', (), '401 "User Not Authenticated"; check the cred'),
        (SIGNED_IN, [f"INC{number}" for number in range(8)], "may not read the incidents"),
    ],
    ids=["filter", "password", "roles"],
)
async def test_what_servicenow_passes_over_is_an_error(servicenow, settings, hidden, said):
    servicenow.hidden = hidden
    (copied,) = (await synced(servicenow.site(settings), SINCE, NOW)).value.sources
    assert said in copied.error
    assert copied.read == 0


async def test_a_paging_link_to_another_server_is_not_followed(servicenow):
    with serving(lambda _: (200, {"result": []})) as other:
        servicenow.next_host = other.url.removeprefix("http://")
        result = await synced(servicenow.site(), SINCE, NOW)
    assert "on another server" in result.value.sources[0].error
    assert other.requests == []
