"""Whatever the bytes, a reader gives facts or an InputError. FUZZ_ROUNDS makes a longer run."""

import os
import random
from contextlib import suppress
from datetime import UTC
from zoneinfo import ZoneInfo

import pytest

from monitor.site.contracts_file import read_contracts
from probes.circuits_file import read_circuits
from probes.latency.files import read_latency
from probes.maintenance import read_maintenance
from probes.messages import parse_message
from probes.parsing.amounts import parse_amount, parse_count, parse_rtt, parse_share
from probes.parsing.dates import parse_date
from probes.parsing.problems import InputError
from probes.parsing.text import BadValueError
from probes.parsing.times import parse_time
from probes.parsing.toml import read_toml
from probes.tickets import read_tickets
from tests.support.files import repacked, utc, workbook

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "150"))
PIECES = [
    *'0129,;.:-+/"\\#%{}[]eTZ \t\n\r\0',
    *("99", "24", "9999", "null", "true", "1e99", "円", "万", "年", "時", "元", "令和", "午後"),
    *("翌", "同日", "～", "〃", "－", "頃", "半", "(火)", "千", "※", "合計", "(UTC)", "／", "日"),
    *("²", "٣", "９", "①", "½", "İ", "ß", "\u200b", "\ufeff", "\x1b$B", "\\ud800", "END:", "\n "),
]
TIME = "2026-11-01 01:30:00"


def message(kind):
    return lambda path, options: parse_message(kind, path.read_bytes(), "mqtt", options)


def latency(path, options):
    return read_latency(path, options, at=utc(TIME))


def mapped(path, options):
    (tickets := path.with_name("tickets.csv")).write_text(f"Ref,Line,When\n1,HQ,{TIME}~2:00\n")
    return read_tickets(tickets, options, path)


SEEDS = {
    "typed tickets": (
        read_tickets,
        "一覧(時刻はUTC)\n受付番号,回線ID,発生,,申告日時,復旧日時,tz\n,,日付,時刻,,,\n"
        "1,osaka／K-7(神戸),2026/12/31(木),22時半頃,同日 22:35,1/1 1:30,Asia/Tokyo\n"
        "2,〃,〃,25:30～翌6:00,－,,\n小計,2件\n※速報\n",
    ),
    "typed contracts": (
        read_contracts,
        "(単位:千円)\n"
        "契約,回線,約款,月額(税抜),加算額,開始日,通貨\na,a,t,34万3千円,5.5,R7.4.1,JPY\n",
    ),
    "typed windows": (
        read_maintenance,
        "対象回線,作業日,作業時間\nosaka,2026/11/10,22:00-翌6:00\n",
    ),
    "jira": (
        read_tickets,
        "Issue key,Status,Resolution,Created,Resolved,circuit,Custom field (Actual end (UTC))\n"
        f"N-1,Done,Duplicate,{TIME},{TIME},osaka,\n",
    ),
    "mapping": (
        mapped,
        'year = 2026\n[columns]\nticket = "Ref"\ncircuit = "Line"\nstarted_at = "When"\n'
        'restored_at = ["When"]\n[units]\nstarted_at = "UTC+9"\n[circuits]\nHQ = "osaka"\n',
    ),
    "ping": (
        latency,
        "PING a (192.0.2.9) 56(84) bytes of data.\n"
        "[1795151100.5] 64 bytes from 192.0.2.9: icmp_seq=2 ttl=60 time=9.5 ms\n"
        "[1795151101.5] no answer yet for icmp_seq=3\n"
        "[1795151104.5] 64 bytes from 192.0.2.9: icmp_seq=6 ttl=60 time=9.5 ms\n"
        "7 packets transmitted, 2 received, 71% packet loss\n",
    ),
    "contracts": (
        read_contracts,
        "contract,circuit,tariff,line_charge,discount,start,end,billing_day,effective,readings\n"
        'a,a,t,"1,000",7%,2025-04-01,2027/1/1,21,,R4\na,,,5,,,,,2026-01-01,\n',
    ),
    "circuits": (
        read_circuits,
        "circuit,device,interface,auth,probe,target,labels\na,[::1]:161,e0,b,icmp,h.x,a=b\n",
    ),
    "tickets": (
        read_tickets,
        f"#,circuit,Created,Closed,status,cause,発生日時(UTC)\n1,a,{TIME},{TIME},New,carrier,{TIME}\n"
        f"1,a,{TIME},,New,,\n",
    ),
    "windows": (
        read_maintenance,
        f"circuit,start,end,notified_at,uid,status\na,{TIME},2026/11/2 1:00,2026-10-01,u,完了\n",
    ),
    "notice": (
        read_maintenance,
        "BEGIN:VCALENDAR\nBEGIN:VEVENT\nUID:1\nDTSTAMP:20261101T000000Z\nDURATION:PT2H\n"
        "DTSTART;TZID=Asia/Tokyo:20261110T010000\nX-MAINTNOTE-OBJECT-ID;A=b:1\nEND:VEVENT\n"
        "END:VCALENDAR\n",
    ),
    "samples": (latency, f"circuit,time,rtt_ms,sent,received\nosaka,{TIME},9.5,5,4\n"),
    "fping": (
        latency,
        "[1795151100.5] a : [0], 64 bytes, 9.5 ms (9.5 avg, 0% loss)\na : 9.5 -\nc : 1 -\n"
        "[23:59:30]\nb : xmt/rcv/%loss = 5/4/20%, min/avg/max = 1.0/2.0/3.0\n",
    ),
    "telegraf": (
        message("latency"),
        '{"metrics":[{"name":"ping","tags":{"url":"a"},"timestamp":1795151100,"fields":'
        '{"packets_transmitted":5,"packets_received":4,"average_response_ms":1.5}}]}',
    ),
    "sample": (message("latency"), f'{{"circuit":"a","time":"{TIME}","rtt_ms":9.5}}'),
    "ticket": (message("tickets"), f'[{{"ticket":1,"circuit":"a","restored_at":"{TIME}"}}]'),
    "toml": (lambda path, _: read_toml(path), '[a]\nb = "c"\nd = [1.5, {e = 2026-11-01}]\n'),
}


