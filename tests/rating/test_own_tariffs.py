"""Extension, dated versions and the keys that no built-in tariff uses (model-labelled)."""

import re
from pathlib import Path
from typing import get_args

import pytest

from monitor.rating.outlook import next_band
from monitor.rating.rate import pricer_for
from monitor.tariffs import examples, rights, rules
from monitor.tariffs.bands import Band
from monitor.tariffs.tariff import Heading, parse_tariff
from monitor.tariffs.terms import Cap, ClaimDeadline, Reading
from probes.parsing.problems import InputError
from tests.rating.months import KDDI, SDH, basis_of, down, month, own, paid
from tests.support.sites import cli

GUIDE = (Path(__file__).parents[2] / "docs" / "own-tariffs.md").read_text(encoding="utf-8")
ON_SDH = f'extends = "{SDH}"\n'


def flat(share):
    return f'rules.outage.bands = [{{ from = "1h", share = "{share}" }}]\n'


def version(first, share, last=None):
    return (
        f"[[versions]]\nvalid_from = {first}\n"
        + (f"valid_until = {last}\n" if last else "")
        + flat(share)
    )


def totals(tariff, *periods):
    """Of a two-hour outage in each. The built-in table gives it 10%."""
    return [
        month(tariff, down("2h", f"{p}-20 10:00"), month=p, line=100, start="2019-01-01").total
        for p in periods
    ]


def test_a_child_changes_only_what_it_names(tmp_path):
    tariff = own(tmp_path, f'extends = "{KDDI}"\nrules.restoration.clock = "start"')
    assert month(tariff, down("2h", told=None)).by_rule() == {
        "restoration": 180_000,
        "latency": 0,
        "availability": 0,
    }


def test_a_version_added_to_a_built_in_leaves_other_days_as_they_were(tmp_path):
    tariff = own(tmp_path, ON_SDH + version("2026-04-01", "50%", "2026-09-30"))
    assert totals(tariff, "2026-03", "2026-04", "2026-09", "2026-10") == [10, 50, 50, 10]


def test_older_terms_can_be_put_before_a_built_in(tmp_path):
    tariff = own(tmp_path, ON_SDH + version("2020-01-01", "5%", "2024-02-04"))
    assert totals(tariff, "2020-01", "2024-02", "2024-03") == [5, 5, 10]
    with pytest.raises(InputError, match="no version covers 2019-12-01"):
        totals(tariff, "2019-12")


def test_a_child_can_date_the_same_terms_back(tmp_path):
    assert totals(own(tmp_path, ON_SDH + "valid_from = 2019-01-01"), "2019-01") == [10]


def test_a_version_lasts_until_the_next_in_whatever_order_they_are_written(tmp_path):
    tariff = own(tmp_path, ON_SDH + version("2026-07-01", "70%") + version("2026-04-01", "40%"))
    assert totals(tariff, "2026-03", "2026-06", "2026-07", "2028-01") == [10, 40, 70, 70]


def test_a_childs_changes_outrank_its_parents_versions(tmp_path):
    parent = ON_SDH + version("2026-04-01", "40%")
    tariff = own(tmp_path, 'extends = "parent"\n' + flat("60%"), parent=parent)
    assert totals(tariff, "2026-03", "2026-04") == [60, 60]


def test_a_childs_versions_keep_its_parents(tmp_path):
    parent = ON_SDH + version("2026-04-01", "40%")
    child = 'extends = "parent"\n[[versions]]\nvalid_from = 2026-03-01\ncap.share = "20%"'
    assert totals(own(tmp_path, child, parent=parent), "2026-02", "2026-03", "2026-04") == [
        10,
        10,
        20,
    ]


def test_a_version_that_begins_inside_a_period_prices_the_next_and_the_statement_says_so(tmp_path):
    tariff = own(tmp_path, ON_SDH + version("2026-11-15", "50%"))
    assert totals(tariff, "2026-11", "2026-12") == [10, 50]
    assert "end on 2026-11-14" in month(tariff).notes[0].en
    assert month(tariff, month="2026-12").notes == []


def test_a_period_that_no_version_covers_is_an_error(tmp_path):
    dated = version("2026-01-01", "10%", "2026-09-30") + version("2026-12-01", "20%")
    own(tmp_path, 'extends = "_part"\n' + dated, _part=ON_SDH)
    contracts = tmp_path / "contracts.csv"
    contracts.write_text("contract,circuit,tariff,line_charge,start\na,a,own,100,2026-01-01\n")
    ran = cli("calc", "--month", "2026-11", "--contracts", contracts, "--tariffs", tmp_path)
    assert (ran.code, ran.out) == (2, "")
    assert "no version covers 2026-11-01" in ran.err
    assert "between 2026-09-30 and 2026-12-01" in cli("tariffs", "validate", tmp_path).out


def test_the_kept_text_gives_the_same_tariff_without_its_folder(tmp_path):
    tariff = own(tmp_path, f'extends　＝　"{SDH}"\n' + version("2026-04-01", "５０％"))
    (tmp_path / "own.toml").unlink()
    assert totals(parse_tariff("own", tariff.files), "2026-03", "2026-04") == [10, 50]


STEPS = ON_SDH + (
    'rules.outage.bands = [{ above = "4h", share = "5%", plus = "2%", per = "1h", beyond = "4h",'
    ' round_up = true, at_most = "30%" }]'
)


@pytest.mark.parametrize(
    ("length", "percent"), [("4h", 0), ("4h1s", 7), ("5h", 7), ("5h1s", 9), ("3d", 30)]
)
def test_steps_can_count_each_started_hour_beyond_an_edge(tmp_path, length, percent):
    assert month(own(tmp_path, STEPS), down(length), line=100).total == percent


def test_the_next_step_is_foreseen(tmp_path):
    tariff = own(tmp_path, STEPS)
    ahead = next_band(pricer_for(tariff, basis_of(tariff, down(None, "10:00"), now="14:20")))
    assert (ahead.after.seconds, ahead.gain) == (2400, 18_000)


def test_availability_steps_count_downward(tmp_path):
    band = '{ below = "99%", share = "10%", plus = "5%", per = "1%", beyond = "99%" }'
    tariff = own(tmp_path, f'extends = "{KDDI}"\nrules.availability.bands = [{band}]')
    found = [paid(month(tariff, down(t), line=100), "availability") for t in ("8h", "14.4h", "22h")]
    assert found == [10, 15, 20]


def test_a_voided_refund_does_not_take_the_waivers_place(tmp_path):
    tariff = own(tmp_path, f'extends = "{KDDI}"\nrules.restoration.voided_by = ["suspension"]')
    statement = month(tariff, down("24h"), down("1h", "10:00", "suspension"))
    assert (paid(statement, "restoration"), paid(statement, "waiver")) == (0, 30_000)


def test_every_file_in_the_guide_is_sound(tmp_path):
    files = re.findall(r"```toml\n(# (\S+\.toml)\n.*?)```", GUIDE, re.DOTALL)
    for text, name in files:
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert cli("tariffs", "validate", tmp_path).out.count("is sound") == len(files) >= 3


def test_the_guide_has_every_key():
    models = (
        Heading,
        *get_args(rules.Rule),
        Band,
        Cap,
        ClaimDeadline,
        Reading,
        rights.Damages,
        rights.Chronic,
        examples.Example,
        examples.ExampleOutage,
    )
    keys = {field.alias or name for model in models for name, field in model.model_fields.items()}
    assert {key for key in keys if f"`{key}`" not in GUIDE} == set()
