import asyncio
import fcntl
import json
import unicodedata
from datetime import timedelta
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st
from structlog.testing import capture_logs

from monitor.books.worker import Worker
from monitor.closing.close import close_ended, revise_touched
from monitor.daemon.jobs import Jobs
from monitor.rating.period import Month
from monitor.reports import folder
from monitor.reports.folder import write_reports
from monitor.reports.names import file_stems
from monitor.runtime.failures import Failure
from monitor.state import DaemonState
from tests.reports.sample import CONTRACTS, LATE_TICKET, TOP, close, many_contracts
from tests.support.facts import ticket
from tests.support.sites import CONTRACT_HEADER, SiteFolder, jst, tell

NOVEMBER = Month(2026, 11)
DECEMBER = jst("2026-12-03 09:00")
OUTAGE = ticket("10:00", "10:25", "12:10")  # 45,733, as in sample.py


def november(site):
    return site.folder / "var" / "reports" / "2026-11"


def files_of(site):
    """Each file's inode, which changes when it is written again."""
    found = (path for path in november(site).rglob("*") if path.is_file())
    return {str(path.relative_to(november(site))): path.stat().st_ino for path in found}


def totals_in(path):
    return {each["contract"]: each["total"] for each in json.loads(path.read_text())["statements"]}


def test_closing_writes_the_reports_and_a_revision_rewrites_only_its_own(site):
    assert str(november(site).parent) in close(site).err
    before = files_of(site)
    contracts, carriers = ("dallas", "idle", "nagano", "osaka"), ("Acme", "KDDI", "Shinetsu_Joho")
    assert set(before) == {
        *(f"site.{form}" for form in ("html", "xlsx", "csv", "json")),
        *(f"carriers/{name}.{form}" for name in carriers for form in ("html", "xlsx", "csv")),
        *(f"contracts/{name}.r1.{form}" for name in contracts for form in ("html", "json")),
    }
    assert "told late" not in (november(site) / "carriers/KDDI.html").read_text()
    assert "nagano" not in (november(site) / "carriers/KDDI.csv").read_text()

    site.load("tickets", LATE_TICKET)
    written = {name for name, inode in files_of(site).items() if before.get(name) != inode}
    stems = {name.rpartition(".")[0] for name in written}
    assert stems == {"site", "carriers/KDDI", "contracts/osaka.r2"}
    assert totals_in(november(site) / "contracts/osaka.r1.json") == {"osaka": "45733"}
    assert totals_in(november(site) / "site.json")["osaka"] == "80033"


def test_totals_that_lack_unclosed_contracts_say_so(site):
    close(site, "--contract", "osaka")
    assert "not in this report: 3" in (november(site) / "site.html").read_text()
    assert "not in this report: 1" in (november(site) / "carriers/KDDI.html").read_text()
    close(site)
    assert "not in this report" not in (november(site) / "site.html").read_text()


def test_a_contract_priced_again_under_another_carrier_leaves_the_old_ones_report(site):
    close(site)
    site.write("contracts.csv", CONTRACTS.replace("shinetsu-vlan", "kddi-area-ethernet"))
    close(site, "--reprice")
    assert "nagano" in (november(site) / "carriers/KDDI.csv").read_text()
    assert "nagano" not in (november(site) / "carriers/Shinetsu_Joho.csv").read_text()


async def test_what_was_closed_just_before_a_crash_is_written_with_every_revision(new_site):
    site = new_site()
    async with site.books() as books:
        await tell(books, [OUTAGE], DECEMBER)
        await close_ended(books, DECEMBER)
        await tell(books, [ticket("20:00", "20:00", "21:30", number="T2")], DECEMBER)
        await revise_touched(books, DECEMBER)
    assert not files_of(site)
    async with site.books() as books:
        assert await write_reports(books, DECEMBER)
        assert await write_reports(books, DECEMBER) == 0
    found = [totals_in(november(site) / f"contracts/osaka.r{n}.json") for n in (1, 2)]
    assert found == [{"osaka": "45733"}, {"osaka": "80033"}]


def test_a_write_that_fails_leaves_the_old_file_whole_and_is_tried_again(site, monkeypatch):
    close(site)
    render = folder.render

    def full_disk(report, form):
        if len(report.statements) == 4:
            raise OSError(28, "No space left on device")
        return render(report, form)

    with monkeypatch.context() as patch:
        patch.setattr(folder, "render", full_disk)
        assert "No space left" in site.load("tickets", LATE_TICKET).err
    assert "45,733" in (november(site) / "site.html").read_text()
    before = files_of(site)
    assert not [name for name in before if name.endswith(".part")]
    close(site)
    assert totals_in(november(site) / "site.json")["osaka"] == "80033"
    assert files_of(site)["contracts/osaka.r2.html"] == before["contracts/osaka.r2.html"]


