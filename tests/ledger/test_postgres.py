"""URLs as psql takes them."""

import pytest

from monitor.ledger.database import LedgerError, open_ledger
from probes.parsing.problems import InputError
from tests.support.postgres import PASSWORD
from tests.support.processes import free_port


async def shown(url, setting):
    async with open_ledger(None, url) as ledger, ledger.snapshot() as connection:
        return (await connection.exec_driver_sql(f"SHOW {setting}")).scalar()


@pytest.mark.parametrize(
    ("options", "setting", "value"),
    [
        ("connect_timeout=3&keepalives=1", "tcp_user_timeout", "11000"),
        ("keepalives_idle=7&keepalives_interval=3&keepalives_count=2", "tcp_keepalives_idle", "7"),
        ("tcp_user_timeout=20000&connect_timeout=0", "tcp_user_timeout", "20000"),
        ("tcp_keepalives_idle=9", "tcp_keepalives_idle", "9"),
        ("options=-c%20work_mem%3D5MB&sslmode=disable&gssencmode=disable", "work_mem", "5MB"),
        ("fallback_application_name=noc&channel_binding=prefer", "application_name", "noc"),
    ],
)
async def test_libpqs_options_work(postgres, options, setting, value):
    assert await shown(f"{postgres.new_database()}?{options}", setting) == value


async def test_of_several_hosts_the_one_that_answers_is_used(postgres):
    url = postgres.new_database().replace("@", f"@127.0.0.1:{free_port()},")
    assert await shown(url, "port") == str(postgres.port)


async def test_an_option_that_nobody_knows_is_named(postgres):
    with pytest.raises(LedgerError, match="conect_timeout") as failure:
        await shown(f"{postgres.new_database()}?conect_timeout=3", "port")
    assert PASSWORD not in str(failure.value)


@pytest.mark.parametrize(
    ("rest", "said"),
    [
        ("127.0.0.1:1/db?channel_binding=require", "channel_binding is not supported"),
        ("127.0.0.1:1/db?connect_timeout=soon", "connect_timeout is not a whole number"),
        ("127.0.0.1:1,127.0.0.1:x/db", "not a PostgreSQL URL"),
        ("more@127.0.0.1:1/db", "not a PostgreSQL URL"),
    ],
)
async def test_what_cannot_work_is_named_without_the_password(rest, said):
    with pytest.raises(InputError, match=said) as failure:
        await shown(f"postgresql://noc:{PASSWORD}@{rest}", "port")
    assert PASSWORD not in str(failure.value)
