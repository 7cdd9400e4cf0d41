"""Runs a piece of work for each member once an interval, staggered in small bursts."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, Generic, TypeVar

from apscheduler.jobstores.base import JobLookupError
from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.base import BaseTrigger

# Waking up costs more than a poll does, so members go in bursts; the replies to one burst must
# fit in a socket's default buffer.
BURST = 40
_SHORTEST_TICK = 0.05
_CATCH_UP = 3  # bursts in one tick, after a delay

T = TypeVar("T")


class _Every(BaseTrigger):  # type: ignore[misc]
    """An interval trigger that does not count out, one by one, the ticks a clock jump skipped."""

    def __init__(self, seconds: float) -> None:
        self._period = timedelta(seconds=seconds)

    def get_next_fire_time(self, previous: datetime | None, now: datetime) -> datetime:
        now = now.astimezone(UTC)
        if previous is None:
            return now
        following = previous.astimezone(UTC) + self._period
        return following if following > now else now + self._period


class StaggeredSchedule(Generic[T]):
    """Starts work for each member once an interval, in bursts spread evenly over it."""

    def __init__(
        self,
        scheduler: AsyncIOScheduler,
        name: str,
        start: Callable[[T, bool], None],
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        """`start(member, late)` begins the work and returns at once."""
        self._scheduler = scheduler
        self._name = name
        self._start = start
        self._monotonic = monotonic
        self._job: Any = None
        self._bursts: list[Sequence[T]] = []
        self._turn = 0
        self._interval = self._period = self._due = self._ticked = 0.0

    def assign(self, members: Sequence[T], interval: timedelta) -> bool:
        """Sets the members and the interval. Returns True if the schedule had to restart."""
        if not members:
            self.stop()
            return False
        self._interval = interval.total_seconds()
        count = min(math.ceil(len(members) / BURST), int(self._interval / _SHORTEST_TICK))
        size = len(members) / count
        self._bursts = [members[round(n * size) : round((n + 1) * size)] for n in range(count)]
        period = self._interval / count
        if self._job is not None and period == self._period:
            return False
        self._period = period
        self.restart()
        return True

    def restart(self) -> None:
        """Runs the next burst now, and the others in step with it."""
        self._unschedule()
        if self._bursts:
            self._due = self._ticked = self._monotonic()
            self._job = self._scheduler.add_job(
                self.tick,
                _Every(self._period),
                name=self._name,
                misfire_grace_time=None,
                max_instances=_CATCH_UP,
            )

    def keep_going(self) -> None:
        """Restarts the schedule if its ticks have stopped.

        APScheduler goes by the host's clock, and would wait out the whole of a step back.
        """
        if self._monotonic() - self._ticked > self._period + 2:
            due = self._due
            self.restart()
            self._due = due

    def stop(self) -> None:
        self._unschedule()
        self._bursts = []

    async def tick(self) -> None:
        # A coroutine, because APScheduler would hand a plain function to a thread.
        now = self._ticked = self._monotonic()
        self._due = min(self._due, now)
        for _ in range(min(_CATCH_UP, len(self._bursts))):
            late = now - self._due > max(1.0, self._interval / 10)
            self._turn %= len(self._bursts)
            for member in self._bursts[self._turn]:
                self._start(member, late)
            self._turn += 1
            self._due += self._period
            if self._due > now:
                break
        # A backlog is carried to the next tick, unless it is a whole lap, which nothing makes up.
        if not 0 <= now - self._due <= self._interval or len(self._bursts) <= _CATCH_UP:
            self._due = now + self._period

    def _unschedule(self) -> None:
        if self._job is not None:
            with suppress(JobLookupError):  # the scheduler was shut down first
                self._job.remove()
            self._job = None
