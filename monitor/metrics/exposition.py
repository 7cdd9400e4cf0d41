"""A scrape: a snapshot taken on the event loop, then written out on a thread."""

import threading
import time
import zlib
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from monitor.claims.claim import Claim
from monitor.live.status import CircuitStatus, device_name
from monitor.metrics.own import OwnCollector
from monitor.metrics.series import GAUGES, Lines, circuit_lines, claim_lines, device_lines, heading
from monitor.site.inventory import Inventory
from monitor.state import DaemonState

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_BETWEEN_PAUSES = 25  # circuits: about a millisecond's work
_GZIP = 16 + zlib.MAX_WBITS


class Snapshot(NamedTuple):
    """What a scrape needs of the daemon's state, copied so that a thread can read it."""

    now: datetime
    inventory: Inventory
    statuses: Sequence[CircuitStatus]
    claims: Sequence[Claim]
    own: OwnCollector

    @classmethod
    def of(cls, daemon_state: DaemonState, now: datetime) -> "Snapshot":
        # A standby says nothing of circuits, or every sum over the pair would be doubled.
        statuses = list(daemon_state.cache.shown.values()) if daemon_state.on_duty else []
        claims = list(daemon_state.claims) if daemon_state.on_duty else []
        return cls(now, daemon_state.books.inventory, statuses, claims, OwnCollector(daemon_state))


class _Written(NamedTuple):
    """One circuit's lines of text, and the status that they were written from."""

    status: CircuitStatus
    until: datetime | None  # the next end of one of its months
    device: str
    row: tuple[str, ...]


class Exposition:
    """Writes the text of /metrics.

    It keeps each circuit's lines until its status changes, which few do between two scrapes.
    """

    def __init__(self) -> None:
        self._inventory: Inventory | None = None
        self._written: dict[str, _Written] = {}
        self._one_at_a_time = threading.Lock()

    def prepare(self, snapshot: Snapshot) -> None:
        with self._one_at_a_time:
            self._bring_up_to_date(snapshot)

    def render(self, snapshot: Snapshot, gzip: bool = False) -> bytes:
        with self._one_at_a_time:
            if not gzip:
                return b"".join(self._families(snapshot))
            packer = zlib.compressobj(1, wbits=_GZIP)
            return b"".join([*map(packer.compress, self._families(snapshot)), packer.flush()])

    def _families(self, snapshot: Snapshot) -> Iterator[bytes]:
        registry = CollectorRegistry()
        registry.register(snapshot.own)
        ProcessCollector(registry=registry)
        yield generate_latest(registry)

        self._bring_up_to_date(snapshot)
        written = self._written.values()
        rows = [each.row for each in written]
        rows += map(_row, claim_lines(snapshot.claims, snapshot.inventory.leases))
        rows += map(_row, device_lines((each.device, each.status.link) for each in written))
        # The format wants all the lines of one name together.
        for name, column in zip(GAUGES, zip(*rows, strict=True), strict=False):
            if series := "".join(column):
                yield (heading(name) + series).encode()

    def _bring_up_to_date(self, snapshot: Snapshot) -> None:
        inventory, now = snapshot.inventory, snapshot.now
        before = self._written if inventory is self._inventory else {}
        written, fresh = {}, 0
        for status in snapshot.statuses:
            kept = before.get(status.circuit)
            if kept and kept.status is status and (kept.until is None or now < kept.until):
                written[status.circuit] = kept
            elif status.circuit in inventory.circuits:
                written[status.circuit] = _write(status, inventory, now)
                fresh += 1
                if fresh % _BETWEEN_PAUSES == 0:
                    time.sleep(0)  # hands the interpreter to the event loop, if a poll is waiting
        self._inventory, self._written = inventory, written


def _write(status: CircuitStatus, inventory: Inventory, now: datetime) -> _Written:
    circuit = inventory.circuits[status.circuit]
    lines = circuit_lines(circuit, status, inventory.leases, now)
    ends = (month.period_end for month in status.months if month.period_end > now)
    return _Written(status, min(ends, default=None), device_name(circuit), _row(lines))


def _row(lines: Lines) -> tuple[str, ...]:
    return tuple([lines.get(name, "") for name in GAUGES])
