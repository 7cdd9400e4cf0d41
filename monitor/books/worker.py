"""Long work for a large site, in a process of its own: no poll waits, and another core helps."""

import asyncio
import copyreg
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import lru_cache
from tempfile import TemporaryFile
from typing import Generic, TypeVar

from monitor.books.books import BATCH, Books
from monitor.runtime.batches import collect_garbage_seldom
from monitor.runtime.failures import Failure
from monitor.site.site import Site
from monitor.tariffs.tariff import Tariff, parse_tariff
from probes.parsing.problems import InputError, Problem

T = TypeVar("T")
Work = Callable[[Books], Awaitable[T]]


def is_large(site: Site) -> bool:
    return len(site.inventory.leases) > BATCH


def _as_its_text(tariff: Tariff) -> tuple[Callable[..., Tariff], tuple[object, ...]]:
    """Pickles a tariff as its text, because pickle cannot name its bands' generic classes."""
    return parse_tariff, (tariff.id, tariff.files)


class Worker(Generic[T]):
    """A child process that opens the ledger and does one piece of work.

    It ends whenever our process does, because it watches the pipe that its work came through.
    """

    def __init__(self) -> None:
        self._answer = TemporaryFile()  # noqa: SIM115 (`stop` closes it)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=self._answer,
            start_new_session=True,  # Ctrl-C and a hangup are for the daemon to act on
        )

    async def send(self, site: Site, work: Work[T]) -> None:
        """Sends the work, and the site as we loaded it: its files may have been edited since."""

        def write() -> None:
            assert self._process.stdin is not None
            with suppress(BrokenPipeError):  # it died, and `result` will say so
                pickler = pickle.Pickler(self._process.stdin)
                pickler.dispatch_table = {**copyreg.dispatch_table, Tariff: _as_its_text}
                pickler.dump((site, work))
                self._process.stdin.flush()

        try:
            await asyncio.to_thread(write)
        except BaseException:
            self._process.kill()  # or it would wait for the rest of its work for ever
            raise

    async def result(self) -> T:
        """Waits for the process to end. Returns what the work returned, or raises its error."""
        try:
            while (code := self._process.poll()) is None:
                await asyncio.sleep(0.1)
            if code:
                raise Failure(f"a worker process ended with status {code}")
            self._answer.seek(0)
            result: T
            result, problems, failure = pickle.load(self._answer)
        finally:
            self.stop()
        if problems:
            raise InputError(problems)
        if failure:
            raise Failure(failure)
        return result

    def stop(self) -> None:
        self._process.kill()
        with suppress(BrokenPipeError), self._process:
            self._answer.close()


async def run_in_worker(site: Site, work: Work[T]) -> T:
    """Does the work in a new process, which is killed if the caller is cancelled."""
    worker = Worker[T]()
    try:
        await worker.send(site, work)
        return await worker.result()
    finally:
        worker.stop()


async def run_long_work(books: Books, work: Work[T]) -> T:
    """Does work that reads a whole site, for a request. A large site's is done in a worker."""
    if not is_large(books.site):
        return await work(books)
    # Each holds a whole month in memory, so impatient clicks must queue.
    async with _one_at_a_time(asyncio.get_running_loop()):
        return await run_in_worker(books.site, work)


@lru_cache(maxsize=1)
def _one_at_a_time(loop: asyncio.AbstractEventLoop) -> asyncio.Lock:
    return asyncio.Lock()


async def _attempt(site: Site, work: Work[T]) -> tuple[T | None, list[Problem], str]:
    try:
        async with site.open_ledger() as ledger:
            return await work(Books(site, ledger)), [], ""
    except InputError as error:
        return None, error.problems, ""
    except (Failure, OSError) as error:
        return None, [], str(error)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    collect_garbage_seldom()
    site_and_work = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    pickle.dump(asyncio.run(_attempt(*site_and_work)), sys.stdout.buffer)
