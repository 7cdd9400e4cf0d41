"""The metrics of Telegraf's ping input, in its JSON output format."""

from collections.abc import Mapping
from typing import Any

from probes.facts import Sample
from probes.latency.rows import SCHEMA, parse_probes
from probes.parsing.amounts import parse_rtt
from probes.parsing.text import parse_name, quote
from probes.tables.header import Header
from probes.tables.rows import ParseLog, Row

_HEADER = Header(SCHEMA, ())
_PING_ERROR = "2"  # a result_code


def is_metric(item: object) -> bool:
    return isinstance(item, dict) and "fields" in item


def is_ping(metric: Mapping[str, Any]) -> bool:
    fields = metric["fields"]
    return metric.get("name") == "ping" or (
        isinstance(fields, dict) and "packets_transmitted" in fields  # under name_override
    )


def sample_of_metric(
    metric: Mapping[str, Any], log: ParseLog, source: str, place: str, only: str | None = None
) -> Sample | None:
    fields, tags = metric["fields"], metric.get("tags", {})
    if not isinstance(fields, dict) or not isinstance(tags, dict):
        log.refuse(place, "fields and tags are not objects", 'use data_format = "json"')
        return None
    values = {**tags, **fields, "timestamp": metric.get("timestamp")}
    cells = {key: str(value).strip() for key, value in values.items() if value is not None}
    row = Row(log, _HEADER, cells, source, place)
    tag = "circuit" if cells.get("circuit") else "url"
    name = row.get(tag, parse_name)
    circuit = only or log.options.directory.resolve(name or "")
    row.require("timestamp")
    if not only:
        row.require(tag)
    time = row.time("timestamp", log.options.zone(circuit))
    sent, received = _counts(row)
    rtt = 0
    if received:
        row.require("average_response_ms")
        rtt = row.get("average_response_ms", lambda text: parse_rtt(text, received)) or 0
    if row.bad or not time:
        return None
    if not sent:
        log.note(place, f"no probe was sent to {quote(name or circuit)}, so that time is unknown")
        if circuit not in log.options.directory:
            return None
    return Sample(
        circuit=circuit, time=time, sent=sent, received=received, rtt_ns=rtt, source=source
    )


def _counts(row: Row) -> tuple[int, int]:
    """The probes that were sent, and those that the target answered."""
    result = row.cells.get("result_code", "0")
    if result == "0":
        row.require("packets_transmitted")
    sent = row.get("packets_transmitted", parse_probes)
    if not sent:  # no such host, or ping could not run
        return 0, 0
    row.require("packets_received")
    received = row.get("packets_received", parse_probes) or 0
    # Windows counts a router's "unreachable" as received. Telegraf counts true replies by their
    # TTL, which Windows does not print for IPv6; there an average shows that the target answered.
    replies = row.get("reply_received", parse_probes)
    if replies or (replies == 0 and not row.cells.get("average_response_ms")):
        received = replies
    if result == _PING_ERROR and not received:
        return 0, 0
    return sent, min(received, sent)  # duplicates are counted among the answers
