"""Latency samples in a file: a table, JSON, or what fping or ping printed."""

import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from probes.facts import Sample
from probes.latency.fping import is_fping, read_fping
from probes.latency.objects import samples_of_items
from probes.latency.ping import is_ping, read_ping
from probes.latency.rows import FILE_SCHEMA, SIMPLE_COLUMNS, sample_of, simple_sample
from probes.parsing import limits
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError
from probes.parsing.text import fold
from probes.tables.delimited import Lines, split_lines
from probes.tables.objects import parse_json
from probes.tables.rows import ParseLog
from probes.tables.table import NO_NAMES, Table, find_table, load

_JSON = re.compile(r"\s*+(\{|\[\s*+[\[{\]])")
_OBJECT_A_LINE = re.compile(r"\s*+\{.*\}[ \t]*\n\s*+\{")
_OTHER_TOOLS = {
    "mtr": r'HOST:.*Loss%|Mtr_Version|"hubs"|<MTR |My traceroute',
    "Smokeping": r"loss\W+median\W+ping1|<name> ?median ?</name>",
    "RIPE Atlas": r'"(?:msm|prb)_id"',
    "Windows ping": r"Reply from .*bytes=|Pinging .* bytes of data|からの応答|ping を送信",
    "traceroute": r"traceroute to |Tracing route to ",
}
_CONVERT = (
    "convert it to CSV with the columns circuit, time and rtt_ms (milliseconds; blank for a loss), "
    "and sent and received if a row is a round of several probes"
)


def read_latency(
    path: Path, options: ReadOptions, circuit: str | None = None, at: datetime | None = None
) -> list[Sample]:
    """Reads a file of samples in any of its formats, or raises InputError.

    `circuit` is for a file about one circuit; `at` for output that has no dates. The format
    is told from the content.
    """
    content = load(path, options)
    try:
        return _read(content, path, options, circuit, at)
    except InputError:
        for tool, sign in _OTHER_TOOLS.items():
            if isinstance(content, str) and re.search(sign, content[:4_000]):
                what = f"this is the output of {tool}, which is not a format that we read"
                raise InputError.of(path.name, what, _CONVERT) from None
        raise


def _read(
    content: str | bytes, path: Path, options: ReadOptions, circuit: str | None, at: datetime | None
) -> list[Sample]:
    only = options.directory.resolve(circuit) if circuit else None
    log = ParseLog(path.name, options)
    if isinstance(content, str) and _JSON.match(content):
        samples = samples_of_items(_items(content, log), log, only)
    elif isinstance(content, str) and is_fping(content):
        samples = read_fping(content, log, only, at)
    elif isinstance(content, str) and is_ping(content):
        samples = read_ping(content, log, only, at)
    else:
        table = find_table(content, path.name, FILE_SCHEMA, options)
        log = table.log
        if not only and "circuit" not in table.header.places:
            log.refuse(table.where, "the column circuit is missing", "add it, or pass --circuit")
            log.finish()
        samples = _samples_of_table(table, only)
        _check_unit(samples, table)
    log.finish()
    return samples


def _check_unit(samples: list[Sample], table: Table) -> None:
    """Notes round trips that are more likely in seconds or microseconds than in milliseconds."""
    header = table.header
    means = [sample.rtt_ns // sample.received for sample in samples if sample.rtt_ns]
    if not means or header.suffixes["rtt_ms"]:
        return
    is_stated = "ms" in fold(header.label("rtt_ms")) or "ミリ" in header.label("rtt_ms")
    if max(means) < (least := 100_000 if is_stated else 1_000_000):
        doubt, unit = f"under {least / 1e6:g} ms, so the values may be in seconds", "s"
    elif min(means) > 1_000_000_000 and not is_stated:
        doubt, unit = "over 1,000 ms, so the values may be in microseconds", "us"
    else:
        return
    fix = f'if they are, name the column "rtt ({unit})"; they were read as milliseconds'
    table.log.note(f"{table.where}, {header.label('rtt_ms')}", f"every round trip is {doubt}", fix)


def _samples_of_table(table: Table, only: str | None) -> list[Sample]:
    samples: list[Sample] = []
    header, log, options = table.header, table.log, table.log.options

    def take_simple_rows(lines: Lines) -> Lines:
        name, time, rtt = (header.places[column][0] for column in SIMPLE_COLUMNS)
        width = len(header.cells)
        for line, cells in lines:
            source = f"{log.name}:{line}"
            if (
                len(cells) == width
                and cells[name].strip() not in NO_NAMES
                and (sample := simple_sample(cells[name], cells[time], cells[rtt], source, options))
            ):
                log.count_row()
                samples.append(sample)
                table.above = cells
            else:
                yield line, cells

    is_simple = header.places.keys() == set(SIMPLE_COLUMNS) and not (
        any(header.suffixes.values()) or any(header.zones.values())
    )
    if (
        is_simple
        and table.delimiter
        and not only
        and all(len(places) == 1 for places in header.places.values())
    ):
        table.lines = take_simple_rows(table.lines)
    for row in table:
        if sample := sample_of(row, only):
            samples.append(sample)
    return samples


def _items(text: str, log: ParseLog) -> Iterator[tuple[object, str, str]]:
    name = log.name
    if _OBJECT_A_LINE.match(text):
        for number, line in enumerate(split_lines(text, name), 1):
            try:
                items = parse_json(line, name, number) if line.strip() else []
            except InputError as error:
                items = []
                for problem in error.problems:
                    log.refuse(problem.where, problem.what, problem.fix)
            for item in items:
                log.count_row()
                yield item, f"{name}:{number}", f"{name}:{number}"
        return
    if len(text) > limits.JSON_BYTES:
        what = f"the JSON document is larger than {limits.size(limits.JSON_BYTES)}"
        raise InputError.of(name, what, "write one object on each line")
    for number, item in enumerate(parse_json(text, name), 1):
        log.count_row()
        yield item, f"{name}, item {number}", f"{name}, item {number}"
