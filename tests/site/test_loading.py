import pytest

from monitor.site.site import load_for_command, load_for_daemon, load_for_probe
from probes.parsing.problems import InputError

SECRET = '{ env = "CIRCUIT_SLA_TEST_UNSET" }'
HTTP = f"[http]\ntoken = {SECRET}\n"
HOOK = f'[hooks.noc]\ntype = "webhook"\nurl = "http://127.0.0.1:1/"\nsecret = {SECRET}\n'
LEDGER = f"[ledger]\nurl = {SECRET}\n"
SNMP = f"[snmp.auth.branch]\ncommunity = {SECRET}\n"


@pytest.fixture
def config(tmp_path):
    def write(text):
        (tmp_path / "circuits.csv").write_text("circuit,target,poller\nosaka,127.0.0.1,kansai\n")
        path = tmp_path / "circuit-sla.toml"
        path.write_text(f'circuits = "circuits.csv"\n{text}')
        return path

    return write


def test_a_remote_probe_needs_none_of_the_centres_files_or_secrets(config):
    site = load_for_probe(config(f'contracts = "absent.csv"\n{HTTP}{HOOK}{LEDGER}'))
    assert [circuit.name for circuit in site.polled_by("kansai")] == ["osaka"]


def test_a_remote_probe_refuses_a_misspelt_section(config):
    with pytest.raises(InputError, match="probr"):
        load_for_probe(config("[probr]\n"))


def test_a_command_needs_none_of_the_daemons_secrets(config):
    assert list(load_for_command(config(HTTP + HOOK + SNMP)).inventory.circuits) == ["osaka"]


@pytest.mark.parametrize(
    ("load", "section"),
    [(load_for_daemon, HTTP), (load_for_command, LEDGER), (load_for_probe, SNMP)],
)
def test_each_needs_the_secrets_that_it_uses(config, load, section):
    with pytest.raises(InputError, match="CIRCUIT_SLA_TEST_UNSET"):
        load(config(section))
