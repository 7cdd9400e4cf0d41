"""`tariffs` as an operator uses it, and files that are wrong in every way."""

import json
import tomllib
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from random import Random

import pytest

from monitor.tariffs.tariff import TariffFile, parse_tariff
from probes.parsing.problems import InputError
from tests.rating.months import ACCESS, CATALOG, KDDI, SHINETSU, SOFTBANK, down, month, published
from tests.support.sites import cli

EXAMPLES = Path(__file__).parents[2] / "config" / "tariffs"


def bands(*each, rule="restoration"):
    tables = ", ".join(f'{{ {band}, share = "10%" }}' for band in each)
    return f"rules.{rule}.bands = [{tables}]"


CLAIM = 'claim = { clause = "1", after = "period", within = 30, unit = "days", '
VERSION = "[[versions]]\nvalid_from = 2026-04-01\n"
WRONG = [
    (bands('from = "1h", below = "2h"', 'from = "3h"'), "there is a gap between"),
    (bands('from = "1h", below = "3h"', 'from = "2h"'), "overlap"),
    (bands('from = "1h", up_to = "2h"', 'from = "2h"'), "overlap at exactly 2 h"),
    (bands('from = "1h", below = "2h"', 'above = "2h"'), "gap at exactly 2 h"),
    (bands('from = "1h", below = "2h"'), "gap beyond 2 h"),
    (bands('from = "90%", below = "99%"', rule="availability"), "gap beyond 90%"),
    (bands('below = "99%", plus = "1%", per = "1%"', rule="availability"), "give beyond"),
    (bands('from = "1h", plus = "1%", per = "1h", beyond = "2h"'), "put beyond"),
    (bands('from = "1h", plus = "1%", per = "0s"'), "per above zero"),
    (bands('from = "1h", round_up = true'), "with plus and per only"),
    (bands("from = 60"), "with its unit"),
    (bands('form = "1h"'), "did you mean from"),
    ('rules.latency.bands = [{ above = "10ms", share = 0.1 }]', "percentage or a fraction"),
    ('rules.latency.bands = [{ above = "10ms", share = "30/1" }]', "at most 100%"),
    ('rules.latency.bands = [{ above = "10ms", share = "1/0" }]', "percentage or a fraction"),
    ("rules.latencey = false", "did you mean latency"),
    ("rules.latency.voided = false", "not known"),
    ("readings.R70 = false", "nothing of that name"),
    ("taxible = false", "did you mean taxable"),
    ("[rule.latency]", "did you mean rules"),
    ("rules.availability = false", "readings.R6 = false"),
    ("rules.restoration = false", "line_yields_to"),
    ("rules.restoration.causes = []", "causes"),
    ('rules.restoration.causes = ["carier"]', "carier"),
    ('rules.restoration.base = ["line_rate", "billed_line"]', "each once"),
    ("rules.waiver.block_causes = []", "together"),
    ("rules.latency.months_running = true", "whole number"),
    (CLAIM + 'holidays = "JP" }', "business_days"),
    (CLAIM + 'rules = ["outage"] }', "claim.rules"),
    ('readings.R19.default = "never shown"', "give when"),
    ('readings.R7.changes.currency = "USD"', "rules, cap, claim, chronic and damages only"),
    ('readings."two words" = { default = "x", when = "always" }', "rename"),
    ('timezone = "Tokyo"', "IANA"),
    ("valid_from = 0", "write a date"),
    ('valid_from = "2026-04-01"', "without quotes"),
    ("valid_from = 2026-04-01\nvalid_until = 2026-03-31", "ends before it begins"),
    ("versions = []", "[[versions]]"),
    ("[[versions]]\nvalid_until = 2026-03-31", "valid_from"),
    ("[[versions]]\nvalid_from = 0001-01-01", "valid_from"),
    (VERSION + "valid_until = 9999-12-31", "valid_until"),
    (VERSION + 'currency = "USD"', "currency"),
    (VERSION + VERSION, "overlap"),
    (VERSION + "valid_until = 2026-05-01\n[[versions]]\nvalid_from = 2026-05-01", "overlap"),
    ("valid_until = 2026-03-31\n" + VERSION, "outside the file's own dates"),
    ("name = ", "not valid TOML"),
    ("x = " + "[" * 500 + "]" * 500, "nested"),
]


@pytest.mark.parametrize(("text", "complaint"), WRONG, ids=[text[:70] for text, _ in WRONG])
def test_a_wrong_file_is_refused_with_its_name_and_the_reason(tmp_path, text, complaint):
    path = tmp_path / "own.toml"
    path.write_text(f'extends = "{KDDI}"\n{text}')
    ran = cli("tariffs", "validate", path)
    assert (ran.code, ran.out) == (2, "")
    assert "own.toml" in ran.err
    assert complaint in " ".join(ran.err.split())


@pytest.mark.parametrize(
    ("files", "complaint"),
    [
        ({"a": 'extends = "kddi"'}, "'kddi' is unknown"),
        ({"a": "extends = [1]"}, "is unknown"),
        ({"a": 'extends = "b"', "b": 'extends = "a"'}, "leads back"),
        ({f"t{n}": f'extends = "t{n + 1}"' for n in range(25)}, "over 20 files"),
        ({"a": ""}, "currency"),
        ({}, "no tariff was found"),
    ],
)
def test_a_wrong_folder_is_refused(tmp_path, files, complaint):
    for name, text in files.items():
        (tmp_path / f"{name}.toml").write_text(text)
    ran = cli("tariffs", "validate", tmp_path)
    assert ran.code == 2
    assert complaint in ran.err


