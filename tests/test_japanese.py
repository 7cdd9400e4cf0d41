"""Japanese has one word for each thing, and is there wherever English is."""

import re
from dataclasses import fields
from pathlib import Path
from typing import get_args

import pytest

import monitor
from monitor.evidence import fact_words
from probes.facts import Link, Published, Reason, Record
from tests.support.facts import at, correction, measured, ticket, window
from tests.support.sites import SiteFolder, tell

SOURCE = Path(monitor.__file__).parent
# A word that we do not use, as a pattern, and the glossary's word for it.
DISCARDED = {
    "今期|当料金月": "当月",
    "回線ID|回線 ID": "回線番号",
    "パケットロス|ロス率|(?<!パケット)損失率": "パケット損失率",
    "申告時刻|連絡日時": "申告日時",
    "未通知|通知の遅れ.*逸失額|申告遅れ|申告待ち": "未申告、申告の遅れ",
    "障害": "故障",
    "提供日": "利用日",
    "(?<!計算)明細": "計算書",
    "回線料金": "回線使用料",
    "目標": "基準値",
    "知った日時": "事業者が知った時刻",
    "インタフェース": "インターフェース",
    "入力元": "取得元",
    "監視では未確認": "監視で未確認",
    "算定の内訳": "計算根拠",
    "その他の区間": "冗長区間以外",
    "検知もない": "申告の記録がない",
}
READS_HEADERS = {"contracts_file.py"}  # it lists the words that other people use


@pytest.mark.parametrize(("discarded", "word"), DISCARDED.items(), ids=range(len(DISCARDED)))
def test_a_discarded_word_is_not_used(discarded, word):
    found = [
        f"{path.relative_to(SOURCE)}:{number}"
        for path in SOURCE.rglob("*")
        if path.suffix in (".py", ".html", ".txt") and path.name not in READS_HEADERS
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        if re.search(discarded, line)
    ]
    assert found == [], f"write {word}"


def test_every_field_and_state_of_a_fact_has_its_japanese():
    kinds = set(get_args(Record)) - {Published}  # it is of a month, and behind no outage
    names = {field.name for kind in kinds for field in fields(kind)}
    assert {"reported_at", "seen_at"} <= names
    assert names - fact_words.UNSAID - fact_words.FIELDS.keys() == set()
    assert (set(fact_words.STATES), {*fact_words.REASONS, Reason.NONE}) == (set(Link), set(Reason))


def english_in(text, *names):
    return set(re.findall(r"[A-Za-z]{2,}", text)) - set(names)


async def test_an_outages_facts_are_in_japanese(tmp_path):
    site = SiteFolder(tmp_path)
    facts = [
        *measured("10:00", "12:10"),
        ticket("10:00", "10:25", "12:10", "carrier", stamps=("reported_at", "restored_at")),
        window("11:00", "11:30", "2026-11-01 09:00", uid="W1"),
        correction("10:00", "12:10", known_at="10:05"),
    ]
    async with site.books() as books:
        await tell(books, facts, at("2026-12-02 00:00"))
    command = ("history", "osaka@2026-11-10 10:30")
    said = site.cli(*command, "--language", "ja").out
    assert "申告日時：2026-11-10 10:25:00" in said
    reason = ("the", "carrier", "report")
    assert english_in(said, "osaka", "ID", "JST", "SNMP", *reason) == set()
    english = " ".join(site.cli(*command).out.split())
    assert "only the helpdesk's stamps: reported at, restored at" in english


async def test_status_is_in_the_sites_language(tmp_path):
    site = SiteFolder(tmp_path, top='language = "ja"')
    async with site.books() as books:
        facts = [*measured("10:00", "12:10"), ticket("10:00", "10:25", "12:10")]
        await tell(books, [*facts, ticket("2026-12-01 10:00", number="T2")], at("2026-12-02 00:00"))
    site.cli("close", "--month", "2026-11")
    said = site.cli("status").out
    for expected in ("1回線が事業者へ未申告です", "当月の返還見込額は", "45,733円", "期限なし"):
        assert expected in said
    assert english_in(re.sub("`.*?`", "", said), "osaka", "KDDI", "JST") == set()
    assert "Not reported to the carrier: 1" in site.cli("status", "--language", "en").out
