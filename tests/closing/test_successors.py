"""A circuit with one contract after another, and slips in the rows that say so."""

import pytest

from tests.support.sites import SiteFolder

COLUMNS = "contract,circuit,tariff,line_charge,start,end,effective\n"
KDDI = "k,line,kddi-area-ethernet,300000,2025-04-01,2026-11-16,\n"
SHINETSU = "s,line,shinetsu-vlan,300000,2026-11-16,,\n"
PUBLISH = ("published", "--month", "2026-11")


def sources(site):
    return {name: s["latency"]["source"] for name, s in site.statements("2026-11").items()}


@pytest.mark.parametrize("named", [[], ["--circuit", "line"]])
def test_a_carriers_figure_prices_its_own_contract_only_until_it_is_withdrawn(tmp_path, named):
    site, whose = (
        SiteFolder(tmp_path, COLUMNS + KDDI + SHINETSU),
        ["--tariff", "kddi-area-ethernet"],
    )
    assert site.cli(*PUBLISH, *whose, *named, "--latency", "12").code == 0
    assert sources(site) == {"k": "carrier", "s": "operator"}
    assert site.cli(*PUBLISH, *whose, *named, "--withdraw").code == 0
    assert sources(site) == {"k": "operator", "s": "operator"}


def test_a_figure_is_kept_to_its_tariff_and_one_left_behind_is_noted(tmp_path):
    slow = SHINETSU.replace("shinetsu-vlan", "kddi-area-ethernet-128k")
    site = SiteFolder(tmp_path, COLUMNS + KDDI + slow)
    site.cli(*PUBLISH, "--tariff", "kddi-area-ethernet", "--latency", "12")
    found = site.statements("2026-11")
    noted = {name: "another tariff" in str(each["notes"]) for name, each in found.items()}
    assert (found["k"]["latency"]["source"], noted) == ("carrier", {"k": False, "s": True})


def test_a_successor_repriced_over_closed_days_is_warned_of(tmp_path):
    rows = COLUMNS + KDDI + SHINETSU.replace("shinetsu-vlan", "kddi-area-ethernet")
    site = SiteFolder(tmp_path, rows)
    times = ("--reported", "2026-11-10 10:00", "--restored", "2026-11-10 12:00")
    site.cli("ticket", "T1", "--circuit", "line", *times)
    site.json("close", "--month", "2026-11")
    site.write("contracts.csv", rows.replace("11-16", "11-06"))
    reprice = ("close", "--month", "2026-11", "--reprice", "--no-reports")
    assert "claimed twice" in site.cli(*reprice, "--contract", "s").err
    assert "claimed twice" not in site.cli(*reprice).err


def test_a_figure_for_a_circuit_with_two_carriers_must_say_whose_it_is(tmp_path):
    site = SiteFolder(tmp_path, COLUMNS + KDDI + SHINETSU)
    ran = site.cli(*PUBLISH, "--circuit", "line", "--latency", "12")
    assert (ran.code, "--tariff" in ran.err) == (2, True)


def test_a_letter_does_not_quote_the_id_of_the_carrier_that_took_over(tmp_path):
    site = SiteFolder(tmp_path, COLUMNS + KDDI + SHINETSU, "circuit,carrier_id\nline,SHIN-9\n")
    times = ("--reported", "2026-11-10 10:00", "--restored", "2026-11-10 12:00")
    site.cli("ticket", "T1", "--circuit", "line", *times)
    letter = site.cli("claims", "letter", "k/2026-11")
    assert (letter.code, "SHIN-9" in letter.out) == (0, False)


@pytest.mark.parametrize(("tariff", "warned"), [("arteria-sdh", True), ("shinetsu-vlan", False)])
def test_a_handover_day_that_both_contracts_serve_is_warned_of(tmp_path, tariff, warned):
    site = SiteFolder(tmp_path, COLUMNS + KDDI.replace("kddi-area-ethernet", tariff) + SHINETSU)
    for command in ("check", "claims"):
        assert ("both cover" in site.cli(command).err) == warned


@pytest.mark.parametrize("order", [1, -1])
def test_the_order_of_rows_does_not_choose_the_zone_of_a_ticket(tmp_path, order):
    rows = ["old,line,abroad,1000,2025-04-01,2026-01-01,\n", SHINETSU][::order]
    site = SiteFolder(tmp_path, COLUMNS + "".join(rows), top='tariffs = "own"')
    site.write("own/abroad.toml", 'extends = "shinetsu-vlan"\ntimezone = "America/New_York"\n')
    site.cli("ticket", "T1", "--circuit", "line", "--reported", "2026-11-30 12:00")
    assert site.json("outages")[0]["start"] == "2026-11-30T12:00:00+09:00"
    assert "differ in zone" in site.cli("check").err


@pytest.mark.parametrize("end", ["2026-10-31", "2026-11-01"])
def test_an_end_meant_for_the_old_charges_does_not_end_the_contract_unnoticed(tmp_path, end):
    rows = f"k,line,kddi-area-ethernet,300000,2025-04-01,{end},\nk,,,250000,,,2026-11-01\n"
    ran = SiteFolder(tmp_path, COLUMNS + rows).cli("check")
    assert (ran.code, "ends the whole contract" in ran.err) == (2, True)


def test_a_letter_does_not_call_the_end_of_service_a_restoration(tmp_path):
    site = SiteFolder(tmp_path, COLUMNS + KDDI)
    times = ("--reported", "2026-11-15 20:00", "--restored", "2026-11-17 12:00")
    site.cli("ticket", "T1", "--circuit", "line", *times)
    letter = site.cli("claims", "letter", "k/2026-11").out
    assert "Still down when the service ended: 2026-11-16 00:00" in letter
    assert "Restored" not in letter


def test_a_share_under_one_percent_is_warned_of(tmp_path):
    rows = "contract,circuit,tariff,line_charge,start,税率(%)\nk,k,shinetsu-vlan,1,2025-04-01,0.1\n"
    assert "less than 1%" in SiteFolder(tmp_path, rows).cli("check").err


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        (
            '[[versions]]\nvalid_from = 2027-04-01\n[rules.restoration]\nclock = "start"\n',
            "own.toml:4: [rules.restoration] follows [[versions]]",
        ),
        ('currency = "USD"\n', "own.toml, decimals"),
        ('[rules.latency]\nbands = [{ above = "10m", share = "10%" }]\n', "in milliseconds"),
    ],
)
def test_a_tariff_that_does_not_mean_what_it_seems_to_is_refused(tmp_path, text, refusal):
    site = SiteFolder(tmp_path)
    path = site.write("own.toml", f'extends = "kddi-area-ethernet"\n{text}')
    ran = site.cli("tariffs", "validate", path)
    assert (ran.code, refusal in ran.err) == (2, True)
