from contextlib import asynccontextmanager
from datetime import timedelta

import pytest

from monitor.alerts.evaluator import Evaluator
from monitor.alerts.event import Data, Event
from monitor.daemon.jobs import Jobs
from monitor.hooks.runner import Runner
from monitor.hooks.stats import HookStats
from monitor.ledger import outbox
from monitor.ledger.database import LedgerError
from monitor.state import DaemonState
from tests.alerts.harness import alerts_for, hook_for
from tests.support.facts import at, reading
from tests.support.sites import SiteFolder

NOW = at("10:00")


async def post(books, *ids, hook="all"):
    """An id's first letter is its lane."""
    data = Data(kind="k", status="notice", severity="info", key="", summary="s", started_at=NOW)
    events = [outbox.QueuedEvent(hook, i[0], Event.of(i, data, NOW).model_dump_json()) for i in ids]
    progress = await books.ledger.write(outbox.begin, NOW)
    await books.ledger.write(outbox.store, progress, 0, {}, events, NOW)


class RunnerHarness:
    """A runner on a clock that jumps over each wait."""

    def __init__(self, books):
        self.books, self.now, self.stats, self.attempts_at = books, 0.0, HookStats(), []
        self.runner = Runner(books, "all", self.stats, lambda: self.now)

    async def work(self, seconds):
        until = self.now + seconds
        while self.now < until:
            before = self.stats.failed + self.stats.delivered
            wait = await self.runner.step()
            if self.stats.failed + self.stats.delivered > before:
                self.attempts_at.append(self.now)
            self.now += wait


@asynccontextmanager
async def runner_for(site):
    async with site.books() as books:
        hook = RunnerHarness(books)
        try:
            yield hook
        finally:
            await hook.runner.close()


def ids(receiver):
    return [event["id"] for event in receiver.taken]


async def test_events_wait_out_a_dead_receiver_and_a_restart_in_order(new_site, receiver):
    site = new_site(tables=receiver.hook())
    receiver.answer = lambda _: 503
    async with runner_for(site) as hook:
        await post(hook.books, "a1", "a2", "a3")
        await hook.work(200)
        assert hook.attempts_at == [0, 1, 3, 7, 15, 31, 63, 123, 183]
    assert {request.headers["webhook-id"] for request in receiver.requests} == {"a1"}
    assert site.json("hooks", "list")["hooks"][0]["backlog"] == 3

    receiver.answer = lambda _: 200
    async with runner_for(site) as hook:
        await hook.work(1)
    assert ids(receiver) == ["a1", "a2", "a3"]
    assert site.json("hooks", "list")["hooks"][0]["backlog"] == 0


async def test_circuits_whose_events_keep_failing_hold_back_no_other(new_site, receiver):
    receiver.answer = lambda body: 200 if b'"id":"z' in body else 500
    async with runner_for(new_site(tables=receiver.hook())) as hook:
        await post(hook.books, *(f"{lane}1" for lane in "abcdefghij"), "a2", "z1", "z2")
        await hook.work(400)
    assert ids(receiver) == ["z1", "z2"]
    assert "a2" not in {request.json["id"] for request in receiver.requests}


async def test_a_dead_receiver_is_not_hammered_once_for_each_circuit(tmp_path, receiver):
    receiver.answer = lambda _: 503
    async with runner_for(SiteFolder(tmp_path, tables=receiver.hook())) as hook:
        events = [f"{lane}{number}" for number in (1, 2) for lane in "abcdefghijklmnopqrst"]
        await post(hook.books, *events)
        await hook.work(120)
        assert hook.attempts_at == [0, 1, 3, 7, 15, 31, 63]
        receiver.answer = lambda _: 200
        await hook.work(10)
    assert sorted(ids(receiver), key=lambda event: event[0]) == sorted(events)


async def test_retry_after_is_heeded(tmp_path, receiver):
    receiver.answer, receiver.headers = lambda _: 429, {"Retry-After": "90"}
    async with runner_for(SiteFolder(tmp_path, tables=receiver.hook())) as hook:
        await post(hook.books, "a1", "b1")
        await hook.work(100)
        assert hook.attempts_at == [0, 90]


async def test_an_event_refused_five_times_is_kept_aside_and_the_next_goes(new_site, receiver):
    site = new_site(tables=receiver.hook())
    receiver.answer = lambda body: 422 if b'"a1"' in body else 200
    async with runner_for(site) as hook:
        await post(hook.books, "a1", "a2")
        await hook.work(100)
        assert (hook.stats.failed, hook.stats.given_up, hook.stats.delivered) == (4, 1, 1)
    (lost,) = site.json("hooks", "list")["given_up"]
    assert (lost["event"]["id"], lost["reason"], ids(receiver)) == ("a1", "it answered 422", ["a2"])
    assert "Given up for all, as it answered 422" in site.cli("hooks", "list").out


async def test_a_removed_hooks_backlog_waits_a_week_and_is_listed_for_a_month_more(new_site):
    site = new_site()
    async with site.books() as books:
        await post(books, "a1", hook="old")

        async def after(days):
            await Jobs(DaemonState(books)).expire_events(NOW + timedelta(days=days, seconds=1))
            rows = site.json("hooks", "list")["hooks"]
            return [(row["type"], row["backlog"], row["given_up"]) for row in rows]

        assert await after(6) == [("removed", 1, 0)]
        assert await after(7) == [("removed", 0, 1)]
        assert await after(37) == []


async def test_a_ledger_that_takes_no_writes_does_not_repeat_a_delivery(
    tmp_path, receiver, monkeypatch
):
    def full(*_):
        raise OSError("No space left on device")

    async with runner_for(SiteFolder(tmp_path, tables=receiver.hook())) as hook:
        await post(hook.books, "a1", "a2")
        with monkeypatch.context() as patch:
            patch.setattr(outbox, "mark_delivered", full)
            for _ in range(3):
                with pytest.raises(LedgerError):
                    await hook.runner.step()
        await hook.work(1)
    assert ids(receiver) == ["a1", "a2"]


async def test_an_alert_whose_commit_fails_is_raised_by_the_next_evaluation(new_site, monkeypatch):
    def store_then_fail(*arguments, store=outbox.store):
        store(*arguments)
        raise OSError("No space left on device")

    async with alerts_for(new_site(tables=hook_for("circuit_down"))) as alerts:
        with monkeypatch.context() as patch, pytest.raises(LedgerError):
            patch.setattr(outbox, "store", store_then_fail)
            await alerts.evaluate("10:01", reading("10:00", "down"))
        assert await alerts.take("all") == []
        assert await alerts.at("10:01") == ["circuit_down.firing"]


async def test_two_daemons_that_both_think_they_are_on_duty_tell_it_once(new_site):
    async with alerts_for(new_site(tables=hook_for("circuit_down"))) as alerts:
        other = Evaluator()
        await alerts.at("00:01", reading("00:00", "up"))
        await other.evaluate(alerts.books, alerts.cache, [], at("00:01"))
        assert await alerts.at("10:01", reading("10:00", "down")) == ["circuit_down.firing"]
        for _ in range(2):
            await other.evaluate(alerts.books, alerts.cache, [], at("10:01"))
        assert await alerts.take("all") == []
