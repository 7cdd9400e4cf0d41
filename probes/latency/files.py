"""A file of latency samples: a table, fping's output or JSON, told apart by its content."""

import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from probes import limits
from probes.facts import Sample
from probes.latency.fping import is_fping, read_fping
from probes.latency.objects import samples_of_items
from probes.latency.rows import FILE_SCHEMA, PLAIN, plain_sample, sample_of
from probes.problems import InputError
from probes.tables.delimited import Lines, split_lines
from probes.tables.layout import Table, find_table, load
from probes.tables.objects import parse_json
from probes.tables.options import ReadOptions
from probes.tables.rows import Reading

_JSON = re.compile(r"\s*+(\{|\[\s*+[\[{\]])")
_OBJECT_A_LINE = re.compile(r"\s*+\{.*\}[ \t]*\n\s*+\{")


def read_latency(
    path: Path, options: ReadOptions, circuit: str | None = None, at: datetime | None = None
) -> list[Sample]:
    """`circuit` is for a file about one circuit; `at` for fping output that has no dates."""
    content = load(path, options)
    only = options.directory.resolve(circuit) if circuit else None
    reading = Reading(path.name, options)
    if isinstance(content, str) and _JSON.match(content):
        samples = samples_of_items(_items(content, reading), reading, only)
    elif isinstance(content, str) and is_fping(content):
        samples = read_fping(content, reading, only, at)
    else:
        table = find_table(content, path.name, FILE_SCHEMA, options)
        reading = table.reading
        if not only and "circuit" not in table.header.places:
            reading.refuse(
                table.where, "the column circuit is missing", "add it, or pass --circuit"
            )
            reading.finish()
        samples = _samples_of_table(table, only)
    reading.finish()
    return samples


def _samples_of_table(table: Table, only: str | None) -> list[Sample]:
    samples: list[Sample] = []
    header, reading, options = table.header, table.reading, table.reading.options

    def take_plain_rows(lines: Lines) -> Lines:
        name, time, rtt = (header.places[column][0] for column in PLAIN)
        width = len(header.cells)
        for line, cells in lines:
            source = f"{reading.name}:{line}"
            if len(cells) == width and (
                sample := plain_sample(cells[name], cells[time], cells[rtt], source, options)
            ):
                reading.count_row()
                samples.append(sample)
            else:
                yield line, cells

    is_plain = header.places.keys() == set(PLAIN) and not any(header.units.values())
    if is_plain and not only and all(len(places) == 1 for places in header.places.values()):
        table.lines = take_plain_rows(table.lines)
    for row in table:
        if sample := sample_of(row, only):
            samples.append(sample)
    return samples


def _items(text: str, reading: Reading) -> Iterator[tuple[object, str, str]]:
    name = reading.name
    if _OBJECT_A_LINE.match(text):
        for number, line in enumerate(split_lines(text, name), 1):
            try:
                items = parse_json(line, name, number) if line.strip() else []
            except InputError as error:
                items = []
                for problem in error.problems:
                    reading.refuse(problem.where, problem.what, problem.fix)
            for item in items:
                reading.count_row()
                yield item, f"{name}:{number}", f"{name}:{number}"
        return
    if len(text) > limits.JSON_BYTES:
        what = f"the JSON document is larger than {limits.size(limits.JSON_BYTES)}"
        raise InputError.of(name, what, "write one object on each line")
    for number, item in enumerate(parse_json(text, name), 1):
        reading.count_row()
        yield item, f"{name}, item {number}", f"{name}, item {number}"
