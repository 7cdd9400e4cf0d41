from datetime import date
from decimal import Decimal

import pytest

from monitor.rating.contract import Charges, Contract
from monitor.site.contracts_file import read_contracts
from probes.circuit import Circuit
from probes.circuits_file import read_circuits
from tests.support.files import refusal

HEADER = "contract,circuit,tariff,line_charge,addon_charge,discount,start,end,effective\n"
FIRST = "a,osaka,t,1000,50,7%,2025-04-01,,\n"


def test_a_japanese_sheet_with_every_column(read):
    text = (
        "契約名,回線ID,約款,月額料金,加算額,割引率,利用開始日,解約日,起算日,消費税率,解釈,キャリア回線ID\n"
        '本社,OSAKA,t,"343,000円",￥５０,7%,令和7年4月1日,2027/3/31,21日,10%,r7 R4,000123\n'
    )
    start = date(2025, 4, 1)
    assert read(read_contracts, text.encode("cp932")) == [
        Contract(
            name="本社",
            circuit="osaka",
            tariff="t",
            start=start,
            charges=(Charges(effective=start, line=343000, addon=50, discount=Decimal("0.07")),),
            end=date(2027, 3, 31),
            billing_day=21,
            tax_rate=Decimal("0.1"),
            readings=("R4", "R7"),
            carrier_id="000123",
        )
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_further_rows_change_what_they_state_in_any_order(read, order, notes):
    rows = [FIRST, "a,,,2000,,,,2027-01-01,2026-01-01\n", "a,osaka,t,,0,0,,,2026-06-01\n", FIRST]
    (contract,) = read(read_contracts, HEADER + "".join(rows[::order]))
    assert [(str(c.effective), c.line, c.addon, c.discount) for c in contract.charges] == [
        ("2025-04-01", 1000, 50, Decimal("0.07")),
        ("2026-01-01", 2000, 50, Decimal("0.07")),
        ("2026-06-01", 2000, 0, 0),
    ]
    assert contract.end == date(2027, 1, 1)
    assert ["stays in force" in note for note in notes] == [True, True]


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("a,kobe,t,1,,,,,2026-01-01", 'circuit: "kobe" contradicts "osaka" at in.csv:2'),
        ("a,,u,1,,,,,2026-01-01", 'tariff: "u" contradicts'),
        ("a,,,1,,,2026-01-01,,2026-01-01", 'start: "2026-01-01" contradicts'),
        ("a,osaka,t,2000,50,7%,2025-04-01,,", 'effective: "a" already has other charges'),
        ("a,,,1,,,,,2024-01-01", "effective: 2024-01-01 is before the start"),
        ("a,,,1,,,,2024-01-01,2026-01-01", "end: 2024-01-01 is before the start"),
        ("b,b,t,1,,,2025-04-01,,2026-01-01", 'effective: "b" has no charges from its start'),
        ("b,b,t,,,,2025-04-01,,", "line_charge: there is no value"),
        ("b,b,t,1,,7,2025-04-01,,", 'discount: "7" is ambiguous; write 7% or 0.07'),
        (",b,t,1,,,2025-04-01,,2026-01-01", "contract: there is no value"),
    ],
)
def test_one_fault_gives_one_problem(read, row, says):
    (problem,) = refusal(read, read_contracts, HEADER + FIRST + row).splitlines()
    assert problem.startswith(f"in.csv:3, {says}")


def test_every_problem_comes_at_once_in_the_order_of_the_file(read):
    def check(contract):
        if contract.tariff != "t":
            yield "tariff", f'"{contract.tariff}" is not a tariff', "use t"

    rows = "a,a,nope,lots,,,03/04/2025,,\nb,,t,-1,,,2025-04-01,soon,\n"
    said = refusal(read, read_contracts, HEADER.replace("discount", "discont") + rows, check)
    assert [line.split(": ")[0] for line in said.splitlines()] == [
        "in.csv:1",
        *("in.csv:2, line_charge", "in.csv:2, start", "in.csv:2, tariff"),
        *("in.csv:3, line_charge", "in.csv:3, end", "in.csv:3, circuit"),
    ]
    assert "files.date_order" in said


def test_a_missing_column_is_said_once_and_hides_nothing(read):
    said = refusal(read, read_contracts, "contract,circuit,tariff,start\na,a,t,x\nb,b,t,2025-04-01")
    assert [line.split(": ")[0] for line in said.splitlines()] == ["in.csv:1", "in.csv:2, start"]


def test_two_contracts_on_one_circuit_are_noted(read, notes):
    read(read_contracts, HEADER + FIRST + "b" + FIRST[1:])
    assert "count for both" in notes[0]


CIRCUITS = "circuit,device,interface,auth,only_path,carrier_id,probe,target,poller,labels\n"


def test_circuits_with_every_column(read):
    rows = (
        'a,[2001:db8::1]:1161,Gi0/1,branch,Yes,007,TCP,h:443,west,"site=osaka room=""3 F"""\n'
        "# b,192.0.2.2,Gi0/1,branch,,,,,,\n"
        "c,,,,,,,192.0.2.9,,\n"
    )
    labels = {"site": "osaka", "room": "3 F"}
    assert read(read_circuits, CIRCUITS + rows, {"branch"}) == [
        Circuit(
            "a", "2001:db8::1", 1161, "Gi0/1", "branch", True, "007", "tcp", "h:443", "west", labels
        ),
        Circuit("c", target="192.0.2.9"),
    ]
    assert read(read_circuits, CIRCUITS, ()) == []


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("b,192.0.2.300,e0,branch,,,,,,", "device"),
        ("b,192.0.2.010,e0,branch,,,,,,", "device"),
        ("b,r1:70000,e0,branch,,,,,,", "device"),
        ("b,r..1,e0,branch,,,,,,", "device"),
        ("b,,e0,,,,,,,", "device"),
        ("b,r1,,branch,,,,,,", "interface"),
        ("b,r1,e0,brnch,,,,,,", 'auth: "brnch"'),
        ("b,r1,e0,branch,maybe,,,,,", "only_path"),
        ("b,,,,,,udp,h,,", "probe"),
        ("b,,,,,,icmp,,,", "target"),
        ("b,,,,,,icmp,h:80,,", "target"),
        ("b,,,,,,tcp,h,,", "target"),
        ("b,r1,e0,branch,,,rpm,test,,", "target"),
        ("b,r1,e0,branch,,,ipsla,one,,", "target"),
        ("b,,,,,,,,a/#,", "poller"),
        ("b,,,,,,,,,osaka", "labels"),
        ("A,r1,e0,branch,,,,,,", 'circuit: "A" is already at in.csv:2'),
    ],
)
def test_a_bad_circuit_is_refused_with_its_column(read, row, says):
    text = f"{CIRCUITS}a,r1,e1,branch,,,,,,\n{row}\n"
    (problem,) = refusal(read, read_circuits, text, {"branch"}).splitlines()
    assert problem.startswith(f"in.csv:3, {says}")


def test_a_community_put_under_auth_is_not_echoed(read):
    text = CIRCUITS + "a,r1,e0,s3cr3t!x,,,,,,\n"
    assert "s3cr3t" not in refusal(read, read_circuits, text, {"branch"})
    assert read(read_circuits, text, None)
