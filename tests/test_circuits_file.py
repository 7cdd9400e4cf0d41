"""The columns of the circuits file that say how to read what is observed."""

import pytest

from probes.circuit import upstream
from probes.circuits_file import read_circuits
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError


@pytest.fixture
def read(tmp_path):
    def read(*lines):
        path = tmp_path / "circuits.csv"
        path.write_text("\n".join(lines))
        return {circuit.name: circuit for circuit in read_circuits(path, ReadOptions())}

    return read


def test_via_may_name_a_later_row_in_any_case_or_by_its_carrier_id(read):
    circuits = read("circuit,carrier_id,via", "shop,,K-2", "branch,K-2,HUB", "hub,,")
    assert upstream(circuits["shop"], circuits) == ["branch", "hub"]
    assert upstream(circuits["hub"], circuits) == []


def test_states_are_read_in_any_case_and_with_any_separator(read):
    header = "circuit,device,auth,interface,up_states,down_states"
    circuit = read(header, 'a,r1,site,pp1,Dormant,"ABSENT, notpresent　testing"')["a"]
    assert circuit.up_states == {"dormant"}
    assert circuit.down_states == {"absent", "notPresent", "testing"}


def test_a_bgp_session_needs_no_interface(read):
    circuit = read("circuit,device,auth,probe,target", "a,r1,site,BGP,192.0.2.9")["a"]
    assert (circuit.probe, circuit.target) == ("bgp", "192.0.2.9")


STATES = "circuit,device,auth,interface,up_states,down_states"
PROBED = "circuit,device,auth,probe,target,probe_from"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["circuit,via", "hub,", "a,hubb"], r'csv:3.*"hubb" is not a circuit.*did you mean "?hub'),
        (["circuit,via", "a,a"], r"through itself \(a via a\)"),
        (["circuit,via", "x,a", "a,b", "b,a"], r"through itself \(a via b via a\)"),
        ([STATES, "a,r1,site,pp1,dormnt,"], "not a known state.*dormant"),
        ([STATES, "a,r1,site,pp1,dormant,dormant"], "dormant cannot mean both"),
        ([STATES, "a,r1,site,pp1,,up"], "cannot count as down"),
        ([STATES, "a,,,,,absent"], "no interface"),
        ([PROBED, "a,,,bgp,192.0.2.9,"], "no device to poll"),
        ([PROBED, "a,r1,site,bgp,peer.example,"], "not an IP address"),
        ([PROBED, "a,r1,site,bgp,2001:db8::1,"], "IPv6 peer"),
        ([PROBED, "a,,,icmp,192.0.2.9,eth0"], "not an IP address"),
        ([PROBED, "a,,,tcp,192.0.2.9:22,2001:db8::1"], "IPv6 address cannot reach 192.0.2.9"),
        ([PROBED, "a,r1,site,ipsla,10,192.0.2.1"], "only the probes icmp and tcp"),
    ],
)
def test_a_mistake_is_refused_with_its_place(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines)
