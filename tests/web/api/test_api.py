"""One real daemon. KDDI at 343,000 a month: 1 h earns 10% + 1/90 = 38,111, and 2 h 80,033."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from aiohttp.test_utils import TestClient, TestServer
from hypothesis import given
from hypothesis import strategies as st
from openapi_spec_validator import validate

from monitor.state import DaemonState
from monitor.web.app import make_app
from tests.support.processes import eventually
from tests.support.sites import SiteFolder
from tests.web.api.client import DOCUMENT, Api

AWKWARD = "大阪/本社 {1}@50%?"
NAMES = [AWKWARD, "corrected", "down", "fuzzed", "late"]
CONTRACTS = (
    "contract,circuit,tariff,line_charge,start,carrier_id\n"
    + "".join(f"{n},{n},kddi-area-ethernet,343000,2025-04-01,K-{i}\n" for i, n in enumerate(NAMES))
    + "access,access,arteria-access,70000,2025-04-01,\n"
)
CIRCUITS = "circuit,device,interface,auth,labels\nspare,,,,site=Kobe\n"
OUTAGE = f"{AWKWARD}@20260510T010000Z"


def in_may(circuit, restored="11:00"):
    times = {"started_at": "10:00", "reported_at": "10:00", "restored_at": restored}
    return {"ticket": "T1", "circuit": circuit} | {k: f"2026-05-10 {v}" for k, v in times.items()}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    api = Api(SiteFolder(tmp_path_factory.mktemp("api"), CONTRACTS, CIRCUITS))
    ago = [(datetime.now(UTC) - timedelta(hours=hours)).isoformat() for hours in (4, 1)]
    rows = [
        ",".join(in_may("")),
        *(",".join(in_may(name).values()) for name in (AWKWARD, "corrected", "fuzzed", "late")),
        f"T2,down,{ago[0]},,",
        f"T3,access,{ago[0]},{ago[0]},{ago[1]}",
    ]
    api.site.load("tickets", "\n".join(rows))
    assert api.site.cli("close").code == 0
    with api.site.daemon():
        yield api
    assert "Traceback" not in api.site.log.read_text()


def test_the_committed_document_is_valid_and_is_the_one_served(api):
    validate(DOCUMENT)
    served = json.loads(api.site.request("/api/v1/openapi.json")[1])
    assert served == DOCUMENT, "run: python -m monitor.web.api.openapi > docs/openapi.json"


@pytest.mark.parametrize("kind", ["latency", "tickets", "maintenance"])
def test_the_documents_examples_are_accepted(api, kind):
    body = DOCUMENT["paths"][f"/api/v1/{kind}"]["post"]["requestBody"]
    (example,) = body["content"]["application/json"]["schema"]["examples"]
    answer = api.ok(f"/{kind}", body=example)
    assert answer == {"accepted": 1, "unknown_circuits": ["osaka-1"], "warnings": []}


def test_the_overview_is_what_status_prints(api):
    overview = eventually(lambda: (found := api.ok("/overview"))["deadlines"] and found)
    assert overview["circuits"] == {"up": 0, "down": 1, "unknown": 6, "unreported": 1}
    (down,) = overview["down"]
    assert (down["circuit"], down["outage"]["tickets"]) == ("down", ["T2"])
    assert api.ok("/outages/{outage}", down["outage"]["id"])["outage"]["end"] is None
    printed = api.site.json("status")
    assert printed.keys() == overview.keys()
    assert printed["circuits"] == overview["circuits"]
    assert [c["id"] for c in printed["deadlines"]] == [c["id"] for c in overview["deadlines"]]


@pytest.mark.parametrize(
    ("query", "count", "names"),
    [
        ({"limit": 2}, 7, ["down", "access"]),
        ({"limit": 2, "offset": 5}, 7, ["spare", AWKWARD]),
        ({"offset": 10**30}, 7, []),
        ({"state": "down"}, 1, ["down"]),
        ({"search": "本社　大阪"}, 1, [AWKWARD]),
        ({"search": "ｋ－４"}, 1, ["late"]),
        ({"search": "site=kobe"}, 1, ["spare"]),
        ({"search": "arteria", "state": "down"}, 0, []),
    ],
)
def test_circuits_are_searched_and_paged_with_the_worst_first(api, query, count, names):
    page = api.ok("/circuits", **query)
    assert (page["count"], [each["circuit"] for each in page["circuits"]]) == (count, names)


def test_an_awkward_name_works_everywhere(api):
    assert api.ok("/circuits/{circuit}", AWKWARD)["periods"][0]["contract"] == AWKWARD
    assert api.ok("/circuits/{circuit}", "K-0")["circuit"] == AWKWARD
    (outage,) = api.ok("/outages", circuit=AWKWARD, month="2026-05")["outages"]
    assert (outage["id"], outage["seconds"]) == (OUTAGE, "3600")
    assert api.ok("/outages", circuit=AWKWARD, month="2026-06") == {"count": 0, "outages": []}
    assert [f["kind"] for f in api.ok("/outages/{outage}", OUTAGE)["facts"]] == ["ticket"]
    (statement,) = api.ok("/statements/{month}", "2026-05", contract=AWKWARD)["statements"]
    assert statement["total"] == "38111"
    assert statement == api.site.statements("2026-05")[AWKWARD]
    (claim,) = api.ok("/claims", contract=AWKWARD)["claims"]
    assert (claim["id"], claim["amount"]) == (f"{AWKWARD}/2026-05", "38111")


def test_statements_are_paged_by_contract(api):
    page = api.ok("/statements/{month}", "2026-05", limit=2, offset=1)
    assert page["count"] == 6
    assert [each["contract"] for each in page["statements"]] == ["corrected", "down"]
    assert api.ok("/statements/{month}", "2020-01")["count"] == 0


def test_claims_are_those_that_the_command_lists(api):
    assert api.site.cli("claims", "credited", "fuzzed/2026-05", "--amount", "999999").code == 0
    wanted, every = (
        [claim["id"] for claim in api.ok("/claims", all=flag)["claims"]] for flag in (False, True)
    )
    assert wanted == [claim["id"] for claim in api.site.json("claims")]
    assert wanted[0].startswith("access/")
    assert set(every) - set(wanted) == {"fuzzed/2026-05"}


def total(api, contract):
    return api.ok("/statements/{month}", "2026-05", contract=contract)["statements"][0]["total"]


def test_a_late_ticket_revises_a_closed_statement_with_no_command_run(api):
    assert total(api, "late") == "38111"
    api.ok("/tickets", body=in_may("late", restored="12:00"))
    eventually(lambda: total(api, "late") == "80033")


def test_a_correction_is_stored_shown_and_priced(api):
    asked = {"outage": "corrected@2026-05-10 10:30", "reason": "事業者の報告書", "author": "noc"}
    (outage,) = api.ok("/corrections", body=asked | {"end": "2026-05-10 12:00"})["outages"]
    assert outage["end"] == "2026-05-10T12:00:00+09:00"
    last = api.ok("/outages/{outage}", outage["id"])["facts"][-1]
    assert (last["kind"], last["source"]) == ("correction", "http")
    assert "事業者の報告書" in last["says"]
    eventually(lambda: total(api, "corrected") == "80033")

    api.ok("/corrections", body=asked | {"dismissed": True})
    assert api.ok("/outages", circuit="corrected")["count"] == 0
    assert api.ok("/outages", circuit="corrected", dismissed=True)["count"] == 1


@pytest.mark.parametrize(
    ("change", "status", "complaint"),
    [
        ({}, 400, "changes nothing"),
        ({"cause": "gremlins"}, 400, "cause: Input should be 'carrier'"),
        ({"dismissed": "no"}, 400, "dismissed: "),
        ({"dismiss": True}, 400, "dismiss: is not known"),
        ({"dismissed": True, "reason": " "}, 400, "reason: is blank"),
        ({"dismissed": True, "reason": "\ud800"}, 400, "body: "),
        ({"end": "2026-05-10 09:00"}, 400, "not be after the start"),
        ({"end": "2199-01-01 00:00"}, 400, "in the future"),
        ({"start": "0001-01-01T00:00:00+09:00"}, 400, "start: "),
        ({"known_at": 1778374800}, 400, "known_at: "),
        ({"dismissed": True, "outage": "late@2026-05-11 10:00"}, 404, "had no outage"),
    ],
)
def test_a_bad_correction_is_refused_and_not_stored(api, change, status, complaint):
    found, answer = api.call("/corrections", body={"outage": OUTAGE, "reason": "r"} | change)
    assert (found, complaint in answer["problems"][0]) == (status, True), answer
    assert len(api.ok("/outages/{outage}", OUTAGE)["facts"]) == 1


@pytest.mark.parametrize(
    ("path", "name", "query", "status"),
    [
        ("/circuits/{circuit}", "nowhere", {}, 404),
        ("/circuits/{circuit}", "\0", {}, 404),
        ("/circuits/{circuit}", "late", {"circuit": "down"}, 400),
        ("/circuits", None, {"limit": 0}, 400),
        ("/circuits", None, {"serach": "x"}, 400),
        ("/outages", None, {"circuit": "nowhere"}, 404),
        ("/outages", None, {"circuit": ""}, 400),
        ("/outages", None, {"month": "2026-13"}, 400),
        ("/outages", None, {"month": "2199-12"}, 200),
        ("/outages/{outage}", "late", {}, 404),
        ("/outages/{outage}", "late@00010101T000000Z", {}, 404),
        ("/outages/{outage}", "late@20260510Z", {}, 404),
        ("/outages/{outage}", "late@20260510+09Z", {}, 404),
        ("/statements/{month}", "last", {}, 400),
        ("/statements/{month}", "２０２６-05", {}, 400),
        ("/statements/{month}", "2199-12", {}, 200),
        ("/statements/{month}", "2026-05", {"contract": "nobody"}, 404),
        ("/claims", None, {"contract": "\0"}, 404),
        ("/claims", None, {"contract": b"\xff"}, 404),
    ],
)
def test_an_odd_request_gets_a_fitting_status(api, path, name, query, status):
    assert api.call(path, name, **query)[0] == status


def test_an_unknown_route_or_method_is_answered_in_json(api):
    for path, body, status in (("nothing", None, 404), ("overview", {}, 405)):
        found, text = api.site.request(f"/api/v1/{path}", body)
        assert (found, "openapi.json" in json.loads(text)["error"]) == (status, True)


TIMES = st.one_of(
    st.none(),
    st.text(max_size=12),
    st.datetimes().map(str),
    st.times().map(lambda time: f"2026-05-10 {time}"),
)


@given(start=TIMES, end=TIMES, known_at=TIMES, reason=st.text(max_size=9), when=TIMES)
def test_no_correction_of_a_real_outage_is_a_server_error(api, start, end, known_at, reason, when):
    api.call("/outages/{outage}", f"fuzzed@{when}")
    body = {"start": start, "end": end, "known_at": known_at, "reason": reason}
    api.call("/corrections", body=body | {"outage": "fuzzed@20260510T010000Z"})


async def test_a_daemon_with_no_board_gives_no_figure_for_the_site(tmp_path):
    async with SiteFolder(tmp_path).books() as books:
        daemon_state = DaemonState(books)
        async with TestClient(TestServer(make_app(daemon_state), host="127.0.0.1")) as client:
            for daemon_state.on_duty in (False, True):
                assert (await client.get("/api/v1/overview")).status == 503
            await daemon_state.cache.update(books, datetime.now(UTC))
            assert (await client.get("/api/v1/overview")).status == 200
