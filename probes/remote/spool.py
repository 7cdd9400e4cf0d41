"""A queue of facts on disk: one small file for each write, each whole or absent."""

from collections import deque
from collections.abc import Sequence
from pathlib import Path

import structlog
from pydantic import ValidationError

from probes.facts import Fact, LinkReading, Watch
from probes.remote.protocol import Batch
from probes.runtime.durable import flush_to_disk, write_whole

log = structlog.get_logger()

BATCH_FACTS = 2_000  # a few hundred kB, so well within a message


class Spool:
    """The facts that the centre has not yet confirmed, as numbered files in a folder."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._files = deque(sorted(folder.glob("*.json")))
        self._number = int(self._files[-1].stem) if self._files else 0
        self._idle: tuple[Path, set[str]] | None = None  # the last file, if only heartbeats
        self._last_link_reading: LinkReading | None = None

    def __len__(self) -> int:
        return len(self._files)

    def add(self, facts: Sequence[Fact]) -> None:
        """Writes the facts, at most BATCH_FACTS of them, to a new file that survives a crash."""
        self._number += 1
        path = self._folder / f"{self._number:016}.json"
        batch = Batch.of(facts, self._last_link_reading)
        self._folder.mkdir(parents=True, exist_ok=True)
        write_whole(path, batch.model_dump_json().encode())
        flush_to_disk(self._folder)
        self._files.append(path)
        self._last_link_reading = batch.last_link_reading
        # A heartbeat says all that its watch's earlier ones did, so a quiet week stays one file.
        watches = {fact.watch for fact in facts if isinstance(fact, Watch)}
        if self._idle:
            idle_file, idle_watches = self._idle
            if idle_watches <= watches:
                self.remove([idle_file])
        self._idle = (path, watches) if all(isinstance(f, Watch) for f in facts) else None

    def oldest(self) -> tuple[list[Path], Batch]:
        """Joins the oldest files into one batch, and returns their paths with it.

        The batch ends where a file is missing, so that the centre can see the gap.
        """
        paths: list[Path] = []
        parts: list[Batch] = []
        facts: list[Fact] = []
        for path in list(self._files):
            if (part := self._read(path)) is None:
                self._files.remove(path)
                continue
            if parts and part.follows != parts[-1].last_link_reading:
                break
            paths.append(path)
            parts.append(part)
            facts += part.facts
            if len(facts) >= BATCH_FACTS:
                break
        return paths, Batch.of(facts, parts[0].follows if parts else None)

    @staticmethod
    def _read(path: Path) -> Batch | None:
        try:
            return Batch.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            log.error("a spool file was deleted before it was sent", file=str(path))
        except ValidationError:
            log.error("a spool file is damaged and was set aside", file=str(path))
            path.rename(path.with_suffix(".damaged"))
        return None

    def remove(self, paths: Sequence[Path]) -> None:
        for path in paths:
            path.unlink(missing_ok=True)
            if path in self._files:
                self._files.remove(path)
