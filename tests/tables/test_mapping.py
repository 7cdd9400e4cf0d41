"""A mapping works for every kind of file, and a complete one is enough."""

import pytest

from monitor.books.from_files import FileKind, read_facts
from monitor.site.contracts_file import SCHEMA, read_contracts
from probes.tables.mapping import with_mapping
from tests.support.files import jst, refusal, utc
from tests.support.sites import SiteFolder, cli

CONTRACTS = "Deal,Line,Plan,Fee,Since,Disc. code\nosaka,osaka-1,KDDI,343,25/4/1,x\n"
CONTRACT_MAP = """date_order = "ymd"
[columns]
contract = "Deal"
circuit = "Line"
tariff = "Plan"
line_charge = "Fee"
start = "Since"
[units]
line_charge = "千円"
[tariffs]
KDDI = "kddi-area-ethernet"
"""
WINDOW_MAP = '[columns]\ncircuit = "Line"\nstart = "When"\nend = "When"\n'


@pytest.fixture
def mapped(read, tmp_path):
    def run(kind, mapping, text):
        (path := tmp_path / "map.toml").write_text(mapping, encoding="utf-8")
        return read(
            lambda file, options: read_facts(FileKind(kind), file, options, mapping=path), text
        )

    return run


def test_windows(mapped):
    mapping = f'year = 2026\n{WINDOW_MAP}status = "Go"\n[statuses]\n"×" = "cancelled"\n"○" = ""'
    text = "Line,When,Go\nK-7,12/31 22:00～1/1 6:00,○\nK-7,12/1 22:00-23:00,×\n"
    first, second = mapped("maintenance", mapping, text)
    assert (first.circuit, first.end, first.cancelled) == ("kobe", jst("2027-01-01 06:00"), False)
    assert (second.end, second.cancelled) == (jst("2026-12-01 23:00"), True)


@pytest.mark.parametrize(
    "text",
    [
        "Host,At,Value\nhq,2026-11-10 01:00:00,0.012\n",
        '{"Host": "hq", "At": "2026-11-10 01:00:00", "Value": 0.012}',
        "[1794272400.000000] 64 bytes from hq: icmp_seq=1 ttl=60 time=12.0 ms\n",
    ],
)
def test_samples(mapped, text):
    mapping = (
        'timezone = "UTC"\n[columns]\ncircuit = "Host"\ntime = "At"\nrtt_ms = "Value"\n'
        '[units]\nrtt_ms = "s"\n[circuits]\nHQ = "osaka"\n'
    )
    (sample,) = mapped("latency", mapping, text)
    assert (sample.circuit, sample.rtt_ns) == ("osaka", 12_000_000)
    assert sample.time == utc("2026-11-10 01:00")


def test_a_mapping_outranks_the_title_but_not_the_header(mapped):
    mapping = (
        'timezone = "Asia/Tokyo"\n[columns]\nreported_at = "Created"\nrestored_at = "Up (UTC)"'
    )
    text = "PST\nticket,circuit,Created,Up (UTC)\n1,ny,2026-11-10 9:00,2026-11-10 1:00\n"
    (ticket,) = mapped("tickets", mapping, text)
    assert (ticket.reported_at, ticket.restored_at) == (
        utc("2026-11-10 00:00"),
        utc("2026-11-10 01:00"),
    )
    assert ticket.stamps == ("reported_at",)


@pytest.mark.parametrize(
    ("mapping", "says"),
    [
        ('kind = "tickets"', "is for tickets, but the file holds latency"),
        ('[units]\nrtt_ms = "yen"', "units.rtt_ms"),
        ('[columns]\nticket = "Ref"', "columns.ticket"),
    ],
)
def test_a_mapping_that_does_not_fit_is_refused(mapped, mapping, says):
    assert says in refusal(mapped, "latency", mapping, "circuit,time,rtt_ms\n")


def test_calc_gives_each_mapping_to_its_own_kind_of_file(tmp_path):
    def total(**files):
        flags = []
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
            flags += [f"--{name.rstrip('123')}", tmp_path / name]
        ran = cli("calc", "--month", "2026-11", "--format", "json", *flags)
        return ran.err if ran.code else ran.json["statements"][0]["total"]

    files = {
        "contracts": CONTRACTS,
        "mapping1": CONTRACT_MAP,
        "tickets": "ticket,circuit,reported_at,restored_at\n1,osaka-1,2026-11-10 13:00,14:30\n",
        "mapping2": 'timezone = "UTC"',
    }
    # 10% of 343,000 for an hour and a half, and 1/30 for the month's availability.
    assert total(**files) == "45733"
    window = "Line,When\nosaka-1,2026/11/10 22:00～翌6:00\n"
    assert total(**files, maintenance=window, mapping3=WINDOW_MAP) == "0"
    assert "is for tickets, as" in total(**files, mapping3="year = 2026")


def test_a_mapped_header_still_speaks_of_tax(read, tmp_path):
    (path := tmp_path / "map.toml").write_text('[columns]\nline_charge = "税込月額"', "utf-8")
    text = "contract,circuit,tariff,start,税込月額\na,a,t,2025-04-01,377300\n"

    def reader(file, options):
        return read_contracts(file, with_mapping(options, path, SCHEMA))

    assert "with tax" in refusal(read, reader, text)


def test_a_site_maps_its_contracts_and_circuits(tmp_path):
    keys = '[files]\ncontracts_mapping = "k.toml"\ncircuits_mapping = "c.toml"\n'
    site = SiteFolder(tmp_path, CONTRACTS, "Line,Their id\nosaka-1,W1\n", tables=keys)
    site.write("k.toml", CONTRACT_MAP)
    site.write("c.toml", '[columns]\ncircuit = "Line"\ncarrier_id = "Their id"\n')
    site.load("tickets", "ticket,circuit,reported_at,restored_at\n1,W1,2026-11-10 13:00,14:30\n")
    assert site.statements("2026-11")["osaka"]["total"] == "45733"
