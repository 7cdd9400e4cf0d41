"""One claim for each carrier and month. harness.py works out the amounts."""

import html
import os
import re
import subprocess
import sys
from decimal import Decimal

import pytest
from pypdf import PdfReader

from monitor.claims.document import render
from monitor.claims.packaging import package_for, record_package_filed
from monitor.closing.adjustments import adjust_statement
from monitor.rating.period import Month
from probes.facts import Section
from probes.parsing.problems import InputError
from tests.claims.harness import CONTRACTS
from tests.support.facts import correction, reading, watch
from tests.support.processes import CIRCUIT_SLA
from tests.support.sites import SiteFolder

NOVEMBER = Month(2026, 11)
MORE = """kobe,kobe,kddi-area-ethernet,343000,2025-04-01,10%,K-205
idle,idle,kddi-area-ethernet,50000,2025-04-01,10%,K-999
"""
TOP = """organisation = "Example <b>Co.</b>"
claims.contact = "Network operations\\n03-0000-0000"
claims.departments.kddi = "法人サービス部"
"""
KDDI = ("claims", "package", "--carrier", "KDDI", "--month", "2026-11")


@pytest.fixture
def site(tmp_path):
    return SiteFolder(tmp_path, CONTRACTS + MORE, top=TOP)


async def seen_outage(desk, circuit, day, end, number, **more):
    """An outage from 10:00 that polls saw and a ticket reported, so that it has no doubt."""
    start, end = f"{day} 10:00", f"{day} {end}"
    states = (("11-01 00:00", "up"), (start, "down"), (end, "up"))
    polls = (reading(f"2026-{time}", state, circuit=circuit) for time, state in states)
    await desk.tell(watch("2026-11-01 00:00", "2026-12-02 00:00"), *polls)
    await desk.outage(circuit, start, end, number, **more)


@pytest.fixture
async def november(desk):
    """osaka, told an hour late, earns 38,111, and kobe 80,033. SoftBank owes 70,000."""
    desk.at("12-02 09:00")
    late = {"reported": "2026-11-10 11:00", "summary": "night shift slept"}
    await seen_outage(desk, "osaka", "11-10", "12:00", "INC-7", **late)
    await desk.outage("osaka", "11-03 10:00", "11-03 15:00", "INC-2", cause="customer")
    await seen_outage(desk, "kobe", "11-12", "12:00", "INC-8", carrier_ticket="KD-55")
    await seen_outage(desk, "singapore", "11-12", "11:00", "INC-9")
    await desk.tell(
        correction("10:00", "12:00", made="13:00", section=Section.REDUNDANT, author="noc-2")
    )
    await desk.close()
    return desk


async def package(desk, carrier="KDDI"):
    return await package_for(desk.books, carrier, NOVEMBER, desk.now)


async def text_of(desk, language="en"):
    markup = render((await package(desk)).value, "html", language).decode()
    body = re.sub(r"<[^>]+>", " ", markup.partition("<body")[2])
    return html.unescape(re.sub(r"[ \n]+", " ", body))


async def adjust(desk, contract, amount):
    await adjust_statement(
        desk.books,
        contract,
        NOVEMBER,
        Decimal(amount),
        desk.now,
        reason="the boss said so",
        author="",
    )
    await desk.tell()


@pytest.mark.parametrize(
    ("language", "wanted"),
    [
        (
            "en",
            "No. SLA-202611-|2 December 2026|KDDI|法人サービス部|Example <b>Co.</b>|03-0000-0000"
            "|before tax 118,144 JPY|Tax 11,814 JPY|with tax 129,958 JPY"
            "|K-205|80,033 JPY 8,003 JPY|K-104|38,111 JPY 3,811"
            "|Annex 1: circuit K-205|× 20% = 68,600|application (8)|SNMP polls|KD-55"
            "|Annex 2: circuit K-104|× 10% = 34,300|10:00:00 2026-11-10 11:00:00 2026-11-10 12:00",
        ),
        (
            "ja",
            "文書番号：SLA-202611-|2026年12月2日|KDDI株式会社 法人サービス部　御中|拝啓|敬具|記"
            "|（税抜） 118,144円|消費税相当額 11,814円|（税込） 129,958円|回線番号|以上"
            "|別紙1|K-205|別紙2|K-104|料金表第1表 適用(8)|日本標準時",
        ),
    ],
)
async def test_it_has_a_cover_a_table_and_each_contract_that_earns(november, language, wanted):
    text = await text_of(november, language)
    assert re.search(".*".join(map(re.escape, wanted.split("|"))), text), text
    assert (await package(november)).warnings == []


