"""The JSON that arrives over MQTT and HTTP. A message is taken whole or not at all."""

import json
from collections.abc import Sequence
from typing import Any, Literal

from probes.facts import Fact, Maintenance
from probes.latency.objects import samples_of_items
from probes.latency.rows import simple_sample_of
from probes.maintenance import rows as maintenance
from probes.parsing import limits
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError
from probes.tables.objects import parse_json, row_of
from probes.tables.rows import ParseLog
from probes.tickets import rows as tickets

Kind = Literal["latency", "tickets", "maintenance"]


def parse_message(kind: Kind, payload: bytes, source: str, options: ReadOptions) -> list[Fact]:
    """Turns the JSON of one message into facts, or raises InputError."""
    if len(payload) > limits.MESSAGE_BYTES:
        what = f"the message is larger than {limits.size(limits.MESSAGE_BYTES)}"
        raise InputError.of(source, what, "send it in parts")
    try:
        text = payload.decode("utf-8" if payload[:2] == b'{"' else json.detect_encoding(payload))
    except UnicodeDecodeError as error:
        what = f"the message's encoding is not UTF-8 (at byte {error.start})"
        raise InputError.of(source, what, "send JSON in UTF-8") from None
    items = parse_json(text, source)
    if (
        kind == "latency"
        and len(items) == 1
        and (one := simple_sample_of(items[0], source, options))
    ):
        return [one]  # the hot path
    if len(items) > limits.MESSAGE_ITEMS:
        what = f"the message has more than {limits.MESSAGE_ITEMS:,} items"
        raise InputError.of(source, what, "send it in parts")
    return parse_rows(kind, items, source, options)


def parse_rows(
    kind: Kind, rows: Sequence[dict[str, Any]], source: str, options: ReadOptions
) -> list[Fact]:
    """Turns rows that are keyed by column name into facts, or raises InputError.

    None means a blank cell, which can say something; leave out a key that says nothing.
    """
    log = ParseLog(source, options)
    if len(rows) == 1:
        items = [(rows[0], source, source)]
    else:
        items = [(row, source, f"{source}, item {n}") for n, row in enumerate(rows, 1)]
    facts: list[Fact] = []
    if kind == "latency":
        facts += samples_of_items(items, log)
    elif kind == "tickets":
        for item, _, place in items:
            if row := row_of(item, tickets.SCHEMA, log, source, place):
                facts += tickets.tickets_of(row)
    else:
        windows: list[Maintenance] = []
        for item, _, place in items:
            if row := row_of(item, maintenance.MESSAGE_SCHEMA, log, source, place):
                windows += maintenance.windows_of(row)
        maintenance.check_versions(windows, log)
        facts += windows
    log.finish()
    return facts
