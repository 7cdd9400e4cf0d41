"""Latency in JSON: objects with our own keys, or Telegraf's metrics."""

from collections.abc import Iterable

from probes.facts import Sample
from probes.latency.rows import FILE_SCHEMA, SCHEMA, plain_sample_of, sample_of
from probes.latency.telegraf import is_metric, is_ping, sample_of_metric
from probes.tables.objects import row_of
from probes.tables.rows import Reading
from probes.tables.words import quote


def samples_of_items(
    items: Iterable[tuple[object, str, str]], reading: Reading, only: str | None = None
) -> list[Sample]:
    """Each item comes with its source, and its place for messages."""
    schema = FILE_SCHEMA if only else SCHEMA
    samples = []
    hosts = set()
    others = 0
    about_latency = False
    for item, source, place in items:
        sample = None if only else plain_sample_of(item, source, reading.options)
        if isinstance(item, dict) and is_metric(item):
            if not is_ping(item):
                others += 1
                continue
            if sample := sample_of_metric(item, reading, source, place, only):
                hosts.add(str(item.get("tags", {}).get("url")))
        elif not sample and (row := row_of(item, schema, reading, source, place)):
            sample = sample_of(row, only)
        about_latency = True
        if sample:
            samples.append(sample)
    if others:
        report = reading.note if about_latency else reading.refuse
        fix = 'set namepass = ["ping"] on Telegraf\'s output'
        report(reading.name, f"{others} metrics are not from the ping input", fix)
    if only:
        check_one_host(hosts, reading)
    return samples


def check_one_host(hosts: set[str], reading: Reading) -> None:
    if len(hosts) > 1:
        reading.refuse(
            reading.name,
            f"--circuit names one circuit, but {', '.join(map(quote, sorted(hosts)[:10]))} "
            "were pinged",
            "leave it out, and put each host in the target column of the circuits file",
        )
