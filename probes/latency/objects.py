"""Latency in JSON: objects with our own keys, or Telegraf's metrics."""

from collections.abc import Iterable
from dataclasses import replace

from probes.facts import Sample
from probes.latency.rows import FILE_SCHEMA, SCHEMA, sample_of, simple_sample_of
from probes.latency.telegraf import is_metric, is_ping, sample_of_metric
from probes.parsing.problems import Problem
from probes.parsing.text import quote
from probes.tables.objects import row_of
from probes.tables.rows import ParseLog

LEFT_OUT = "this metric is left out, and the others are kept"


def samples_of_items(
    items: Iterable[tuple[object, str, str]], log: ParseLog, only: str | None = None
) -> list[Sample]:
    """Turns JSON items into samples, and reports the bad ones to `log`.

    Each item comes with its source, and its place for messages. Telegraf sends many circuits'
    metrics together, so a bad one among good ones is only left out, with a note.
    """
    schema = FILE_SCHEMA if only else SCHEMA
    samples = []
    hosts = set()
    others = 0
    about_latency = False
    odd: list[Problem] = []
    metric_options = replace(log.options, warn=lambda note: log.note(note.where, note.what))
    for item, source, place in items:
        sample = None if only else simple_sample_of(item, source, log.options)
        if isinstance(item, dict) and is_metric(item):
            if not is_ping(item):
                others += 1
                continue
            own_log = ParseLog(log.name, metric_options)
            sample = sample_of_metric(item, own_log, source, place, only)
            odd += own_log.problems
            if sample and sample.sent:
                hosts.add(str(item.get("tags", {}).get("url")))
        elif not sample and (row := row_of(item, schema, log, source, place)):
            sample = sample_of(row, only)
        about_latency = True
        if sample:
            samples.append(sample)
    for problem in odd:
        if samples:
            log.note(problem.where, problem.what, LEFT_OUT)
        else:
            log.refuse(problem.where, problem.what, problem.fix)
    if others:
        report = log.note if about_latency else log.refuse
        fix = 'set namepass = ["ping"] on Telegraf\'s output'
        report(log.name, f"{others} metrics are not from the ping input", fix)
    if only:
        check_one_host(hosts, log)
    return samples


def check_one_host(hosts: set[str], log: ParseLog) -> None:
    if len(hosts) > 1:
        log.refuse(
            log.name,
            f"--circuit names one circuit, but {', '.join(map(quote, sorted(hosts)[:10]))} "
            "were pinged",
            "leave it out, and put each host in the target column of the circuits file",
        )
