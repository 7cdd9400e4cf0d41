"""The output of fping. It reports a probe twice, alone and in a summary; it is counted once."""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from probes.facts import Sample
from probes.latency.objects import check_one_host
from probes.latency.rows import parse_probes
from probes.parsing.amounts import parse_rtt
from probes.parsing.text import BadValueError, parse_name, plain, quote
from probes.parsing.times import parse_time
from probes.tables.delimited import split_lines
from probes.tables.rows import ParseLog

_HOST = r"(?P<host>[^\s,;\"]{1,255})(?: \([^\s()]{1,64}\))?"
_STAMP = r"(?:\[(?P<stamp>[^\]]{10,40})\] )?"
_PROBE = re.compile(
    rf"{_STAMP}{_HOST} +: \[(?P<number>\d{{1,9}})\], "
    r"(?:timed out|\d+ bytes, (?P<rtt>[\d.]+) ms)(?: .*)?"
)
_LIST = re.compile(rf"{_HOST} +:(?P<times>(?: +(?:-|\d+(?:\.\d+)?))++)")
_TOTALS = re.compile(
    rf"{_HOST} +: xmt/rcv/%(?:loss|return) = (?P<sent>\d+)/(?P<received>\d+)/\d+%"
    r"(?:, outage\(ms\) = \d+)?(?:, min/avg/max = [\d.]+/(?P<mean>[\d.]+)/[\d.]+)?"
)
_ALIVE = re.compile(rf"{_HOST} is (?:unreachable|alive(?: \((?P<rtt>[\d.]+) ms\))?)(?: .*)?")
_CLOCK = re.compile(r"\[(\d\d:\d\d:\d\d)\]")
_NO_SAMPLE = re.compile(
    r"ICMP .*|.* : duplicate for .*|[$#] .*"
    r"|[\d.]+ (?:targets|alive|unreachable|unknown addresses|timeouts"
    r"|ICMP|other ICMP|ms \(|sec \().*"
)
_NOT_SENT = re.compile(
    r"(?P<host>\S{1,255}): "
    r"(?:(?P<send>error )|Name or service not known|Temporary failure|No address).*"
)
_MOMENT = timedelta(microseconds=1)


def _tidy(line: str) -> str:
    """Restores a line that was copied from a terminal or a page to what fping wrote."""
    if not (line.isascii() and line[:-1].isprintable()):
        line = " ".join(plain(re.sub(r"\x1b\[[0-9;]*m", "", line)).split())
    return line.strip()


def is_fping(text: str) -> bool:
    lines = [_tidy(line) for line in text[:20_000].split("\n")[:200]]
    forms = (_PROBE, _LIST, _TOTALS, _ALIVE)
    return any(form.fullmatch(line) for line in lines for form in forms)


@dataclass
class _Round:
    """The probes to one host that will become one sample."""

    source: str
    sent: int = 0
    received: int = 0
    rtt_ns: int = 0

    def add(self, rtt: str | None) -> None:
        self.sent += 1
        if rtt and rtt != "-":
            self.received += 1
            self.rtt_ns += parse_rtt(rtt)


@dataclass
class _Host:
    """What fping's output has said so far about one host."""

    circuit: str
    dated: int = 0  # probes already taken from lines with a time, since the last summary
    undated: _Round | None = None  # probes with no time, kept in case no summary follows
    # Runs with no time of their own, each with the last time that the output had shown.
    runs: list[tuple[_Round, datetime | None]] = field(default_factory=list)
    unsent: int = 0  # probes that fping said it could not send, since the last summary
    has_times: bool = False
    next_number: int | None = None  # that its next probe should have
    skipped: int = 0  # numbers that have no line, since the last summary
    interval: int = 0  # the last -Q report that it was in
    interval_time: datetime | None = None
    interval_counts: list[int] = field(default_factory=list)


