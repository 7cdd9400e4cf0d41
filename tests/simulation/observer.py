"""Polls and probes a true history, through the daemon's own trackers, and keeps the facts.

Nothing is sent. Only the rounds near a change are played, since the others would repeat them.
"""

from bisect import bisect_right
from collections import defaultdict
from itertools import pairwise

from monitor.timeline.probe_days import Probing, stitch
from monitor.timeline.spans import to_micros
from probes.circuit import upstream
from probes.facts import Reason, Sample, Watch
from probes.polling.reach import Reach
from probes.snmp import mib
from probes.snmp.follow_up import Extras
from probes.snmp.interfaces import Match
from probes.snmp.link import LinkTracker
from probes.snmp.uptime import Poll
from tests.simulation.history import BOOTING, CIRCUITS, DAY, FAULTS, MONTH, POWERLESS, instant

INTERVAL = 30  # of polls and of probes
_ROUNDS_TO_SETTLE = 8
_STAGGER = 2  # seconds between one host's turn and the next
_PORT_DOWN = ("port_fault", "own_works", "shut", *POWERLESS)
_NO_TRAFFIC = (*FAULTS, *_PORT_DOWN)
_PATHS = {name: [name, *upstream(circuit, CIRCUITS)] for name, circuit in CIRCUITS.items()}


class Network:
    """What is true at each moment."""

    def __init__(self, history):
        self.history = history
        self.edges = sorted({0, *(edge for event in history.events for edge in event[:2])})
        self._states = [
            {(e.circuit, e.kind) for e in history.events if e.start <= edge < e.end}
            for edge in self.edges
        ]

    def _is(self, second, circuit, *kinds):
        state = self._states[bisect_right(self.edges, second) - 1]
        return bool(state) and any((circuit, kind) in state for kind in kinds)

    def _carries(self, second, name):
        return not any(self._is(second, each, *_NO_TRAFFIC) for each in _PATHS[name])

    def answers_probe(self, second, name):
        lost = self._is(second, "", "monitor_blind") or self._is(second, name, "probe_blocked")
        return not lost and self._carries(second, name)

    def answers_poll(self, second, name):
        if self._is(second, "", "monitor_blind"):
            return False
        if self._is(second, name, "agent_silent", *POWERLESS):
            return False
        return not CIRCUITS[name].only_path or self._carries(second, name)

    def interface(self, second, name):
        """Returns sysUpTime, the interface's row, and its count of octets received."""
        boots = (e.end - BOOTING for e in self.history.of(name, *POWERLESS) if e.end <= second)
        booted = max(boots, default=-100 * DAY)
        down = self._is(second, name, *_PORT_DOWN)
        past = self.edges[: bisect_right(self.edges, second)]
        changes = (b for a, b in pairwise(past) if self._is(a, name, *_PORT_DOWN) != down)
        changed = max([booted + 1, *changes])
        last_change = 0 if name in self.history.useless_last_change else (changed - booted) * 100
        admin = mib.DOWN if self._is(second, name, "shut") else mib.UP
        row = (b"wan", admin, mib.DOWN if down else mib.UP, last_change)
        return (second - booted) * 100, row, (changed - booted) * 1000 if down else None


class Monitor:
    """One run of the daemon. It stands in for CurrentWatch, and does the job of a Device."""

    observer = "local"

    def __init__(self, network, second, facts):
        self.network, self.second, self.id, self.facts = network, second, f"w{second}", facts
        self.links = {name: LinkTracker(circuit, self) for name, circuit in CIRCUITS.items()}
        for link in self.links.values():
            link.bind(Match(1, mib.IF_NAME, b"wan"))
            link.poll_seconds = INTERVAL
        self.reach = Reach(self)
        self.reach.configure(list(CIRCUITS.values()))
        self.reach.on_cut_off = self._cut_off
        self._uptimes, self._polled_at, self._failed = {}, defaultdict(float), set()

    def now(self):
        return instant(self.second)

    def monotonic(self):
        return self.second

    def emit(self, fact):
        self.facts[fact.circuit].append(fact)

    def _cut_off(self, since):
        for link in self.links.values():
            link.cut_off(since)

    def play_round(self, second, until):
        for turn, (name, circuit) in enumerate(CIRCUITS.items()):
            self.second = second + 2 * turn * _STAGGER
            if self.second + _STAGGER >= until:
                return
            self._poll(name, circuit)
            self._polled_at[name] = self.second
            self.second += _STAGGER
            if circuit.probe:
                self._probe(name, circuit)

    def _poll(self, name, circuit):
        link, reach = self.links[name], self.reach
        if self.network.answers_poll(self.second, name):
            ticks, row, octets = self.network.interface(self.second, name)
            poll = Poll(self.id, self.now(), self.second, 0, ticks)
            if name in self._uptimes:
                poll.follow(self._uptimes[name])
            self._uptimes[name] = poll
            self._failed.discard(name)
            link.observe(poll, row, Extras(in_octets=octets))
            reach.answered(circuit.device)
            return
        last = self._polled_at[name]
        reach.missed(circuit.device, self.now())
        why = Reason.CUT_OFF if reach.cut_off else Reason.NONE
        crossed = name in self._failed and reach.crossed_since(last, name)
        others = not reach.cut_off and reach.any_since(last, besides=circuit.device)
        self._failed.add(name)
        link.miss(self.now(), "", alone=name in self._uptimes and others and not crossed, why=why)

    def _probe(self, name, circuit):
        if answered := self.network.answers_probe(self.second, name):
            self.reach.answered(circuit.route)
        else:
            self.reach.missed(circuit.route, self.now())
        sample = Sample(circuit=name, time=self.now(), sent=1, received=int(answered), rtt_ns=0)
        self.reach.emit(sample)


def observe(history):
    """Returns each circuit's link facts, the watches, and each circuit's probing."""
    network, records, runs, watches = Network(history), defaultdict(list), defaultdict(list), []
    for start, end in _running(history):
        facts = defaultdict(list)
        monitor = Monitor(network, start, facts)
        edges = [start, *(edge for edge in network.edges if start < edge < end), end]
        near = {
            (edge - start) // INTERVAL + n for edge in edges for n in range(-2, _ROUNDS_TO_SETTLE)
        }
        for number in sorted(n for n in near if 0 <= n * INTERVAL < end - start):
            monitor.play_round(start + number * INTERVAL, end)
        monitor.reach.flush()
        times = {"started_at": instant(start), "until": instant(end)}
        watches.append(Watch(observer="local", watch=monitor.id, stopped=True, **times))
        for name, own in facts.items():
            records[name] += (fact for fact in own if not isinstance(fact, Sample))
            runs[name] += _runs(sorted((f for f in own if isinstance(f, Sample)), key=_time))
    return records, tuple(watches), {name: Probing((), stitch(runs[name])) for name in CIRCUITS}


def _time(sample):
    return to_micros(sample.time)


def _runs(samples):
    """Each round stands for itself and for those after it that were not played."""
    step = INTERVAL * 10**6
    for sample, following in pairwise([*samples, None]):
        first = _time(sample)
        rounds = (_time(following) - first) // step if following else 1
        yield first, first + (rounds - 1) * step, rounds * (sample.received or -sample.sent)


def _running(history):
    start = 0
    for stop in history.of("", "monitor_stopped"):
        if start < stop.start:
            yield start, stop.start
        start = max(start, stop.end)
    yield start, MONTH
