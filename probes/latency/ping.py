"""The output of Linux's `ping -D`. It prints nothing for a lost probe, so gaps are counted."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from probes.facts import Sample
from probes.latency.objects import check_one_host
from probes.latency.rows import parse_probes
from probes.parsing.amounts import parse_rtt
from probes.parsing.text import BadValueError, parse_name, plain, quote
from probes.parsing.times import parse_time
from probes.tables.delimited import split_lines
from probes.tables.rows import ParseLog

_STAMP = r"(?:\[(?P<stamp>[^\]]{10,40})\] )?"
_NUMBER = r"icmp_[rs]eq=(?P<number>[0-9]{1,5})"
_START = re.compile(r"PING6? ?(?P<host>[^\s(]{1,255}) ?\((?:[^\s(]+ \()?(?P<address>[^\s()]+)\).*")
_ANSWER = re.compile(
    rf"{_STAMP}\d+ (?:bytes from|バイト応答 送信元) (?P<host>\S+?)(?: \(\S+\))?: {_NUMBER}"
    r"(?: \w+=\d+)* (?:time|時間)=(?P<rtt>[0-9.,]+) ?(?:ms|ミリ秒)(?P<remark> .*)?"
)
_NO_ANSWER = re.compile(rf"{_STAMP}(?:no answer yet for|(?:From|送信元) .{{1,300}}?) {_NUMBER}\b.*")
_TOTALS = re.compile(
    r"(?P<sent>\d+) packets transmitted, (?P<received>\d+) (?:packets )?received.*"
    r"|送信パケット数 (?P<sent_ja>\d+), 受信パケット数 (?P<received_ja>\d+).*"
)
_NOT_SENT = re.compile(rf"{_STAMP}(?:ping6?|connect): (?!warning).*", re.IGNORECASE)
_NO_SAMPLE = re.compile(
    r"(?:\^C)?(?:--- .* ---)?|(?:rtt|round-trip|pipe|[$#]|(?i:ping: warning))\W.*"
)
_WRAP = 65_536
_LATE = 600  # how many probes may be sent before an answer to an earlier one
_SHORT_GAP = 10


class _Probe(NamedTuple):
    """One echo request, and its answer if there was one."""

    time: datetime | None
    rtt_ns: int | None
    source: str


@dataclass
class _Run:
    """One run of ping, with the probes that it printed, by number."""

    host: str
    circuit: str
    source: str
    has_start: bool
    probes: dict[int, _Probe] = field(default_factory=dict)
    last: int = 0
    unsent_after: set[int] = field(default_factory=set)  # what follows these never left the host
    sent: int | None = None  # by its summary


def is_ping(text: str) -> bool:
    lines = [plain(line) for line in text[:20_000].split("\n")[:200]]
    return any(form.fullmatch(line) for line in lines for form in (_START, _ANSWER))


def read_ping(text: str, log: ParseLog, only: str | None, at: datetime | None) -> list[Sample]:
    runs: list[_Run] = []
    for number, line in enumerate(split_lines(text, log.name), 1):
        log.count_row()
        try:
            _read(plain(line), f"{log.name}:{number}", runs, log, only)
        except BadValueError as error:
            log.refuse_value(f"{log.name}:{number}", error)
    if only:
        check_one_host({run.host for run in runs}, log)
    samples: list[Sample] = []
    undated = []
    for run in runs:
        if any(probe.time for probe in run.probes.values()):
            samples += _samples(run, log)
        elif run.probes or run.sent:
            undated.append(run)
    if at and not samples and len(undated) == len({run.circuit for run in undated}):
        return [_round(run, at.astimezone(UTC)) for run in undated]
    for run in undated:
        report = log.note if samples and not run.probes else log.refuse
        fix = "run ping with -D -O, or import the run alone and say when it began with --at"
        report(run.source, "this run of ping has no times, so gives no samples", fix)
    return samples


def _read(line: str, source: str, runs: list[_Run], log: ParseLog, only: str | None) -> None:
    def begin(*names: str, has_start: bool) -> None:
        directory = log.options.directory
        found = [directory.resolve(parse_name(name)) for name in names]
        circuit = only or next((name for name in found if name in directory), found[0])
        runs.append(_Run(names[0], circuit, source, has_start))

    if found := _START.fullmatch(line):
        begin(found["host"], found["address"], has_start=True)
    elif found := _ANSWER.fullmatch(line) or _NO_ANSWER.fullmatch(line):
        parts = found.groupdict()
        if "DUP!" in (parts.get("remark") or ""):
            return
        host = parts.get("host")
        if not runs or runs[-1].sent is not None or _is_of_another_run(runs[-1], parts):
            if not (host := host or (runs[-1].host if runs else only)):
                raise BadValueError(line, "does not say what was pinged", "pass --circuit")
            begin(host, has_start=False)
        _add(runs[-1], parts, source, log)
    elif (found := _TOTALS.fullmatch(line)) and runs:
        received = parse_probes(found["received"] or found["received_ja"])
        runs[-1].sent = parse_probes(found["sent"] or found["sent_ja"])
        if runs[-1].has_start and received > len(runs[-1].probes):
            raise BadValueError(line, "counts answers that have no line", "run ping without -q")
    elif _NO_SAMPLE.fullmatch(line):
        return
    elif _NOT_SENT.fullmatch(line):
        log.note_once(log.name, "ping could not send some probes, which do not count as lost")
        if runs:
            runs[-1].unsent_after.add(runs[-1].last)
    else:
        raise BadValueError(line, "is not a line of ping", "remove it")


def _number(run: _Run, written: str) -> int:
    """The probe's number from the start of its run. What ping prints wraps round."""
    if not run.probes:
        return int(written)
    return run.last + (int(written) - run.last + _LATE) % _WRAP - _LATE