@pytest.mark.parametrize("language", ["en", "ja"])
async def test_it_holds_nothing_internal_and_no_admission(site, november, language):
    await adjust(november, "osaka", 500)
    private = ["slept", "noc-2", "carrier's report", "INC-2", "41,922", "boss", "IE-881", "検知"]
    text = await text_of(november, language)
    assert [word for word in [*private, "K-999", "osaka"] if word in text] == []
    assert "118,644" in text
    assert "explain its manual adjustment" in str((await package(november)).warnings[0])
    for form in ("html", "csv", "table"):
        flags = ("--carrier", "KDDI", "--language", language, "--format", form)
        copy = site.cli("report", "--month", "2026-11", *flags).out
        assert "38,611" in copy or "38611" in copy
        assert [word for word in private if word in copy] == []


async def test_a_carriers_copy_spends_no_page_on_a_contract_that_earns_nothing(site, november):
    copy = site.cli("report", "--month", "2026-11", "--carrier", "KDDI", "--format", "html").out
    assert re.findall(r"<h2>(\w+) <span", copy) == ["kobe", "osaka"]


async def test_what_was_filed_is_not_claimed_again_but_a_change_is(november):
    first = (await package(november)).value
    filed = (await record_package_filed(november.books, first, november.now)).value
    assert [(each.status, each.events[-1].note) for each in filed] == [("filed", first.number)] * 2
    with pytest.raises(InputError, match=r"(?s)nothing to ask of KDDI.*filed on 2026-12-02"):
        await package(november)

    await adjust(november.at("12-09 09:00"), "osaka", 1000)
    second = (await package(november)).value
    assert [(item.claim_id, item.asked) for item in second.items] == [("osaka/2026-11", 39111)]
    assert second.number != first.number
    assert "replaces our claim of 2 December 2026 for 38,111 JPY" in await text_of(november)


async def test_a_shortfall_cites_the_first_filing_and_a_withdrawal_is_stated(november):
    await record_package_filed(november.books, (await package(november)).value, november.now)
    await november.at("12-10 09:00").step("kobe/2026-11", "credited", credited="68600")
    await adjust(november, "osaka", -38111)
    text = await text_of(november)
    assert "before tax 11,433 JPY Tax 1,143 JPY" in text
    assert "First claimed on 2 December 2026. This is the rest of 80,033 JPY" in text
    assert "We withdraw our claim of 2 December 2026 for 38,111 JPY" in text
    assert "Annex 2" not in text

    await november.step("kobe/2026-11", "credited", credited="80033")
    assert "Withdrawal of our claim for November 2026" in await text_of(november)


async def test_what_is_in_doubt_is_left_out_and_named_and_is_claimed_once_settled(november):
    # A ticket alone adds another 10% at kobe, and gives idle its only refund.
    await november.outage("kobe", "11-20 10:00", "11-20 11:00", "INC-20")
    await november.outage("idle", "11-20 10:00", "11-20 11:00", "INC-21")
    made = await package(november)
    assert [item.asked for item in made.value.items] == [80033, 38111]
    assert [(each.where, each.what) for each in made.warnings if "left out" in each.what] == [
        ("idle/2026-11", "5,555 JPY is still in doubt, and is left out"),
        ("kobe/2026-11", "34,300 JPY is still in doubt, and is left out"),
    ]
    text = await text_of(november)
    assert [word for word in ("doubt", "INC-20", "11-20", "K-999") if word in text] == []

    await record_package_filed(november.books, made.value, november.now)
    await november.outage("kobe", "11-20 10:00", "11-20 11:00", "INC-20", cause="carrier")
    assert [item.asked for item in (await package(november)).value.items] == [114333]
    assert "replaces our claim of 2 December 2026 for 80,033 JPY" in await text_of(november)