class _FpingOutput:
    """Turns fping's output into samples, one line at a time."""

    def __init__(self, log: ParseLog, only: str | None, at: datetime | None) -> None:
        self.samples: list[Sample] = []
        self.hosts: dict[str, _Host] = {}
        self._log = log
        self._only = only
        self._at = at and at.astimezone(UTC)
        self._clock = ""
        self._interval = 0
        self._stamp: datetime | None = None  # of the last probe that had one

    def read(self, line: str, source: str) -> None:
        if found := _PROBE.fullmatch(line):
            self._probe(self._host(found), found, source)
        elif found := _TOTALS.fullmatch(line):
            sent, received = parse_probes(found["sent"]), parse_probes(found["received"])
            if received and not found["mean"]:
                raise BadValueError(line, "has answers but no average", "keep the whole line")
            received = min(sent, received)  # duplicates are counted among the answers
            rtt = parse_rtt(found["mean"], received) if received else 0
            self._summary(self._host(found), _Round(source, sent, received, rtt))
        elif found := _LIST.fullmatch(line):
            probes = _Round(source)
            for rtt_text in found["times"].split():
                probes.add(rtt_text)
            self._summary(self._host(found), probes)
        elif found := _ALIVE.fullmatch(line):
            if " is alive" in line and not found["rtt"]:
                raise BadValueError(line, "has no round-trip time", "run fping with -D -c COUNT")
            probes = _Round(source)
            probes.add(found["rtt"])
            host = self._host(found)
            host.runs.append((_without_unsent(host, probes), self._stamp))
        elif found := _CLOCK.fullmatch(line):
            self._clock = found[1]
            self._interval += 1
        elif found := _NOT_SENT.fullmatch(line):
            self._log.note(source, f"{quote(line)}: no probe was sent, so that time is unknown")
            if found["send"]:
                self._host(found).unsent += 1
            elif self._stamp and self._is_known(found["host"]):
                self._keep(self._host(found), _Round(source), self._stamp + _MOMENT)
        elif not _NO_SAMPLE.fullmatch(line):
            raise BadValueError(line, "is not a line of fping", "remove it")

    def close(self) -> None:
        for host in self.hosts.values():
            if host.undated:
                host.runs.append((host.undated, self._stamp))
            if host.has_times or (self._stamp and not self._at):
                self._leave_out(host)
            else:
                self._date_by_option(host)
            if host.skipped:
                what = f"{host.skipped} probes to {quote(host.circuit)} are missing from the output"
                fix = "they may have been lost, but are not counted; fping 5 prints lost probes"
                self._log.note(self._log.name, what, fix)
            counts = host.interval_counts
            always_growing = counts == sorted(set(counts))
            if len(counts) > 2 and always_growing and counts[-1] > 2 * counts[0]:
                what = f"the counts of {quote(host.circuit)} grow, so the reports look cumulative"
                self._log.refuse(self._log.name, what, "run fping -Q without cumulative")

    def _is_known(self, name: str) -> bool:
        directory = self._log.options.directory
        return name in self.hosts or (not self._only and directory.resolve(name) in directory)

    def _host(self, found: re.Match[str]) -> _Host:
        name = found["host"]
        if name not in self.hosts:
            directory = self._log.options.directory
            self.hosts[name] = _Host(self._only or directory.resolve(parse_name(name)))
        return self.hosts[name]

    def _probe(self, host: _Host, found: re.Match[str], source: str) -> None:
        if found["stamp"]:
            options = self._log.options
            probe = _Round(source)
            probe.add(found["rtt"])
            host.dated += 1
            number = int(found["number"])
            # A late answer fills a gap, and a number far below the last begins another run.
            gap = 0 if host.next_number is None else number - host.next_number
            is_late = -host.skipped <= gap < 0 and number > 0
            host.skipped += -1 if is_late else max(gap, 0)
            host.next_number = host.next_number if is_late else number + 1
            host.has_times = True
            self._stamp = parse_time(found["stamp"], options.zone(host.circuit), options)
            self._keep(host, probe, self._stamp)
        else:
            host.undated = host.undated or _Round(source)
            host.undated.add(found["rtt"])

    def _summary(self, host: _Host, probes: _Round) -> None:
        host.undated, probes = None, _without_unsent(host, probes)
        if host.dated:
            if probes.sent > host.dated:
                self._log.note(
                    probes.source,
                    f"{probes.sent - host.dated} probes have no line with a time, and are left out",
                    "fping prints no line for a probe that it cannot send, nor for a lost one "
                    "before version 5",
                )
            host.dated, host.skipped, host.next_number = 0, 0, None
        elif host.interval < self._interval:
            host.interval = self._interval
            host.interval_counts.append(probes.sent)
            if time := self._interval_time(host, probes.source):
                self._keep(host, probes, time)
        elif host.interval_counts:
            host.interval_counts = []  # the closing summary of a run, which repeats its reports
        else:
            host.runs.append((probes, self._stamp))

    def _interval_time(self, host: _Host, source: str) -> datetime | None:
        """The first instant, from the last report or --at, that shows this time of day."""
        options = self._log.options
        zone = options.zone(host.circuit)
        last = host.interval_time or self._need_at(source, "a time of day but no date")
        day = last.astimezone(zone or UTC).date()
        time = parse_time(f"{day} {self._clock}", zone, options)
        if time < last - timedelta(hours=1):  # less is a stepped clock, or a rough --at
            time = parse_time(f"{day + timedelta(days=1)} {self._clock}", zone, options)
        host.interval_time = time
        return time

    def _leave_out(self, host: _Host) -> None:
        """Passes over the runs that have only a summary, in a file whose probes have times.

        That is all that fping 5 prints when it cannot send, though the summary says "100% loss".
        """
        for probes, stamp in host.runs:
            what = f"this run for {quote(host.circuit)} has no line with a time, so it is left out"
            self._log.note(probes.source, what, "if it did run, import it alone with --at")
            if stamp and not probes.received:
                self._keep(host, _Round(probes.source), stamp + _MOMENT)

    def _date_by_option(self, host: _Host) -> None:
        for probes, _ in host.runs[:1]:
            self._keep(host, probes, self._need_at(probes.source, "no times"))
        for probes, _ in host.runs[1:]:
            self._log.refuse(
                probes.source,
                f"a second run for {quote(host.circuit)} has no time of its own",
                "import each run with its own --at, or run fping with -D",
            )

    def _need_at(self, source: str, lack: str) -> datetime:
        if self._at is None:
            self._log.refuse(
                source,
                f"this fping output has {lack}",
                "say when the run began with --at, or run fping with -D and without -q or -Q",
            )
            self._log.finish()
        assert self._at
        return self._at

    def _keep(self, host: _Host, probes: _Round, time: datetime) -> None:
        self.samples.append(
            Sample(
                circuit=host.circuit,
                time=time,
                sent=probes.sent,
                received=probes.received,
                rtt_ns=probes.rtt_ns,
                source=probes.source,
            )
        )


def _without_unsent(host: _Host, probes: _Round) -> _Round:
    """Takes out of a run's totals the probes that never left, which fping counts as lost."""
    probes.sent = max(probes.sent - host.unsent, probes.received)
    host.unsent = 0
    return probes


def read_fping(text: str, log: ParseLog, only: str | None, at: datetime | None) -> list[Sample]:
    output = _FpingOutput(log, only, at)
    for number, line in enumerate(split_lines(text, log.name), 1):
        log.count_row()
        if line := _tidy(line):
            try:
                output.read(line, f"{log.name}:{number}")
            except BadValueError as error:
                log.refuse_value(f"{log.name}:{number}", error)
    output.close()
    if only:
        check_one_host(set(output.hosts), log)
    return output.samples
