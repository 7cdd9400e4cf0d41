"""Each form does what its command does, says what is wrong by field, and keeps what was typed."""

from datetime import timedelta

import pytest
from aiohttp import FormData

from monitor.evidence.maintenance import list_windows
from probes.facts import LinkEvent
from tests.support.facts import at, ticket
from tests.web.forms.desk import OUTAGE, failed, may, reported

TOLD, CORRECT = f"/told?outage={OUTAGE}", f"/correct?outage={OUTAGE}"
OSAKA, KOBE = "osaka/2026-05", "kobe/2026-05"
PACKAGE = "/package?carrier=KDDI&month=2026-05"
REBOOT = LinkEvent(circuit="osaka", event="reboot", at=at(may("12:08")))
TICKETS = "ticket,circuit,reported_at,restored_at\nT9,osaka,2026-05-12 10:00,2026-05-12 12:10\n"


async def test_a_report_starts_the_clock_and_carries_the_user_s_name(desk):
    desk = await desk(*failed("osaka"))
    page = await desk.send(TOLD, carrier_ticket="K-77", reported_at=may("10:00"))
    assert "Recorded that the carrier was told of osaka" in page.text
    assert (await desk.totals())["osaka"] == 80033
    (fact,) = await desk.facts("ticket")
    assert (fact["source"], "K-77" in fact["says"]) == ("page (sato)", True)


async def test_a_second_report_never_starts_the_clock_later(desk):
    desk = await desk(*failed("osaka"))
    await desk.send(TOLD, ticket="INC-1", reported_at=may("10:00"))
    assert (await desk.get(TOLD)).value("ticket") == "INC-1"
    for numbers in ({"ticket": "INC-1", "carrier_ticket": "K-77"}, {}):
        assert (await desk.send(TOLD, **numbers)).status == 200
        assert (await desk.totals())["osaka"] == 80033


async def test_a_report_after_the_line_came_back_makes_no_new_outage(desk):
    desk = await desk(*failed("osaka"))
    assert (await desk.send(TOLD, carrier_ticket="K-77")).status == 200
    outages = (await (await desk.client.get("/api/v1/outages")).json())["outages"]
    assert [(each["id"], each["end"]) for each in outages] == [
        (OUTAGE, "2026-05-12T12:10:00+09:00")
    ]


async def test_one_report_covers_a_whole_incident(desk):
    desk = await desk(*failed("osaka", "kobe"))
    page = await desk.send("/told?incident=kddi@20260512T0100Z", reported_at=may("10:00"))
    assert "told of 2 circuits" in page.text
    assert await desk.totals() == {"osaka": 80033, "kobe": 8003, "access": 0}


@pytest.mark.parametrize(
    ("path", "fields", "wrong", "says"),
    [
        (TOLD, {"reported_at": "soon <b>"}, "reported_at", "読み取れません"),
        (TOLD, {"reported_at": "2126-05-12 10:00"}, "reported_at", "未来の日時"),
        (TOLD, {"reported_at": may("10:00", day=11)}, "reported_at", "発生より前"),
        (TOLD, {"carrier_ticket": "OLD"}, "carrier_ticket", "別の故障"),
        (CORRECT, {"reason": " ", "cause": "customer"}, "reason", "入力してください"),
        (CORRECT, {"reason": "r", "known": "2126-05-12 10:00"}, "known", "未来の日時"),
        ("/maintenance?", {"circuit": "osak", "whose": "ours", "length": "60"}, "circuit", "osak"),
        (
            "/maintenance?",
            {"circuit": "osaka", "whose": "ours", "start": may("10:00"), "end": may("09:00")},
            "end",
            "開始日時より後",
        ),
        ("/claims?", {"step": "filed", "claim": OSAKA, "on": "2126-01-01"}, "on", "未来の日付"),
    ],
)
async def test_an_error_is_beside_its_field_and_what_was_typed_stays(
    desk, path, fields, wrong, says
):
    old = ticket(may("10:00", 20), may("10:00", 20), may("10:01", 20), number="OLD")
    desk = await desk(*reported("osaka"), old)
    before = desk.ledger()
    page = await desk.send(f"{path}&lang=ja", **fields)
    assert (page.status, page.value(wrong)) == (400, fields[wrong])
    assert says in page.error(wrong)
    assert "--" not in page.text
    assert desk.ledger() == before


async def test_maintenance_of_two_hours_from_now_and_its_cancellation(desk):
    desk = await desk()
    await desk.send("/maintenance", circuit="osaka, kobe", whose="ours", length="120")

    async def windows(circuit):
        return (await list_windows(desk.state.books, circuit, at("2126-01-01 00:00"))).value

    (window,) = await windows("kobe")
    assert (window.span.end - window.span.start, window.cause) == (timedelta(hours=2), "customer")
    uid = (await desk.get("/maintenance?circuit=kobe")).value("cancel")
    await desk.send("/maintenance?circuit=kobe", cancel=uid)
    assert (len(await windows("osaka")), await windows("kobe")) == (1, [])


async def test_a_correction_shows_its_money_first_and_only_what_was_shown_is_confirmed(desk):
    desk = await desk(*reported("osaka"))
    await desk.send("/close?month=2026-05")
    before, shorter = desk.ledger(), {"reason": "the carrier's log", "end": may("11:00")}
    page = await desk.send(CORRECT, **shorter)
    assert "80,033 JPY 38,111 JPY −41,922" in page.text
    seen = page.value("confirm")
    page = await desk.send(CORRECT, **shorter, standing="dismiss", confirm=seen)
    assert "80,033 JPY 0 JPY −80,033" in page.text
    assert desk.ledger() == before
    page = await desk.send(CORRECT, **shorter, confirm=seen)
    assert "osaka 2026-05 is now revision 2: 38,111 JPY" in page.text
    (fact,) = await desk.facts("correction")
    assert "sato" in fact["says"]


