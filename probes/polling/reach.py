"""Follows which hosts answer, to tell a dead circuit from a monitor that is cut off."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime

import structlog

from probes.circuit import Circuit, upstream
from probes.facts import EPOCH, Link, LinkReading, Reason, Sample
from probes.polling.clock import CurrentWatch

log = structlog.get_logger()

MISSES = 3  # polls in a row before a device counts as gone
CUT_OFF = "nothing answers this poller, so it is taken to be cut off"
_FEWEST_HOSTS = 3
_NEVER = float("-inf")


class Reach:
    """What has lately answered one poller. A host is a device, or a target of the prober.

    The poller is cut off when all of its hosts, three or more, are silent, and no one circuit lies
    on the way to all those that fell silent together. A lost round of probes is held back until an
    answer from some host shows that this is not so.
    """

    def __init__(self, watch: CurrentWatch) -> None:
        self.on_cut_off: Callable[[datetime], None] = lambda _since: None
        self.cut_off = False
        self._watch = watch
        self._paths: dict[str, frozenset[str]] = {}  # by host, the circuits on the way to it
        self._can_be_cut_off = False
        self._unpolled: set[str] = set()  # circuits that only have probes
        self._latest = self._other = ("", _NEVER)  # the last two hosts to answer, and when
        self._crossed: dict[str, float] = {}  # by circuit, the last answer from beyond it
        self._misses: dict[str, int] = {}  # by host, in a row
        # The rest is about the time since anything last answered.
        self._silent: dict[str, int] = {}  # by host, its misses before that time
        self._silent_since = self._blind_until = EPOCH
        self._blind: bool | None = None  # None until every host has been tried
        self._held: list[Sample] = []
        self._stated_in = ""

    def configure(self, circuits: Sequence[Circuit]) -> None:
        self._paths = _paths(circuits)
        self._can_be_cut_off = len(self._paths) >= _FEWEST_HOSTS and self._are_apart(self._paths)
        self._misses = {host: n for host, n in self._misses.items() if host in self._paths}
        self._silent = {host: n for host, n in self._silent.items() if host in self._paths}
        if not self._can_be_cut_off:
            self.release()
        unpolled = {c.name for c in circuits if c.probe and not c.has_link}
        if self.cut_off:
            self._state(self._unpolled - unpolled, Link.UNKNOWN, Reason.RECONNECTED)
            self._stated_in = ""
        self._unpolled = unpolled

    def answered(self, host: str) -> None:
        at = self._watch.monotonic()
        if host != self._latest[0]:
            self._other = self._latest
        self._latest = (host, at)
        for circuit in self._paths.get(host, ()):
            self._crossed[circuit] = at
        if self._misses:
            self._misses.pop(host, None)
        if self._silent or self._blind:
            self.release()

    def missed(self, host: str, started_at: datetime) -> None:
        """Records that a poll or a round of probes had no answer, or could not be sent."""
        if not self._can_be_cut_off or host not in self._paths:
            return
        self._silent_since = min(started_at, self._silent_since) if self._silent else started_at
        before = self._silent.setdefault(host, self._misses.get(host, 0))
        self._misses[host] = self._misses.get(host, 0) + 1
        if self._blind is None and len(self._silent) == len(self._paths):
            # One earlier miss is allowed for, since it may have been under way at the last answer.
            together = [each for each, earlier in self._silent.items() if earlier <= 1]
            self._blind = len(together) > 1 and self._are_apart(together)
            self._emit_held()
        if self._blind and self._misses[host] - before >= MISSES:
            self._declare(started_at)

    def emit(self, sample: Sample) -> None:
        """Emits a round of probes, after `answered` or `missed`. A lost one may have to wait."""
        if sample.received:
            self._watch.emit(sample)
        elif self._blind or sample.time < self._blind_until:
            self._watch.emit(replace(sample, sent=0))
        elif self._silent and self._blind is None:
            self._held.append(sample)
        else:
            self._watch.emit(sample)

    def flush(self) -> None:
        """Emits the rounds that still wait, as the poller stops. Nobody knows whose they are."""
        self._held = [replace(sample, sent=0) for sample in self._held]
        self._emit_held()

    def release(self) -> None:
        """Ends the silence, if there is one."""
        if self._blind:
            self._blind_until = self._watch.now()
        if self.cut_off:
            log.info("this poller is no longer cut off")
            self._state(self._unpolled, Link.UNKNOWN, Reason.RECONNECTED)
        self._silent, self._blind, self.cut_off, self._stated_in = {}, None, False, ""
        self._emit_held()

    def any_since(self, at: float, besides: str) -> bool:
        """Whether any host other than `besides` has answered since `at`."""
        latest_host, _ = self._latest
        _, answered_at = self._other if latest_host == besides else self._latest
        return answered_at >= at

    def crossed_since(self, at: float, circuit: str) -> bool:
        """Whether anything has answered from beyond the circuit after `at`."""
        return self._crossed.get(circuit, _NEVER) > at

    def _are_apart(self, hosts: Iterable[str]) -> bool:
        """Whether no one circuit's failure would silence all of these hosts."""
        return not frozenset.intersection(*(self._paths[host] for host in hosts))

    def _emit_held(self) -> None:
        held, self._held = self._held, []
        for sample in held:
            self._watch.emit(replace(sample, sent=0) if self._blind else sample)

    def _declare(self, started_at: datetime) -> None:
        self._watch.now()
        if self._stated_in == self._watch.id:
            return
        since = started_at if self.cut_off else self._silent_since
        if not self.cut_off:
            log.warning("this poller is cut off", silent_hosts=len(self._paths))
        self.cut_off, self._stated_in = True, self._watch.id
        self._state(self._unpolled, Link.UNREACHABLE, Reason.CUT_OFF, since)
        self.on_cut_off(since)

    def _state(
        self, circuits: set[str], state: Link, reason: Reason, since: datetime | None = None
    ) -> None:
        now = self._watch.now()
        for circuit in sorted(circuits):
            self._watch.emit(
                LinkReading(
                    circuit=circuit,
                    source="prober",
                    observer=self._watch.observer,
                    watch=self._watch.id,
                    state=state,
                    reason=reason,
                    seen_at=now,
                    since=since or now,
                    detail=CUT_OFF if reason is Reason.CUT_OFF else "the poller is answered again",
                )
            )


def _paths(circuits: Sequence[Circuit]) -> dict[str, frozenset[str]]:
    """The circuits that each host cannot be reached without."""
    by_name = {circuit.name: circuit for circuit in circuits}
    paths: dict[str, frozenset[str]] = {}
    only_paths: list[tuple[str, frozenset[str]]] = []
    for circuit in circuits:
        hubs = frozenset(upstream(circuit, by_name))
        if circuit.is_polled:
            paths[circuit.device] = hubs & paths.get(circuit.device, hubs)
            if circuit.only_path:
                only_paths.append((circuit.device, hubs | {circuit.name}))
        if route := circuit.route:
            path = hubs | {circuit.name}
            paths[route] = path & paths.get(route, path)
    for device, path in only_paths:
        paths[device] |= path
    return paths
