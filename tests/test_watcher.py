import asyncio
import socket
from datetime import UTC, timedelta
from itertools import pairwise

import pytest
from apscheduler.schedulers.asyncio import AsyncIOScheduler
from hypothesis import given
from hypothesis import strategies as st

from probes.circuit import Circuit
from probes.facts import LinkReading, Sample, Watch
from probes.latency.settings import ProberSettings
from probes.parsing.problems import InputError
from probes.polling.clock import CurrentWatch
from probes.polling.schedule import BURST, StaggeredSchedule
from probes.snmp.settings import SnmpSettings
from probes.watcher import Watcher
from tests.snmp.harness import COMMUNITY, START, HostTime, PollerHarness, circuit, offset
from tests.snmp.test_traps import AS_V2C, send, until
from tests.support.processes import free_port


@pytest.fixture
async def harness():
    async with PollerHarness() as harness:
        yield harness


@pytest.fixture
async def scheduler():
    scheduler = AsyncIOScheduler(timezone=UTC)
    scheduler.start()
    yield scheduler
    scheduler.shutdown(wait=False)


@pytest.fixture
async def watcher(harness, scheduler):
    """On the real clock and scheduler; the harness lends its routers and collects the facts."""
    watcher = Watcher("local", harness.facts.append, scheduler)
    yield watcher
    await watcher.stop()


async def configure(watcher, *circuits, **snmp):
    settings = {"interval": "1s", "timeout": "20s", "auth": {"site": {"community": COMMUNITY}}}
    await watcher.configure(circuits, SnmpSettings(**settings | snmp), ProberSettings(count=1))


def beats(facts):
    return [fact for fact in facts if isinstance(fact, Watch)]


async def test_a_watch_runs_from_a_first_heartbeat_to_a_last(harness, watcher, scheduler):
    router = await harness.router("wan")
    await configure(watcher, circuit(router, "wan", probe="tcp", target=f"127.0.0.1:{free_port()}"))
    assert len(beats(harness.facts)) == 1
    await until(harness.states)
    router.set_link("wan", up=False)
    await until(lambda: len(harness.states()) == 2 and len(beats(harness.facts)) > 1)
    await watcher.stop()
    assert harness.states() == ["up", "down"]
    assert len(harness.of(Sample)) == 1
    assert harness.facts[-1].stopped
    assert len({fact.watch for fact in harness.facts if not isinstance(fact, Sample)}) == 1
    assert watcher.stats.polls >= 2
    assert scheduler.get_jobs() == []


async def test_silent_devices_delay_no_other(harness, watcher):
    routers = [await harness.router("wan") for _ in range(3 * BURST)]
    for router in routers[::3]:
        router.silent = True
    await configure(watcher, *(circuit(r, "wan", name=str(r.port)) for r in routers))
    await until(lambda: len(harness.states()) == 2 * BURST)
    assert watcher.stats.errors["timeout"] == 0  # the silent ones are still being waited for


async def test_a_reload_polls_a_new_circuit_without_waiting_for_its_turn(harness, watcher):
    router = await harness.router("first", "second")
    await configure(watcher, circuit(router, "first"), interval="1h")
    await until(harness.states)
    await configure(watcher, circuit(router, "first"), circuit(router, "second"), interval="1h")
    await until(lambda: harness.states("second"))
    assert harness.states() == ["up", "up"]


async def test_a_bad_reload_reports_every_problem_and_changes_nothing(harness, watcher):
    router = await harness.router("wan")
    await configure(watcher, circuit(router, "wan"))
    await until(harness.states)
    with pytest.raises(InputError) as error:
        await configure(
            watcher,
            circuit(router, "wan", name="a", auth="sight"),
            Circuit("b", probe="tcp", target="127.0.0.1"),
            Circuit("c", probe="icmp"),
            Circuit("d", probe="rpm", target="noc/t1"),
            circuit(router, "", name="e", probe="ipsla", target="ten"),
        )
    assert [problem.where for problem in error.value.problems] == [
        "circuit a, auth",
        "circuit b, target",
        "circuit c, target",
        "circuit d, device",
        "circuit e, target",
    ]
    assert "did you mean site?" in str(error.value)
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"snmp\.traps: cannot listen"):
            await configure(watcher, traps=taken.getsockname())
    router.set_link("wan", up=False)
    await until(lambda: len(harness.states()) > 1)
    assert harness.states() == ["up", "down"]


async def test_a_trap_brings_the_poll_forward(harness, watcher, tmp_path):
    router, port = await harness.router("wan"), free_port(socket.SOCK_DGRAM)
    await configure(watcher, circuit(router, "wan"), interval="1h", traps=f"127.0.0.1:{port}")
    await until(harness.states)
    router.set_link("wan", up=False)
    await send(tmp_path, f"snmptrap {AS_V2C}", port)
    await until(lambda: harness.states() == ["up", "down"])
    assert watcher.stats.traps == 1