def test_a_folder_that_cannot_be_written_fails_no_command(site):
    site.configure(TOP + 'closing.reports = "blocked/reports"')
    blocker = site.write("blocked", "a file, where a folder is wanted")
    assert "warning: the reports cannot be written" in close(site).err
    assert "warning: the reports cannot be written" in site.load("tickets", LATE_TICKET).err
    blocker.unlink()
    assert "warning" not in close(site).err
    assert totals_in(blocker / "reports/2026-11/site.json")["osaka"] == "80033"


async def test_the_daemon_logs_a_bad_folder_once_and_tries_again(tmp_path):
    site = SiteFolder(tmp_path)
    async with site.books() as books:
        blocker = site.write("var/reports", "a file, where a folder is wanted")
        await tell(books, [OUTAGE], DECEMBER)
        jobs = Jobs(DaemonState(books))
        await jobs.close_months(DECEMBER)
        with capture_logs() as logs:
            for minutes in (0, 2):
                pause = await jobs.write_reports(DECEMBER + timedelta(minutes=minutes))
                assert pause == timedelta(minutes=1)
        assert [each["log_level"] for each in logs if "reports" in each["event"]] == ["error"]
        blocker.unlink()
        assert await jobs.write_reports(DECEMBER + timedelta(minutes=4)) is None
    assert totals_in(november(site) / "site.json") == {"osaka": "45733"}


async def test_a_large_site_goes_on_closing_while_another_process_writes(tmp_path):
    site = SiteFolder(tmp_path, many_contracts(201))
    async with site.books() as books:
        await tell(books, [ticket("10:00", "10:25", "12:10", circuit="c007")], DECEMBER)
        await close_ended(books, DECEMBER, month=NOVEMBER)
        jobs = Jobs(DaemonState(books))
        with site.write("var/reports/.lock", "").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # keeps the writer from finishing
            writing = asyncio.create_task(jobs.write_reports(DECEMBER))
            late = ticket("20:00", "20:00", "21:30", number="T2", circuit="c007")
            await tell(books, [late], DECEMBER)
            await jobs.revise(DECEMBER)
            [revised] = await books.statements(NOVEMBER, DECEMBER, ["c007"])
            assert (revised.revision.number, files_of(site)) == (2, {})
        with capture_logs() as logs:
            await writing
    assert (logs[0]["event"], logs[0]["files"]) == ("reports written", 202 * 2 + 3 + 4)
    assert totals_in(november(site) / "site.json")["c007"] == "80033"


async def test_a_worker_ends_when_its_daemon_has_gone(tmp_path):
    site = SiteFolder(tmp_path)
    async with site.books() as books:
        worker = Worker()
        await worker.send(books.site, partial(asyncio.sleep, 3600))
    assert worker._process.poll() is None
    worker._process.stdin.close()  # as the system does for a daemon that is killed
    with pytest.raises(Failure, match="ended with status 1"):
        await asyncio.wait_for(worker.result(), 30)


def test_awkward_names_each_get_a_file_inside_the_folder(tmp_path):
    names = ["a/b", "a b", "A_B", "../../up", "..", "大阪 第1回線", "CON", "-rf", "長" * 90]
    rows = "".join(f"{name},osaka,kddi-area-ethernet,1000,2025-04-01\n" for name in names)
    site = SiteFolder(tmp_path, CONTRACT_HEADER + rows)
    close(site)
    paths = list((november(site) / "contracts").glob("*.json"))
    assert sorted(name for path in paths for name in totals_in(path)) == sorted(names)
    lower = {path.name.lower() for path in paths}
    assert len(lower) == len(names)
    assert {"大阪_第1回線.r1.json", "_con.r1.json", "up.r1.json", "rf.r1.json"} <= lower


@given(st.lists(st.text("aAßsSıiI/\\. ~:*\0が\u3099かｶﾞ阪", max_size=4) | st.text(), unique=True))
def test_file_names_are_safe_distinct_and_kept_as_more_are_added(names):
    stems = file_stems(names)
    for overlooked in (str.upper, str.casefold):
        seen = {unicodedata.normalize("NFD", overlooked(stem)) for stem in stems.values()}
        assert len(seen) == len(names)
    for stem in stems.values():
        assert stem[0] not in ".-"
        assert not set(stem) & set('/\\:*?"<>|\0\n ')
        assert len(f".{stem}.r1000.html.part".encode()) <= 255
    assert file_stems(names[:-1]).items() <= stems.items()
