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
    sent = row.get("packets_transmitted", parse_probes)
    if not sent and not row.bad:
        if sent is None and cells.get("result_code", "0") == "0":
            row.require("packets_transmitted")
        else:  # no such host, or ping could not run: that says nothing of the circuit
            log.note(place, f"no probe was sent to {quote(name or circuit)}, so no sample")
        return None
    row.require("packets_received")
    received = row.get("packets_received", parse_probes) or 0
    rtt = 0
    if received:
        row.require("average_response_ms")
        rtt = row.get("average_response_ms", lambda text: parse_rtt(text, received)) or 0
    if sent and received > sent:
        row.refuse("packets_received", f"{received} is more than the {sent} sent", "check the ping")
    if row.bad or not time or not sent:
        return None
    return Sample(
        circuit=circuit, time=time, sent=sent, received=received, rtt_ns=rtt, source=source
    )
