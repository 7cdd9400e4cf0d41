"""Imports a file that came in a request, as `import` does one on disk."""

import asyncio
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path
from tempfile import TemporaryDirectory

from monitor.books.books import Books
from monitor.books.from_files import FileFact, FileKind, options_for, read_facts
from monitor.evidence.imports import Imported, import_facts
from monitor.runtime.result import Result
from probes.facts import Sample
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, Problem

_NAME_CHARACTERS = 60  # a file system allows 255 bytes


async def import_upload(
    books: Books,
    kind: FileKind,
    name: str,
    content: bytes,
    now: datetime,
    *,
    options: ReadOptions,
    dry_run: bool,
    author: str = "",
    zone: tzinfo | None = None,
    circuit: str | None = None,
    at: datetime | None = None,
) -> Result[Imported]:
    """Reads the file and stores its facts, whole or not at all, each with the author's name."""
    if circuit and kind is FileKind.TICKETS:
        raise InputError.of("circuit", "is for latency and maintenance only", "leave it out")
    if at and kind is not FileKind.LATENCY:
        raise InputError.of("at", "is for latency only", "leave it out")
    warnings: list[Problem] = []
    options = options_for(books.inventory, replace(options, now=now, warn=warnings.append), zone)

    def read() -> Sequence[FileFact]:
        with TemporaryDirectory() as folder:
            path = Path(folder, _plain_name(name))
            path.write_bytes(content)
            try:
                facts = read_facts(kind, path, options, circuit=circuit, at=at)
            except InputError as error:
                raise InputError(_without(folder, each) for each in error.problems) from None
        warnings[:] = [_without(folder, each) for each in warnings]
        by = f" ({author})" if author else ""
        return [
            each  # the ledger keeps no sample's source
            if isinstance(each, Sample)
            else replace(each, source=each.source.replace(f"{folder}/", "") + by)
            for each in facts
        ]

    result = await import_facts(books, await asyncio.to_thread(read), now, dry_run=dry_run)
    return Result(result.value, [*warnings, *result.warnings])


def _plain_name(name: str) -> str:
    """The sender's name for the file, with no folder and nothing that a path could mistake."""
    last = re.split(r"[/\\]", name)[-1]
    return re.sub(r"[^\w .()-]", "_", last)[-_NAME_CHARACTERS:].lstrip(". -") or "upload"


def _without(folder: str, problem: Problem) -> Problem:
    parts = (problem.where, problem.what, problem.fix)
    return Problem(*(each.replace(f"{folder}/", "") for each in parts))
