"""Background work that outlives its own failures, and the signals that end it."""

import asyncio
import signal
from collections.abc import Awaitable, Callable, Coroutine, Iterable
from datetime import UTC, datetime, timedelta
from typing import Any

import structlog

from monitor.runtime.failures import Failure
from probes.runtime.last_error import LastError

log = structlog.get_logger()


# It is given the time. It may return a pause, to wait longer than usual before its next run.
Job = Callable[[datetime], Awaitable[timedelta | None]]

_RETRY_SECONDS = 5


async def every(seconds: float, name: str, job: Job) -> None:
    """Runs the job at once, and again that many seconds after each run.

    A failure is logged once, and the job is tried again within a few seconds. A step of the
    system's clock cannot stall it.
    """
    last_error = LastError()
    while True:
        try:
            asked = await job(datetime.now(UTC))
        except Exception as error:
            if last_error.is_new(repr(error)):
                expected = isinstance(error, Failure | OSError)
                log.error(f"{name} failed", reason=str(error), exc_info=not expected)
            pause = min(seconds, _RETRY_SECONDS)
        else:
            last_error.clear()
            pause = max(seconds, asked.total_seconds()) if asked else seconds
        await asyncio.sleep(pause)


def is_due(at: datetime | None, now: datetime, longest_wait: timedelta) -> bool:
    """Whether `at` has come, or is not set.

    A wait longer than `longest_wait` means that the clock stepped back, and counts as due.
    """
    return at is None or at <= now or at - now > longest_wait


def start(work: Iterable[Coroutine[Any, Any, object]]) -> list[asyncio.Task[object]]:
    return [asyncio.create_task(each) for each in work]


async def cancel(tasks: list[asyncio.Task[Any]]) -> None:
    """Cancels the tasks, waits for them to end, and empties the list."""
    # Again and again, as a library that is waiting with a timeout can swallow one cancellation.
    while pending := [task for task in tasks if not task.done()]:
        for task in pending:
            task.cancel()
        await asyncio.wait(pending, timeout=2)
    tasks.clear()


class Signals:
    """Receives the signals that ask for a reload (SIGHUP) or a stop (SIGTERM, SIGINT)."""

    def __init__(self) -> None:
        self._received: asyncio.Queue[int] = asyncio.Queue()
        for number in (signal.SIGHUP, signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._received.put_nowait, number)

    async def reload_wanted(self) -> bool:
        """Waits for a signal. False means that it asks us to stop."""
        return await self._received.get() == signal.SIGHUP
