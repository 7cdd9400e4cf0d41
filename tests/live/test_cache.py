from datetime import timedelta

from monitor.books.books import Books
from monitor.live.cache import StatusCache
from monitor.site.site import load_for_daemon
from tests.support.facts import CIRCUIT, at, probes, reading, ticket, watch
from tests.support.sites import CONTRACT_HEADER, tell


async def status_after(cache, books, now, *facts):
    await tell(books, facts, at(now))
    await cache.update(books, at(now))
    return cache.statuses.get(CIRCUIT)


def beat(until):
    return watch("00:00", until, stopped=False)


async def test_an_outage_is_followed_from_unreported_to_restored(new_site):
    cache = StatusCache()
    async with new_site().books() as books:
        assert (
            await status_after(cache, books, "09:00", beat("09:00"), reading("00:00", "up"))
        ).state == "up"
        status = await status_after(cache, books, "11:00", beat("11:00"), reading("10:00", "down"))
        assert (status.outage.known_at, status.months[0].lost_to_late_notice) == (None, 38111)

        status = await status_after(cache, books, "11:30", beat("11:30"), ticket(reported="11:00"))
        assert status.months[0].next_band == (timedelta(minutes=30), 34300)
        status = await status_after(cache, books, "12:00", beat("12:00"))
        assert status.months[0].total == 38111

        status = await status_after(cache, books, "12:10", beat("12:10"), reading("12:05", "up"))
        assert (status.state, status.restored_at) == ("up", at("12:05"))
        assert status.months[0].down_seconds == 125 * 60


async def test_a_circuit_turns_unknown_when_its_watch_or_its_probes_fall_silent(new_site):
    cache = StatusCache()
    async with new_site().books() as books:
        await status_after(cache, books, "09:00", beat("09:00"), reading("00:00", "up"))
        assert (await status_after(cache, books, "09:00:31")).state == "unknown"
        assert (await status_after(cache, books, "10:02", *probes("10:00", "..."))).state == "up"
        assert (await status_after(cache, books, "10:17:01")).state == "unknown"


async def test_the_month_rolls_over_at_the_contracts_own_edge(new_site):
    row = "osaka,osaka,softbank-intl-ethernet,1400000,2025-04-01,21\n"
    cache = StatusCache()
    async with new_site(CONTRACT_HEADER[:-1] + ",billing_day\n" + row).books() as books:
        status = await status_after(
            cache, books, "2026-11-20 23:59:59", ticket("10:00", None, "11:00")
        )
        assert (status.months[0].month, status.months[0].total) == ("2026-10", 70000)
        status = await status_after(cache, books, "2026-11-21 00:00")
        assert (status.months[0].month, status.months[0].total) == ("2026-11", 0)


async def test_a_circuit_with_no_contract_has_downtime_and_a_removed_one_goes(new_site):
    site, cache = new_site(CONTRACT_HEADER + "x,x,enewings-intl,1,2025-04-01\n"), StatusCache()
    site.write("circuits.csv", "circuit,device,interface,auth\nosaka,,,\n")
    async with site.books() as books:
        (month,) = (
            await status_after(cache, books, "12:00", ticket("10:00", None, "11:00"))
        ).months
        assert (month.contract, month.down_seconds, month.total) == ("", 3600, 0)
        site.write("circuits.csv", "circuit,device,interface,auth\n")
        assert (
            await status_after(cache, Books(load_for_daemon(site.config), books.ledger), "12:01")
            is None
        )


async def test_in_a_storm_every_state_shows_before_any_alert_has_old_amounts(new_site, monkeypatch):
    monkeypatch.setattr("monitor.live.cache.BATCH", 2)
    names, cache = list("abcdefg"), StatusCache()
    rows = "".join(f"{n},{n},kddi-area-ethernet,343000,2025-04-01\n" for n in names)

    async def update(now, *facts):
        await tell(books, [watch("00:00", now, stopped=False), *facts], at(now))
        await cache.update(books, at(now))
        return [cache.shown[name].state for name in names]

    async with new_site(CONTRACT_HEADER + rows).books() as books:
        await update("09:00", *(reading("00:00", "up", circuit=name) for name in names))
        storm = (reading("10:00", "down", circuit=name) for name in names)
        assert await update("11:00", *storm) == ["down"] * 7
        waiting = [name for name in names if cache.statuses[name].state == "up"]
        assert (len(waiting), cache.is_behind) == (5, True)

        back = waiting[-1]
        states = await update("11:01", reading("11:00", "up", circuit=back))
        assert states == ["up" if name == back else "down" for name in names]
        for _ in range(3):
            await cache.update(books, at("11:01"))
        assert not cache.is_behind and cache.shown == cache.statuses
        # Told at once, an hour would have earned 10% and 1/90 of 343,000.
        assert {s.months[0].lost_to_late_notice for s in cache.shown.values()} == {38111}
