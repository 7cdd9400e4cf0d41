"""One row or message, as a round of probes."""

from dataclasses import replace

from probes.facts import Sample
from probes.parsing import limits
from probes.parsing.amounts import parse_count, parse_rtt
from probes.parsing.options import ReadOptions
from probes.parsing.text import BadValueError, parse_name, quote
from probes.parsing.times import parse_time
from probes.tables.columns import ZONES, Column, Schema
from probes.tables.rows import Row

_CIRCUIT = "circuit id|circuit name|回線|回線ID|回線番号|回線名"
_COLUMNS = (
    Column("time", "timestamp|datetime|日時|時刻|測定日時|測定時刻", required=True, units=ZONES),
    Column(
        "rtt_ms",
        "rtt|latency|latency_ms|遅延|遅延ms|遅延時間|応答時間|往復遅延|往復遅延時間",
        required=True,
        units={"ms": "", "msec": "", "ミリ秒": ""},
        blank_speaks=True,
    ),
    Column("sent", "packets_transmitted|送信数"),
    Column("received", "packets_received|受信数"),
    Column(
        "jitter_ms",
        "jitter|ジッタ|ジッター",
        units={"ms": "", "msec": "", "ミリ秒": ""},
        added_later=True,
    ),
)
SCHEMA = Schema(
    "latency samples",
    (Column("circuit", _CIRCUIT, required=True), *_COLUMNS),
    period=("time",),
)
FILE_SCHEMA = replace(SCHEMA, columns=(Column("circuit", _CIRCUIT, hints="circuit"), *_COLUMNS))

SIMPLE_COLUMNS = ("circuit", "time", "rtt_ms")
_LOSSES = frozenset(("", "-", "*", "timeout", "timed out", "lost", "loss", "タイムアウト"))


def simple_sample_of(item: object, source: str, options: ReadOptions) -> Sample | None:
    if type(item) is dict and len(item) == len(SIMPLE_COLUMNS):
        name, time, rtt = item.get("circuit"), item.get("time"), item.get("rtt_ms", False)
        if type(name) is str and type(time) is str and (rtt is None or type(rtt) is str):
            return simple_sample(name, time, rtt or "", source, options)
    return None


def parse_probes(text: str) -> int:
    return parse_count(text, 0, limits.PROBES_PER_ROUND)


def simple_sample(
    name: str, time: str, rtt: str, source: str, options: ReadOptions
) -> Sample | None:
    """Makes a sample quickly from the usual row: a circuit, a time and a round trip.

    Returns None for anything unusual, which `sample_of` then reads or refuses.
    """
    try:
        circuit = options.directory.resolve(parse_name(name))
        rtt_ns = parse_rtt(rtt) if rtt else 0
        instant = parse_time(time, options.zone(circuit), options)
    except BadValueError:
        return None
    if rtt and not rtt_ns:
        return None
    received = 1 if rtt else 0
    return Sample(
        circuit=circuit, time=instant, sent=1, received=received, rtt_ns=rtt_ns, source=source
    )


def sample_of(row: Row, only: str | None = None) -> Sample | None:
    """Makes a sample from a row, or reports what is wrong and returns None.

    `only` is the circuit that the whole file is said to be about.
    """
    cells, options = row.cells, row.log.options
    name = row.get("circuit", parse_name)
    circuit = options.directory.resolve(name) if name else only
    if only and circuit != only:
        what = f"{quote(cells['circuit'])} is not the circuit given with --circuit"
        row.refuse("circuit", what, "leave the option out")
    time = row.time("time", options.zone(circuit or ""), unix=True)
    text = cells.get("rtt_ms", "")
    answered = text.lower() not in _LOSSES
    counted = cells.get("sent") or cells.get("received")
    sent, received = _counts(row, answered) if counted else (1, int(answered))
    rtt = 0
    if answered:
        try:
            rtt = parse_rtt(text, received or 1)
        except BadValueError as error:
            row.refuse_value("rtt_ms", error)
        else:
            if not rtt and not counted:  # many tools write 0 for a probe that failed
                fix = "leave it blank for a loss, or state received to show that it is an answer"
                row.refuse("rtt_ms", f"{quote(text)} may be a loss or an answer", fix)
            elif rtt and not received:
                row.refuse(
                    "rtt_ms", f"{quote(text)} is given, but nothing was received", "blank it"
                )
    jitter = row.get("jitter_ms", _parse_jitter) if received else None
    if not circuit:
        row.require("circuit")
    if not time:
        row.require("time")
    if row.bad or not circuit or not time:
        return None
    return Sample(
        circuit=circuit,
        time=time,
        sent=sent,
        received=received,
        rtt_ns=rtt,
        jitter_ns=jitter,
        source=row.source,
    )


def _parse_jitter(text: str) -> int | None:
    try:
        return None if text == "-" else parse_rtt(text)
    except BadValueError:
        fix = "write milliseconds, such as 0.8, or leave it blank"
        raise BadValueError(text, "is not a jitter", fix) from None


def _counts(row: Row, answered: bool) -> tuple[int, int]:
    sent, received = row.get("sent", parse_probes), row.get("received", parse_probes)
    if sent is None:
        sent = received or 1
    if received is None:
        received = sent if answered else 0
        if received > 1:
            row.require("received")
    if (answered and not sent) or (received > sent and "sent" not in row.bad):
        row.refuse("sent", f"{sent} sent and {received} received cannot be", "correct the counts")
    elif received and not answered:
        row.refuse("rtt_ms", f"there is no value, but {received} were received", "give their mean")
    return sent, received
