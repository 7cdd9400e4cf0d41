"""Has the daemon's reports written, without keeping its other chores waiting."""

from datetime import datetime
from functools import partial

import structlog

from monitor.books.books import Books
from monitor.books.worker import Worker, is_large
from monitor.reports.folder import is_behind, write_reports
from monitor.runtime.failures import Failure

log = structlog.get_logger()


class Scribe:
    def __init__(self) -> None:
        self._worker: Worker[int] | None = None
        self._trouble = ""

    async def attend(self, books: Books, now: datetime) -> bool:
        """Starts on what is unwritten, or looks in on it. False if that failed."""
        folder = str(books.site.config.reports_dir)
        try:
            if files := await self._step(books, now):
                log.info("reports written", files=files, folder=folder)
                self._trouble = ""
        except (Failure, OSError) as error:
            if str(error) != self._trouble:
                log.error("reports cannot be written; will try again", reason=str(error))
            self._trouble = str(error)
            return False
        return True

    async def _step(self, books: Books, now: datetime) -> int:
        if worker := self._worker:
            if not worker.done:
                return 0
            self._worker = None
            return worker.result()
        if not is_large(books.site):
            return await write_reports(books, now)
        if await is_behind(books):
            self._worker = Worker()
            await self._worker.send(books.site, partial(write_reports, now=now, wait=True))
        return 0