def mutated(data, chance, raw=True):
    for _ in range(chance.choice((1, 1, 2, 4))):
        at = chance.randrange(len(data) + 1)
        other = chance.randrange(len(data) + 1)
        pieces = [b"", chance.choice(PIECES).encode(), data[other : other + chance.randrange(12)]]
        piece = chance.choice([*pieces, chance.randbytes(2)] if raw else pieces)
        data = data[:at] + piece + data[at + chance.choice((0, 0, 1, 1, 3, 9)) :]
    return data


def survives(read, reader, data):
    try:
        outcome = repr(read(reader, data))
    except InputError as error:
        outcome = str(error)
    except Exception as error:
        raise AssertionError(data) from error
    assert outcome.encode(), data  # and so it can be printed or stored


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_input(read, name):
    reader, seed = SEEDS[name]
    assert read(reader, seed)
    chance = random.Random(name)
    for _ in range(ROUNDS):
        survives(read, reader, mutated(seed.encode(), chance))


@pytest.mark.parametrize("part", ["xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/workbook.xml"])
def test_damaged_workbooks(read, part):
    seed = workbook(S=[["circuit", "time", "rtt_ms"], ["a", (46336.5, "d/m/yy h:mm"), 9.5]])
    assert read(latency, seed)
    chance = random.Random(part)
    for _ in range(ROUNDS // 10):
        survives(read, latency, repacked(seed, lambda xml: mutated(xml, chance), part))
        survives(read, latency, mutated(seed, chance))


def test_damaged_values():
    times = [TIME, "令和8年11月10日 午後9時5分", "12/Mar/26 2:15 PM +0900", "1795151100.5"]
    times += ["2026/11/10(火・祝) 25時半頃(日本時間)", "2026-11-10 9:05 Europe/London"]
    numbers = [
        "34万3千円/月",
        "￥343,000-(税抜)",
        "¥343,000",
        "1.234,5",
        "3.4e5",
        "7.5%",
        "12 ms",
        "2199-12-31 24:00",
    ]
    chance = random.Random(0)
    for _ in range(ROUNDS * 20):
        seed = chance.choice(times + numbers).encode()
        text = mutated(seed, chance, raw=False).decode(errors="ignore")
        with suppress(BadValueError):
            assert parse_time(text, ZoneInfo("America/New_York")).tzinfo is UTC
        with suppress(BadValueError):
            assert 1980 <= parse_date(text, "dmy").year <= 2199
        for parse in (parse_amount, parse_share, parse_count, parse_rtt):
            with suppress(BadValueError):
                assert 0 <= parse(text) < 10**20, text
