"""What `check` says of polls and probes that work, but may not do what was meant."""

from datetime import UTC, datetime

import pytest

from monitor.site.checks import check_site

V3 = '[snmp.auth.old]\nversion = "3"\nuser = "noc"\nauth_password = "password1"\n'


def warnings(folder, rows=(), settings=""):
    (folder / "circuits.csv").write_text(
        "\n".join(["circuit,probe,target,probe_from,poller", *rows])
    )
    (folder / "site.toml").write_text(f'circuits = "circuits.csv"\n{settings}')
    return "\n".join(map(str, check_site(folder / "site.toml", datetime.now(UTC)).warnings))


@pytest.mark.parametrize(
    ("first", "second", "warned"),
    [
        ("icmp,192.0.2.9,,", "icmp,192.0.2.9,,", True),
        ("icmp,192.0.2.9,,", "tcp,192.0.2.9:22,,", True),
        ("icmp,2001:DB8:0::9,,", "tcp,[2001:db8::9]:22,,", True),
        ("icmp,192.0.2.9,192.0.2.1,", "icmp,192.0.2.9,192.0.2.1,", True),
        ("icmp,192.0.2.9,192.0.2.1,", "icmp,192.0.2.9,198.51.100.1,", False),
        ("icmp,192.0.2.9,,", "icmp,192.0.2.9,,osaka", False),
        ("icmp,192.0.2.9,,", "icmp,192.0.2.8,,", False),
    ],
)
def test_two_circuits_that_probe_one_target_by_one_route(tmp_path, first, second, warned):
    said = warnings(tmp_path, [f"a,{first}", f"b,{second}"])
    assert ("circuits a, b: probe the same target" in said) == warned


def test_md5_and_des_are_taken_with_a_warning(tmp_path):
    assert "snmp.auth.old" not in warnings(tmp_path, settings=V3)
    weak = 'auth_protocol = "MD5"\npriv_protocol = "des"\npriv_password = "password2"\n'
    assert "snmp.auth.old: uses md5 and des" in warnings(tmp_path, settings=V3 + weak)
