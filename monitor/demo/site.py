"""The demo's files, and the evidence of its last year."""

import csv
import secrets
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from typing import NamedTuple

from monitor.rating.period import Month
from monitor.site.inventory import Inventory
from monitor.timeline.spans import Span
from probes.facts import Fact, Link, LinkEvent, LinkReading, Sample, Watch
from probes.messages import parse_rows

COMMUNITY = "demo"

_FILES = Path(__file__).parent
_PROBE_EVERY = timedelta(minutes=10)
_OLD_PROBE_EVERY = timedelta(hours=6)  # before last month, so that the demo starts quickly
_MONTHS = 12


class Port(NamedTuple):
    """One made-up circuit, and the simulated router's interface that it is on."""

    circuit: str
    router: str
    interface: str
    latency_ms: int


def _rows(name: str) -> list[dict[str, str]]:
    with (_FILES / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def ports() -> list[Port]:
    return [
        Port(row["circuit"], row["router"], row["interface"], int(row["latency_ms"]))
        for row in _rows("ports.csv")
    ]


def write_site(folder: Path, routers: Mapping[str, int], http_port: int, token: str) -> Path:
    """`routers` gives each router's UDP port on loopback."""
    (folder / "contracts.csv").write_bytes((_FILES / "contracts.csv").read_bytes())
    rows = (f"{p.circuit},127.0.0.1:{routers[p.router]},{p.interface},demo\n" for p in ports())
    (folder / "circuits.csv").write_text("circuit,device,interface,auth\n" + "".join(rows))
    config = folder / "circuit-sla.toml"
    config.write_text(
        f"""data_dir = "var"
contracts = "contracts.csv"
circuits = "circuits.csv"
organisation = "Example Trading Co."

[claims]
contact = "Network operations, noc@example.com"

[closing]
grace = "0s"

[http]
listen = "127.0.0.1:{http_port}"
token = "{token}"

[http.users.demo]
token = "{secrets.token_urlsafe(12)}"

[snmp]
interval = "1s"
timeout = "1s"

[snmp.auth.demo]
community = "{COMMUNITY}"
"""
    )
    return config


def past_credits(present: Month) -> dict[str, int]:
    """The percentage that the carrier credited of each past claim that was filed, by its id."""
    return {
        f"{row['circuit']}/{present.plus(-int(row['months_ago']))}": int(row["credited_percent"])
        for row in _rows("outages.csv")
        if row["credited_percent"]
    }


def past_evidence(inventory: Inventory, now: datetime) -> Iterator[Fact]:
    """What a monitor would have recorded in the year before `now`."""
    present, account = inventory.month_at(now), inventory.unpriced("").account
    watched = Span(account.period(present.plus(-_MONTHS)).span.start, now)
    recent = account.period(present.plus(-1)).span.start
    rounds = [
        *_every(_OLD_PROBE_EVERY, Span(watched.start, recent)),
        *_every(_PROBE_EVERY, Span(recent, now)),
    ]
    yield Watch(observer="local", watch="demo", started_at=watched.start, until=now, stopped=True)
    outages: dict[str, list[Span]] = {port.circuit: [] for port in ports()}
    for row in _rows("outages.csv"):
        day = f"{present.plus(-int(row['months_ago']))}-{row['day']}"
        start = datetime.fromisoformat(f"{day} {row['start']}").replace(tzinfo=inventory.zone)
        span = Span(
            start.astimezone(UTC), start.astimezone(UTC) + timedelta(minutes=int(row["minutes"]))
        )
        outages[row["circuit"]].append(span)
        if row["booted"]:  # as after a power cut, which puts the outage in doubt
            booted_at = span.end - timedelta(minutes=2)
            yield LinkEvent(circuit=row["circuit"], event="reboot", at=booted_at, source="demo")
        if row["ticket"]:
            ticket = {
                key: row[key] for key in ("ticket", "circuit", "summary", "cause") if row[key]
            }
            ticket["reported_at"] = (start + timedelta(minutes=int(row["told_after"]))).isoformat()
            ticket |= {"started_at": start.isoformat(), "restored_at": span.end.isoformat()}
            yield from parse_rows("tickets", [ticket], "demo", inventory.read_options())
    for port in ports():
        yield from _readings(port.circuit, watched, outages[port.circuit])
        yield from _samples(port, rounds, outages[port.circuit])


def _readings(circuit: str, watched: Span, outages: list[Span]) -> Iterator[LinkReading]:
    changes = [(watched.start, Link.UP)]
    for start, end in sorted(outages):
        changes += [(start, Link.DOWN), (end, Link.UP)]
    for at, state in changes:
        yield LinkReading(
            circuit=circuit,
            observer="local",
            watch="demo",
            state=state,
            seen_at=at,
            since=at,
            source="demo",
        )


def _every(interval: timedelta, span: Span) -> Iterator[datetime]:
    return (span.start + interval * step for step in range((span.end - span.start) // interval))


def _samples(port: Port, rounds: list[datetime], outages: list[Span]) -> Iterator[Sample]:
    jitter = Random(port.circuit)
    # A probe at each edge of an outage, so that the probes and the interface tell the same story.
    edges = {edge for outage in outages for edge in outage}
    for at in sorted(edges.union(rounds)):
        received = int(not any(outage.holds(at) for outage in outages))
        per_mille = 940 + Random(f"{port.circuit}{at.day}").randrange(120) + jitter.randrange(80)
        rtt_ns = received * port.latency_ms * 1000 * per_mille
        yield Sample(
            circuit=port.circuit, time=at, sent=1, received=received, rtt_ns=rtt_ns, source="demo"
        )
