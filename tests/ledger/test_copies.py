import shutil
from concurrent.futures import ThreadPoolExecutor

from tests.faults import harness
from tests.faults.harness import MONTH, UNHURRIED, rows_in
from tests.support.sites import SiteFolder

TOLD, MEASURED = harness.tickets(4, 200), harness.samples(4, 400)


def close_a_month(site):
    site.load("tickets", harness.table(TOLD[:20]))
    site.load("latency", harness.table(MEASURED))
    site.json("close", "--month", MONTH)
    return site.statements(MONTH)


def test_a_backup_taken_under_load_restores(new_site, tmp_path):
    site = new_site(harness.contracts(4), top=UNHURRIED)
    closed = close_a_month(site)
    later = [row | {"circuit": "elsewhere"} for row in TOLD[20:]]
    with site.daemon(), ThreadPoolExecutor(1) as sender:
        # In pairs, each of which a consistent copy has whole or not at all.
        posts = [
            sender.submit(site.request, "/api/v1/tickets", later[n : n + 2])
            for n in range(0, 180, 2)
        ]
        assert posts[0].result()[0] == 200
        assert site.cli("backup", tmp_path / "copy.sqlite").code == 0
    assert site.cli("backup", tmp_path / "copy.sqlite").code == 2

    restored = SiteFolder(tmp_path / "restored", harness.contracts(4), top=UNHURRIED)
    (restored.folder / "var").mkdir()
    shutil.copy(tmp_path / "copy.sqlite", restored.folder / "var/ledger.sqlite")
    assert rows_in(restored, "facts") in range(22, 201, 2)
    assert restored.statements(MONTH) == closed
    assert restored.json("verify") == {"checked": 4, "discrepancies": []}
    with restored.daemon():
        assert restored.request("/api/v1/tickets", later)[0] == 200
    assert rows_in(restored, "facts") == 200


def test_a_ledger_moves_to_postgresql_and_goes_on_there(tmp_path, postgres):
    site = SiteFolder(tmp_path, harness.contracts(4), top=UNHURRIED)
    closed = close_a_month(site)
    with site.daemon():
        site.url = postgres.new_database()
        site.configure()
        assert "stop it first" in site.cli("move-ledger").err
    assert "run `circuit-sla move-ledger`" in site.cli("claims").err
    assert site.cli("move-ledger").code == 0
    assert "already holds a ledger" in site.cli("move-ledger").err

    shutil.rmtree(tmp_path / "var")
    assert site.statements(MONTH) == closed
    assert site.json("verify") == {"checked": 4, "discrepancies": []}
    assert "0 new" in site.load("latency", harness.table(MEASURED)).out
    assert "revision 2" in site.load("tickets", harness.table(TOLD)).err


def test_a_restore_to_the_wrong_place_does_not_verify(tmp_path):
    ran = SiteFolder(tmp_path).cli("verify")
    assert (ran.code, "there is no ledger here" in ran.err) == (2, True)
