"""Background work that outlives its own failures, and the signals that end it."""

import asyncio
import signal
from collections.abc import Awaitable, Callable, Coroutine, Iterable
from datetime import UTC, datetime
from typing import Any

import structlog

from monitor.ledger.database import LedgerError

log = structlog.get_logger()


async def every(seconds: float, name: str, job: Callable[[datetime], Awaitable[object]]) -> None:
    """Runs it at once, and again that long after each run. A step of the clock cannot stall it."""
    trouble = ""
    while True:
        try:
            await job(datetime.now(UTC))
            trouble = ""
        except Exception as error:
            if trouble != repr(error):
                expected = isinstance(error, LedgerError | OSError)
                log.error(f"{name} failed", reason=str(error), exc_info=not expected)
            trouble = repr(error)
        await asyncio.sleep(seconds if not trouble else min(seconds, 5))


def start(work: Iterable[Coroutine[Any, Any, object]]) -> list[asyncio.Task[object]]:
    return [asyncio.create_task(each) for each in work]


async def cancel(tasks: list[asyncio.Task[Any]]) -> None:
    # Again and again, as a library that is waiting with a timeout can swallow one cancellation.
    while pending := [task for task in tasks if not task.done()]:
        for task in pending:
            task.cancel()
        await asyncio.wait(pending, timeout=2)
    tasks.clear()


class Signals:
    def __init__(self) -> None:
        self._received: asyncio.Queue[int] = asyncio.Queue()
        for number in (signal.SIGHUP, signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._received.put_nowait, number)

    async def reload_wanted(self) -> bool:
        """Waits for a signal. False means that it asks us to stop."""
        return await self._received.get() == signal.SIGHUP