@pytest.mark.parametrize("gap", ["elapsed", "error"], ids=["stall", "clock jump"])
async def test_a_gap_ends_the_watch_and_every_circuit_is_stated_again(harness, gap):
    await harness.watching("wan")
    await harness.poll()
    harness.wait(10)
    setattr(harness.time, gap, 8 * 3600)
    await harness.poll()
    first, second = harness.of(LinkReading)
    assert first.watch != second.watch
    assert harness.events() == []
    *_, ended, begun = beats(harness.facts)
    assert (ended.watch, offset(ended.until), ended.stopped) == (first.watch, 10, True)
    assert (begun.watch, round(offset(begun.started_at), -2)) == (second.watch, 8 * 3600)


async def test_an_outage_across_a_step_back_is_neither_negative_nor_lost(harness):
    router = await harness.watching("wan")
    await harness.poll()
    harness.time.error = -600
    for up in (False, True):
        harness.wait(10)
        router.set_link("wan", up)
        await harness.poll(after=20)
    start, down, up = harness.of(LinkReading)
    assert start.seen_at <= down.since <= down.seen_at <= up.since <= up.seen_at
    assert up.since > down.since
    assert len({beat.watch for beat in beats(harness.facts)}) == 1
    harness.wait(1200)
    assert offset(harness.watch.now()) == 1260 - 600


@given(st.lists(st.tuples(st.floats(0, 60), st.floats(-4000, 4000)), max_size=30))
def test_times_never_go_back_and_watches_never_overlap(steps):
    time, facts, times = HostTime(), [], []
    watch = CurrentWatch("local", facts.append, time.clock())
    for elapsed, time.error in steps:
        time.elapsed += elapsed
        times.append(watch.now())
        watch.beat()
    assert all(earlier < later for earlier, later in pairwise(times))
    for earlier, later in pairwise(facts):
        assert earlier.until <= (later.until if later.watch == earlier.watch else later.started_at)


class Turns:
    def __init__(self, members, seconds=10):
        self.time, self.started = HostTime(), []
        self.scheduler = AsyncIOScheduler(timezone=UTC)
        self.schedule = StaggeredSchedule(self.scheduler, "test", self._start, self.time.monotonic)
        self.schedule.assign(range(members), timedelta(seconds=seconds))

    def _start(self, member, late):
        self.started.append((member, late))

    async def tick(self, after):
        self.time.elapsed += after
        self.started = []
        await self.schedule.tick()
        return self.started


async def test_each_member_has_one_turn_an_interval_in_small_bursts():
    turns = Turns(1000)
    bursts = [await turns.tick(0.4 if n else 0) for n in range(50)]
    assert max(map(len, bursts)) == BURST
    assert [turn for burst in bursts for turn in burst] == [(n, False) for n in range(1000)] * 2


async def test_turns_missed_in_a_stall_are_made_up_gradually_and_counted_late():
    turns = Turns(1000)
    bursts = [await turns.tick(after) for after in [0, 4, *[0.4] * 14]]
    assert max(map(len, bursts)) <= 3 * BURST
    assert [member for burst in bursts for member, _ in burst] == list(range(1000))
    assert all(late for _, late in bursts[1])
    assert not any(late for _, late in bursts[-1])


async def test_a_small_site_is_polled_once_after_a_stall_and_then_on_time():
    turns = Turns(1)
    assert [await turns.tick(after) for after in (0, 25, 10)] == [
        [(0, False)],
        [(0, True)],
        [(0, False)],
    ]


async def test_one_delay_does_not_make_every_later_turn_late():
    turns = Turns(2 * BURST, seconds=30)
    bursts = [await turns.tick(after) for after in (0, 38, 15, 15)]
    assert [any(late for _, late in burst) for burst in bursts] == [False, True, False, False]


async def test_polling_goes_on_when_the_scheduler_is_waiting_out_a_step_back(scheduler):
    time, started = HostTime(), []
    schedule = StaggeredSchedule(
        scheduler, "test", lambda member, _: started.append(member), time.monotonic
    )
    schedule.assign(["router"], timedelta(hours=1))
    await until(lambda: started)
    schedule.keep_going()
    await asyncio.sleep(0.05)
    assert len(started) == 1
    time.elapsed += 3605  # while, by the scheduler's clock, the next turn is still far off
    schedule.keep_going()
    await until(lambda: len(started) == 2)


def test_a_clock_that_jumps_years_ahead_does_not_queue_every_tick_between():
    (job,) = Turns(1000).scheduler.get_jobs()
    later = START + timedelta(days=3650)
    assert job.trigger.get_next_fire_time(START, later) > later