async def upload(desk, content, name="../障害 <1>.csv", **fields):
    data = FormData({"form_key": desk.key, "kind": "tickets", **fields}, quote_fields=False)
    data.add_field("file", content, filename=name)
    return await desk.post("/upload", data)


async def test_a_file_has_its_dry_run_first(desk):
    desk = await desk(*failed("osaka"))
    before = desk.ledger()
    page = await upload(desk, TICKETS.encode())
    assert "1 read, 1 would be new" in page.text
    assert "0 JPY 80,033 JPY +80,033" in page.text
    again = {"kind": "tickets", "held": page.value("held"), "confirm": page.value("confirm")}
    assert "Not recorded yet" in (await desk.send("/upload", **again, timezone="UTC")).text
    assert desk.ledger() == before
    assert "1 read, 1 new" in (await desk.send("/upload", **again)).text
    assert (await desk.totals())["osaka"] == 80033
    assert [each["source"] for each in await desk.facts("ticket")] == ["障害 _1_.csv:2 (sato)"]


async def test_a_file_s_error_names_its_line_and_the_form_s_field_and_keeps_the_file(desk):
    desk = await desk(*failed("osaka"))
    page = await upload(desk, TICKETS.replace("2026-05-12", "05/12/2026").encode(), "t.csv")
    assert page.status == 400
    assert "t.csv:2" in page.text
    assert "“Order of dates”" in page.text
    assert "--" not in page.text
    assert "/tmp" not in page.text
    page = await desk.send("/upload", kind="tickets", held=page.value("held"), date_order="mdy")
    assert "+80,033" in page.text
    assert (await upload(desk, b"x" * (5 << 20))).status == 413


async def test_a_month_that_has_not_ended_is_not_closed(desk):
    desk = await desk(*reported("osaka"))
    page = await desk.send("/close?month=2126-01")
    assert (page.status, "does not end until" in page.text) == (400, True)
    assert "`" not in page.text
    assert "3 of 3 closed" in (await desk.send("/close?month=2026-05")).text


async def test_several_claims_move_together_or_not_at_all(desk):
    desk = await desk(*reported("osaka", "kobe"))
    both = ("claim", OSAKA), ("claim", KOBE)
    await desk.send("/claims", *both, step="filed", note="by post")
    before, amounts = desk.ledger(), {f"amount of {OSAKA}": "８０，０３３円"}
    for bad in ("", "0", "$8003", "8003.5"):
        page = await desk.send(
            "/claims", *both, step="credited", **amounts, **{f"amount of {KOBE}": bad}
        )
        assert page.error(f"amount of {KOBE}")
        assert page.value(f"amount of {OSAKA}") == "８０，０３３円"
    amounts[f"amount of {KOBE}"] = "8,000"
    page = await desk.send("/claims", both[0], step="credited", **amounts)
    assert "Tick this claim" in page.error(f"amount of {KOBE}")
    assert desk.ledger() == before
    assert "3 JPY short" in (await desk.send("/claims", *both, step="credited", **amounts)).text
    claims = await desk.claims()
    assert [claims[each]["credited"] for each in (OSAKA, KOBE)] == ["80033", "8000"]
    assert [each["author"] for each in claims[KOBE]["steps"]] == ["sato", "sato"]


async def test_claims_with_no_deadline_are_listed_and_a_contract_s_outages_share_a_row(desk):
    outages = [
        ticket(
            may("10:00", day),
            may("10:00", day),
            may("10:40", day),
            number=f"A{day}",
            circuit="access",
        )
        for day in (12, 13, 14)
    ]
    desk = await desk(*reported("osaka"), *outages)
    page = await desk.get("/claims?all=1")
    assert "no deadline 80,033 JPY Due" in page.text
    (row,) = [each for each in page.source.split("<tr>") if "outage of" in each]
    assert row.count('type="checkbox"') == 3
    assert "80,033" in (await desk.get(f"/letter?claim={OSAKA}")).text


async def test_a_package_warns_of_what_it_leaves_out_and_is_filed_only_as_it_was_seen(desk):
    desk = await desk(*reported("osaka", "kobe"), REBOOT)
    assert "80,033 JPY 80,033 in doubt Due" in (await desk.get("/claims")).text
    page = await desk.get(PACKAGE)
    assert "80,033 JPY is still in doubt, and is left out" in page.text
    assert "Total 8,003 JPY" in page.text
    assert "80,033円 は要確認" in (await desk.get(f"{PACKAGE}&lang=ja")).text
    entry = (await desk.get("/review")).value("entry")
    await desk.send("/review", entry=entry, reason="KDDI confirms it")
    assert "by sato: KDDI confirms it" in (await desk.get("/review?all=1")).text
    stale = await desk.send(PACKAGE, contents=page.value("contents"))
    assert (stale.status, (await desk.claims())[KOBE]["status"]) == (400, "due")
    assert "Total 88,036 JPY" in stale.text
    await desk.send(PACKAGE, contents=stale.value("contents"))
    assert [each["status"] for each in (await desk.claims()).values()] == ["filed", "filed"]
    assert "There is no package to make" in (await desk.get(PACKAGE)).text