async def test_an_expired_claim_is_left_out_and_named(november):
    november.now = november.now.replace(year=2027, month=1)
    with pytest.raises(InputError, match="singapore/2026-11: is left out: its deadline passed"):
        await package(november, "softbank")


async def test_a_credit_far_above_the_claim_is_queried(site, november):
    ran = site.cli("claims", "credited", "osaka/2026-11", "--amount", "381110")
    assert "381,110 is far above the claim of 38,111" in ran.err
    assert "far above" not in site.cli("claims", "credited", "osaka/2026-11", "--amount", 38112).err


async def test_a_filing_of_part_of_a_claim_is_recorded_as_that(site, november):
    assert "not a part" in site.cli("claims", "filed", "osaka/2026-11", "--amount", 40000).err
    assert site.cli("claims", "filed", "osaka/2026-11", "--amount", 34300).code == 0
    assert (await november.claims())["osaka/2026-11"].filed_amount == 34300


async def test_the_command_writes_the_file_and_records_nothing_unless_told(site, november):
    path = site.folder / "kddi.html"
    ran = site.cli(*KDDI, "--output", path, "--number", "NW-26-041")
    assert "NW-26-041, which asks for 118,144 JPY" in ran.out
    assert "Example &lt;b&gt;Co." in path.read_text()
    assert (await november.claims())["kobe/2026-11"].status == "due"
    assert site.cli(*KDDI, "--output", path, "--filed").code == 0
    assert (await november.claims())["kobe/2026-11"].status == "filed"
    assert "html, pdf" in site.cli(*KDDI, "--output", "kddi.docx").err


async def test_the_pdf_is_a4_with_japanese_text(site, november):
    ran = site.cli(*KDDI, "--language", "ja", "--output", site.folder / "kddi.pdf")
    assert (ran.code, ran.err) == (0, "")
    pdf = PdfReader(site.folder / "kddi.pdf")
    cover, *annexes = (page.extract_text() for page in pdf.pages)
    assert "料金返還のご請求" in cover
    assert "129,958" in cover
    assert 1 <= len(annexes) <= 2
    assert [round(side) for side in pdf.pages[0].mediabox[2:]] == [595, 842]


@pytest.mark.slow
async def test_a_missing_japanese_font_is_named_and_no_file_is_written(site, november):
    latin = subprocess.check_output(["fc-match", "-f", "%{file}", "DejaVu Sans"], text=True)
    (site.folder / "fonts").mkdir()
    (site.folder / "fonts/latin.ttf").symlink_to(latin)
    folders = f"<dir>{site.folder}/fonts</dir><cachedir>{site.folder}/cache</cachedir>"
    fonts = site.write("fonts.conf", f"<fontconfig>{folders}</fontconfig>")
    path = site.folder / "kddi.pdf"
    ran = subprocess.run(
        [CIRCUIT_SLA, *KDDI, "--language", "ja", "--output", path, "--config", site.config],
        env=os.environ | {"FONTCONFIG_FILE": str(fonts)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (ran.returncode, path.exists()) == (1, False)
    assert "fonts-noto-cjk" in ran.stderr


async def test_without_the_extra_a_pdf_says_how_to_get_it(site, november, monkeypatch):
    monkeypatch.setitem(sys.modules, "weasyprint", None)
    ran = site.cli(*KDDI, "--output", site.folder / "kddi.pdf")
    assert (ran.code, "pip install '.[pdf]'" in ran.err) == (1, True)
