import asyncio
from datetime import timedelta

import pytest
from structlog.testing import capture_logs

from monitor.runtime import tasks
from monitor.runtime.failures import Failure
from tests.support.facts import at


async def pauses_after(outcomes, seconds, monkeypatch):
    """Runs a job that returns or raises each outcome in turn, and lists the pauses between."""
    outcomes, pauses = list(outcomes), []

    async def job(_):
        outcome = outcomes.pop(0) if outcomes else asyncio.CancelledError()
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    async def sleep(pause):
        pauses.append(pause)

    with monkeypatch.context() as patch, pytest.raises(asyncio.CancelledError):
        patch.setattr(asyncio, "sleep", sleep)
        await tasks.every(seconds, "pruning", job)
    return pauses


async def test_a_job_can_ask_for_a_longer_pause_but_not_a_shorter(monkeypatch):
    asked = [None, timedelta(minutes=1), timedelta(seconds=1), None]
    assert await pauses_after(asked, 2, monkeypatch) == [2, 60, 2, 2]


async def test_a_failure_is_retried_soon_and_logged_only_when_it_is_new(monkeypatch):
    full, away = Failure("full"), Failure("away")
    with capture_logs() as logs:
        pauses = await pauses_after([full, full, away, None, away], 3600, monkeypatch)
    assert pauses == [5, 5, 5, 3600, 5]
    assert [each["reason"] for each in logs] == ["full", "away", "away"]


@pytest.mark.parametrize(
    ("now", "due"), [("09:44", True), ("09:45", False), ("09:59", False), ("10:00", True)]
)
def test_work_is_due_at_its_time_or_when_the_clock_has_stepped_back(now, due):
    assert tasks.is_due(at("10:00"), at(now), timedelta(minutes=15)) is due
