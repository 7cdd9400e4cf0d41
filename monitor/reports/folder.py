"""Keeps the reports folder up with the ledger.

The ledger remembers how far the folder has come, and is told only once the files are on disk. So
after a crash or a full disk, the next attempt writes whatever is missing.
"""

import asyncio
import fcntl
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from monitor.books.books import BATCH, Books
from monitor.ledger import meta
from monitor.ledger.statements import RevisionRef, find_heads, load_statements
from monitor.rating.period import Month
from monitor.rating.statement import Statement
from monitor.reports.formats import MEDIA_TYPES, render
from monitor.reports.names import file_stems
from monitor.reports.report import Report
from monitor.reports.selection import blank_report
from monitor.runtime.batches import batches
from probes.runtime.durable import flush_to_disk, write_whole

_CONTRACTS_WRITTEN = "contract reports written"
_SUMMARIES_WRITTEN = "summary reports written"
_CONTRACT_FORMATS = ("html", "json")
_CARRIER_FORMATS = ("html", "xlsx", "csv")  # not JSON, which holds what their copy leaves out


async def is_behind(books: Books) -> bool:
    return bool(await _unwritten(books, _SUMMARIES_WRITTEN))


async def write_reports(books: Books, now: datetime, wait: bool = False) -> int:
    """Returns how many files it wrote: none if another process is at it, unless told to wait."""
    if not await is_behind(books):
        return 0
    folder = books.site.config.reports_dir
    folder.mkdir(parents=True, exist_ok=True)
    # Or a slower process could put an older summary over a newer one.
    with (folder / ".lock").open("a") as lock:
        try:
            flags = fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB
            await asyncio.to_thread(fcntl.flock, lock, flags)
        except BlockingIOError:
            return 0
        # Listed first, so that the summaries' mark never passes a contract's unwritten file.
        changed = await _unwritten(books, _SUMMARIES_WRITTEN)
        count = await _write_contracts(books, now)
        for month in sorted({head.month for head in changed}):
            count += await _write_summaries(books, month, changed[0].seq, now)
        if changed:
            await books.ledger.write(meta.set_value, _SUMMARIES_WRITTEN, changed[-1].seq)
        return count


async def _unwritten(books: Books, mark: str) -> list[RevisionRef]:
    written = await books.ledger.read(meta.get_number, mark)
    return sorted(await books.ledger.read(find_heads, after_seq=written, every_revision=True))


async def _as_entered(books: Books, month: str) -> list[RevisionRef]:
    """The ledger only grows, so names given out in this order stay as they are."""
    return sorted(await books.ledger.read(find_heads, month=month, every_revision=True))


async def _write_contracts(books: Books, now: datetime) -> int:
    heads, count = await _unwritten(books, _CONTRACTS_WRITTEN), 0
    stems = {
        month: file_stems(head.contract for head in await _as_entered(books, month))
        for month in {head.month for head in heads}
    }
    for batch in batches(heads, BATCH):
        reports = {}
        statements = await books.ledger.read(load_statements, batch)
        for head, statement in zip(batch, statements, strict=True):
            name = f"{stems[head.month][head.contract]}.r{head.revision}"
            path = books.site.config.reports_dir / head.month / "contracts" / name
            reports[path] = replace(blank_report(books, head.month, now), statements=[statement])
        count += await asyncio.to_thread(_save, reports, _CONTRACT_FORMATS)
        await books.ledger.write(meta.set_value, _CONTRACTS_WRITTEN, batch[-1].seq)
    return count


async def _write_summaries(books: Books, month: str, from_seq: int, now: datetime) -> int:
    """The site's report, and those of the carriers that have a new revision."""
    latest: dict[str, Statement] = {}
    carriers, touched = {}, set()
    for batch in batches(await _as_entered(books, month), BATCH):
        for head, new in zip(batch, await books.ledger.read(load_statements, batch), strict=True):
            carriers[new.carrier.en] = new.carrier
            if head.seq >= from_seq:
                # Priced again under another tariff, a contract leaves its old carrier's report.
                touched |= {new.carrier.en, latest.get(head.contract, new).carrier.en}
            latest[head.contract] = new

    folder, stems = books.site.config.reports_dir / month, file_stems(carriers)
    site = replace(blank_report(books, month, now), statements=[latest[n] for n in sorted(latest)])
    serving = books.inventory.serving(Month.parse(month))
    awaited = Counter(t.heading.carrier.en for c, t in serving if c.name not in latest)
    site, copies = replace(site, awaited=awaited.total()), {}
    for name in touched:
        own = [each for each in site.statements if each.carrier.en == name]
        copy = replace(site, statements=own, addressee=carriers[name], awaited=awaited[name])
        copies[folder / "carriers" / stems[name]] = copy
    count = await asyncio.to_thread(_save, copies, _CARRIER_FORMATS)
    return count + await asyncio.to_thread(_save, {folder / "site": site}, list(MEDIA_TYPES))


def _save(reports: dict[Path, Report], forms: Sequence[str]) -> int:
    """Writes the files so that each appears whole or not at all."""
    for stem, report in reports.items():
        stem.parent.mkdir(parents=True, exist_ok=True)
        for form in forms:
            write_whole(stem.with_name(f"{stem.name}.{form}"), render(report, form))
    for folder in {folder for stem in reports for folder in stem.parents[:2]}:
        flush_to_disk(folder)
    return len(reports) * len(forms)
