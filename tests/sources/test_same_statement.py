"""One history gives the same statement through our own poller as through Prometheus."""

from datetime import timedelta

from probes.snmp import mib
from tests.snmp.harness import START, PollerHarness
from tests.sources.harness import AFTERWARDS, contracts, november, site_of, source, synced
from tests.support.history import History, prometheus_with, seconds
from tests.support.sites import SiteFolder, tell

COLUMNS = {
    "ifAdminStatus": mib.IF_ADMIN_STATUS,
    "ifOperStatus": mib.IF_OPER_STATUS,
    "ifLastChange": mib.IF_LAST_CHANGE,
}
NAMES = ("fault", "reset", "shut", "undated", "flap")
TICKETS = "ticket,circuit,reported_at,restored_at\nT1,fault,2026-11-11 07:30,2026-11-11 09:20\n"


def happenings(router):
    """By the minute after 22:00 in Tokyo. Each happens 20 seconds after that minute's poll."""

    def link(name, up):
        return lambda: router.set_link(name, up)

    def admin(name, status):
        return lambda: router.set(name, mib.IF_ADMIN_STATUS, status)

    def undated(status):
        return lambda: router.set("undated", mib.IF_OPER_STATUS, status)

    def silent(value):
        return lambda: setattr(router, "silent", value)

    def reboot():
        router.set_uptime(3000)
        for name in NAMES:
            router.set_last_change(name, 1000)

    return {
        10: [link("reset", False), admin("shut", mib.DOWN), link("shut", False)],
        40: [admin("reset", mib.DOWN)],
        42: [admin("reset", mib.UP), undated(mib.DOWN)],
        60: [silent(True)],  # for two polls
        62: [silent(False)],
        90: [link("reset", True), admin("shut", mib.UP), link("shut", True)],
        120: [undated(mib.UP), link("flap", False), link("flap", True)],
        200: [silent(True)],
        210: [silent(False), reboot],
        211: [link("flap", False)],
        215: [link("flap", True)],
        550: [link("fault", False)],
        659: [link("flap", False)],  # between the last poll of a day by UTC and the first
        662: [link("flap", True)],
        680: [link("fault", True)],
    }


def scrape(history, router, time):
    labels = {"instance": "rt", "job": "snmp"}
    history.add("up", [(time, int(not router.silent))], **labels)
    if not router.silent:
        history.add("sysUpTime", [(time, int(router.uptime()))], **labels)
        for name, index in router.indexes.items():
            for metric, column in COLUMNS.items():
                sample = (time, int(router.objects[*column, index]))
                history.add(metric, [sample], ifName=name, ifIndex=str(index), **labels)


async def test_our_own_poller_and_prometheus_agree(tmp_path):
    history = History()
    async with PollerHarness() as own:
        own.watch._clock.now = lambda: START + timedelta(seconds=own.time.elapsed)
        router = await own.watching(*NAMES)
        script = happenings(router)
        for minute in range(700):
            await own.poll()
            scrape(history, router, seconds(START) + 60 * minute)
            own.wait(20)
            for happen in script.get(minute, ()):
                happen()
            own.wait(40)
        facts = list(own.facts)
    polled = SiteFolder(tmp_path / "polled", contracts(*NAMES))
    async with polled.books() as books:
        await tell(books, facts, AFTERWARDS)
    with prometheus_with(tmp_path, history) as server:
        rows = (f"{name},rt,{name}," for name in NAMES)
        scraped = site_of(tmp_path / "scraped", source(f"http://{server.address}"), *rows)
        await synced(scraped, START, START + timedelta(days=3))
    for site in (polled, scraped):
        site.load("tickets", TICKETS)

    ours, theirs = await november(polled), await november(scraped)
    assert [len(ours[name].outages) for name in NAMES] == [1, 1, 1, 1, 2]
    assert ours["fault"].total == 45733  # 1 h 50 min from the report, and below 99.8%
    for name in NAMES:
        assert theirs[name].model_dump() == ours[name].model_dump(), name