def test_two_folders_cannot_hold_the_same_id(tmp_path):
    (tmp_path / "example-dollars.toml").write_text(f'extends = "{KDDI}"')
    assert "same id" in cli("tariffs", "validate", tmp_path, EXAMPLES).err


def test_hidden_files_and_a_byte_order_mark_do_no_harm(tmp_path):
    (tmp_path / "._own.toml").write_bytes(b"\0\5\x16\7")
    (tmp_path / "own.toml").write_text(f'extends = "{KDDI}"\r\n', encoding="utf-8-sig")
    assert cli("tariffs", "validate", tmp_path).out == "own is sound.\n"


def test_a_file_can_take_a_built_in_id_and_extend_it(tmp_path):
    (tmp_path / f"{KDDI}.toml").write_text(f'extends = "{KDDI}"\ncarrier = "Ours"')
    rows = cli("tariffs", "list", "--tariffs", tmp_path, "--format", "json").json
    assert [row["id"] for row in rows if row["carrier"] == "Ours"] == [KDDI]


def test_list_has_the_ten_built_in_tariffs_and_the_operators_own():
    rows = cli("tariffs", "list", "--tariffs", EXAMPLES, "--format", "json").json
    assert [row["id"] for row in rows if not row["built_in"]] == [
        "example-dollars",
        "example-fixed-sum",
        "example-latency",
        "example-pair",
        "example-transit",
    ]
    assert len(rows) == 15


@pytest.mark.parametrize("name", CATALOG.ids)
def test_show_gives_every_clause_and_reading(name):
    shown = " ".join(cli("tariffs", "show", name).out.split())
    terms = CATALOG.get(name).terms_of(0)
    assert all(rule.clause.en in shown for rule in terms.rules.values())
    assert all(reading.default.en in shown for reading in terms.readings.values())


def test_options_before_the_subcommand_hold_for_it():
    shown = cli("tariffs", "--tariffs", EXAMPLES, "--format", "json", "show", "example-dollars")
    assert shown.json["currency"] == "USD"


def test_a_fault_that_versions_share_is_told_once(tmp_path):
    (tmp_path / "own.toml").write_text(f'extends = "{KDDI}"\ncap.shaer = "5%"\n{VERSION}')
    assert cli("tariffs", "validate", tmp_path).err.count("cap.shaer") == 1


def test_show_suggests_a_near_name():
    assert "did you mean shinetsu-vlan" in cli("tariffs", "show", "shinetsu-lan").err


ODD = [
    False,
    True,
    0,
    -1,
    10**20,
    1.5,
    "",
    "0s",
    "1ms",
    "36500d",
    "0%",
    "100%",
    "{x}",
    "outage",
    "downtime",
]
ODD += [
    "none",
    "restoration",
    "periods",
    [],
    [[]],
    [{}],
    {},
    {"en": 1},
    ["carrier"],
    ["customer"],
    ["line"],
]


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml(v)}" for key, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return str(value) if hasattr(value, "year") else json.dumps(value)


def places(value, path=()):
    """The path of everything in a document."""
    members = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    for key, member in members:
        yield (*path, key)
        yield from places(member, (*path, key))


def altered(name, path, change):
    """A built-in tariff after `change(holder, key)` at a path in its last file."""
    *parents, last = CATALOG.get(name).files
    holder = document = tomllib.loads(last.text)
    for key in path[:-1]:
        holder = holder[key]
    change(holder, path[-1])
    text = "\n".join(f"{json.dumps(key)} = {toml(value)}" for key, value in document.items())
    return parse_tariff("own", [*parents, TariffFile("own.toml", text)])


def paths_of(name):
    return list(places(tomllib.loads(CATALOG.get(name).files[-1].text)))


@pytest.mark.parametrize("name", [SOFTBANK, ACCESS, SHINETSU])
@pytest.mark.parametrize("value", [False, "text"])
def test_no_table_ignores_a_strange_key(name, value):
    def add_beside(holder, _):
        holder["strange"] = value

    tables = {path[:-1]: path for path in paths_of(name) if isinstance(path[-1], str)}
    for path in tables.values():
        with pytest.raises(InputError):
            altered(name, path, add_beside)


@pytest.mark.parametrize("name", [SOFTBANK, ACCESS, SHINETSU, KDDI])
def test_an_odd_value_anywhere_is_refused_or_prices_a_month(name):
    rng, paths, rounds, priced = Random(name), paths_of(name), 100, 0
    facts = (
        down("50h"),
        down("3h", "10:00", "relocation"),
        down(None, "2026-11-30 10:00"),
        published(ms=11),
    )

    def replace(holder, key):
        holder[key] = deepcopy(rng.choice(ODD))

    for _ in range(rounds):
        with suppress(InputError):
            tariff = altered(name, rng.choice(paths), replace)
            assert month(tariff, *facts, now="2026-12-02 00:00", start="2026-10-15").total >= 0
            priced += 1
    assert 0 < priced < rounds
