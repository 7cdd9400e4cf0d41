"""The time that facts are stamped with, and the unbroken stretch of watching they belong to."""

import time
import uuid
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

import structlog

from probes.facts import EPOCH, WATCH_LAPSE_SECONDS, Fact, Watch

log = structlog.get_logger()

_MICRO = 1_000_000

# Unlike CLOCK_MONOTONIC, the boot clock keeps counting while the host is suspended.
_steady: Callable[[], float] = (
    partial(time.clock_gettime, time.CLOCK_BOOTTIME)
    if hasattr(time, "CLOCK_BOOTTIME")
    else time.monotonic
)


class Clock:
    """The host's time, except that each time it gives is later than the one before.

    After the host's clock steps back, this one runs at half speed until the host's catches up. To
    stand still would hide an outage, and to run at full speed would stay wrong for ever.
    """

    def __init__(
        self, wall: Callable[[], float] = time.time, monotonic: Callable[[], float] = _steady
    ) -> None:
        self.monotonic = monotonic
        self._wall = wall
        self._read_at = monotonic()
        self._micros = round(wall() * _MICRO)
        self._ahead = False

    def now(self) -> datetime:
        monotonic, wall = self.monotonic(), round(self._wall() * _MICRO)
        earliest = self._micros + max(1, int((monotonic - self._read_at) * _MICRO / 2))
        ahead = earliest - wall > _MICRO
        if ahead and not self._ahead:
            log.warning(
                "the host's clock stepped back; facts are timed at half speed until it catches up",
                seconds=round((earliest - wall) / _MICRO),
            )
        self._read_at, self._micros, self._ahead = monotonic, max(wall, earliest), ahead
        return EPOCH + timedelta(microseconds=self._micros)


class CurrentWatch:
    """The watch that is under way: it gives facts their times, and emits heartbeats.

    Whenever the times show a gap in the watching, it starts a new watch.
    """

    def __init__(self, observer: str, emit: Callable[[Fact], None], clock: Clock) -> None:
        self.observer = observer
        self.emit = emit
        self.monotonic = clock.monotonic
        self.id = ""
        self._clock = clock
        self._started_at = self._latest = self._lapses_at = EPOCH

    def now(self) -> datetime:
        """Returns the time, after starting a new watch if this one has lapsed.

        Read `id` after this call, not before, since it may have changed.
        """
        now = self._clock.now()
        if now > self._lapses_at:
            if self.id:
                gap = (now - self._latest).total_seconds()
                log.warning("the process stalled or the clock jumped", unwatched_seconds=round(gap))
            self._begin(now)
        self._latest = now
        return now

    def renew(self) -> None:
        """Starts a new watch, in which every circuit's state is emitted again."""
        self.now()
        self._begin(self._clock.now())

    def _begin(self, now: datetime) -> None:
        if self.id:
            self._heartbeat(self._latest, stopped=True)
        self.id, self._started_at = uuid.uuid4().hex[:16], now
        self._latest = now
        self._heartbeat(now)

    def beat(self, *, stopped: bool = False) -> None:
        now = self.now()
        if stopped or now > self._started_at:
            self._heartbeat(now, stopped=stopped)

    def _heartbeat(self, until: datetime, *, stopped: bool = False) -> None:
        self._lapses_at = until + timedelta(seconds=WATCH_LAPSE_SECONDS)
        self.emit(
            Watch(
                observer=self.observer,
                watch=self.id,
                started_at=self._started_at,
                until=until,
                stopped=stopped,
            )
        )
