import pytest
from pydantic import ValidationError

from probes.snmp.settings import Credentials, SnmpSettings

V3 = {"version": 3, "user": "noc", "auth_password": "hunter2hunter2"}


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        ({}, "add the community"),
        ({"user": "noc", "auth_password": "hunter2hunter2"}, 'set version = "3"'),
        ({"version": "3", "user": "noc"}, "auth_password"),
        (V3 | {"community": "hunter2"}, "remove the community"),
        (V3 | {"priv_password": "hunter2"}, "at least 8 characters"),
        (V3 | {"priv_protocol": "aes"}, "add priv_password"),
        (V3 | {"auth_protocol": "md4"}, "sha256"),
    ],
)
def test_incomplete_credentials_say_what_to_write_and_show_no_secret(table, advice):
    with pytest.raises(ValidationError, match=advice) as error:
        Credentials(**table)
    assert "hunter2" not in str(error.value)


def test_protocols_may_be_written_as_other_tools_write_them():
    table = V3 | {"auth_protocol": "SHA-256", "priv_protocol": "AES", "priv_password": "12345678"}
    credentials = Credentials(**table)
    assert (credentials.auth_protocol, credentials.priv_protocol) == ("sha256", "aes128")
    assert "hunter2" not in repr(credentials)


def test_a_blank_auth_means_the_only_table_and_never_a_guess():
    one = {"branch": {"community": "a"}}
    assert SnmpSettings(auth=one).credentials("") == Credentials(community="a")
    assert SnmpSettings(auth=one | {"core": {"community": "b"}}).credentials("") is None


@pytest.mark.parametrize("table", [{"interval": "900ms"}, {"timeout": "0s"}, {"traps": "162"}])
def test_values_out_of_range_are_refused(table):
    with pytest.raises(ValidationError, match="write "):
        SnmpSettings(**table)