def _is_of_another_run(run: _Run, parts: dict[str, str]) -> bool:
    if run.has_start or not parts.get("rtt"):
        return False
    earlier = run.probes.get(_number(run, parts["number"]))
    return parts["host"] != run.host or (earlier is not None and earlier.rtt_ns is not None)


def _add(run: _Run, parts: dict[str, str], source: str, log: ParseLog) -> None:
    options, number = log.options, _number(run, parts["number"])
    stamp, rtt = parts["stamp"], parts.get("rtt")
    time = parse_time(stamp, options.zone(run.circuit), options) if stamp else None
    probe = _Probe(time, parse_rtt(rtt.replace(",", ".")) if rtt else None, source)
    if number not in run.probes or (rtt and run.probes[number].rtt_ns is None):
        run.probes[number] = probe
    run.last = max(run.last, number)


def _samples(run: _Run, log: ParseLog) -> Iterator[Sample]:
    def sample(time: datetime, rtt_ns: int | None, source: str) -> Sample:
        return Sample(
            circuit=run.circuit,
            time=time,
            sent=1,
            received=int(rtt_ns is not None),
            rtt_ns=rtt_ns or 0,
            source=source,
        )

    times = {number: probe.time for number, probe in sorted(run.probes.items()) if probe.time}
    if len(times) < len(run.probes):
        log.refuse(run.source, "only some lines of this run have times", "run ping with -D")
    for number, time in times.items():
        probe = run.probes[number]
        if probe.rtt_ns is not None or not {number - 1, number} & run.unsent_after:
            yield sample(time, probe.rtt_ns, probe.source)
    for time in _silent_losses(run, times, log):
        log.count_row()
        yield sample(time, None, run.source)


def _silent_losses(run: _Run, times: dict[int, datetime], log: ParseLog) -> Iterator[datetime]:
    """Dates each probe that has no line, at even steps from those that have."""
    steps = {(a, b): (times[b] - times[a]) / (b - a) for a, b in pairwise(times)}
    usual = median_low(steps.values()) if steps else timedelta()
    first, last = min(times), max(times)
    gaps = [(a, range(a + 1, b), step) for (a, b), step in steps.items() if b > a + 1]
    if run.has_start:
        gaps.append((first, range(1, first), usual))
        gaps.append((last, range(last + 1, (run.sent or 0) + 1), usual))
    for known, numbers, step in gaps:
        if not numbers or numbers.start - 1 in run.unsent_after:
            continue
        # A long gap that does not fit the clock is two runs, or a clock that was set.
        is_regular = len(numbers) <= _SHORT_GAP or usual / 2 <= step <= usual * 2
        if is_regular and timedelta() < step <= timedelta(hours=1):
            yield from (times[known] + (number - known) * step for number in numbers)
        else:
            what = f"{len(numbers)} probes to {quote(run.host)} are missing, and cannot be dated"
            log.note(run.probes[known].source, what, "run ping with -O, which prints lost probes")


def _round(run: _Run, at: datetime) -> Sample:
    answers = [probe.rtt_ns for probe in run.probes.values() if probe.rtt_ns is not None]
    printed = run.last - min(run.probes, default=1) + 1
    return Sample(
        circuit=run.circuit,
        time=at,
        sent=max(printed, run.sent or 0),
        received=len(answers),
        rtt_ns=sum(answers),
        source=run.source,
    )
