"""The circuits file: what to poll and probe for each circuit."""

import ipaddress
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from probes.circuit import ABSENT, LOCAL, Circuit, Directory, ProbeKind, upstream
from probes.parsing.amounts import parse_count
from probes.parsing.options import ReadOptions
from probes.parsing.problems import suggest
from probes.parsing.settings import parse_address
from probes.parsing.text import BadValueError, Vocabulary, parse_flag, parse_name, plain, quote
from probes.snmp.mib import STATUS_NAMES
from probes.tables.columns import Column, Schema
from probes.tables.rows import Row
from probes.tables.table import read_table

CARRIER_ID = Column(
    "carrier_id", "carrier circuit id|キャリア回線ID|キャリア回線番号", hints="carrierid|carriercir"
)
CIRCUIT = Column("circuit", "circuit name|circuit id|回線|回線名|回線ID|回線番号", required=True)

SCHEMA = Schema(
    "circuits",
    (
        CIRCUIT,
        Column("device", "host|router|機器|装置|ルータ|ルーター|ホスト", hints="device|address"),
        Column(
            "interface",
            "ifname|インターフェース|インタフェース|インターフェイス",
            hints="interface",
        ),
        Column("auth", "認証", hints="auth"),
        Column("only_path", "唯一の経路", hints="onlypath"),
        CARRIER_ID,
        Column("probe", "測定方法"),
        Column("target", "測定先", hints="target"),
        Column("probe_from", added_later=True),
        Column("via", added_later=True),
        Column("up_states", added_later=True),
        Column("down_states", added_later=True),
        Column("poller"),
        Column("source", "取得元", added_later=True),
        Column("labels", "label|tags|ラベル"),
    ),
    configured=True,
)

_parse_probe: Vocabulary[ProbeKind] = Vocabulary(
    "probe", {"icmp": "ping", "tcp": "", "ipsla": "", "disman": "", "rpm": "", "bgp": ""}
)
_OVER_SNMP = ("ipsla", "disman", "rpm", "bgp")
_STATES = {name.lower(): name for name in (*STATUS_NAMES.values(), ABSENT)}
_parse_state = Vocabulary("state", dict.fromkeys(_STATES, ""))
_LABEL = re.compile(r"""[ ,;]*+([A-Za-z_][A-Za-z0-9_]*+) ?= ?(?:"([^"]*)"|([^\s,;="]+))""")


def read_circuits(
    path: Path,
    options: ReadOptions,
    auths: Collection[str] | None = None,
    monitors: Collection[str] | None = None,
) -> list[Circuit]:
    """Reads the circuits file, or raises InputError with every problem in it.

    `auths` are the names of the configuration's [snmp.auth] tables; None skips that check.
    `monitors` are the names of its sources that a circuit may be read from; None if it has none
    of any type.
    """
    table = read_table(path, SCHEMA, options)
    if table.header.missing:
        table.log.finish()
    circuits: dict[str, tuple[Circuit, str]] = {}
    aliases: dict[tuple[str, str], str] = {}
    branches: dict[str, Row] = {}
    for row in table:
        circuit = _circuit(row, auths, _source(row, monitors))
        if not circuit.name:
            continue
        first, source = circuits.setdefault(plain(circuit.name).casefold(), (circuit, row.source))
        if first != circuit:
            what = f"{quote(circuit.name)} is already at {source}"
            row.refuse("circuit", what, "keep one row for each circuit")
        if circuit.via:
            branches.setdefault(first.name, row)
        pinged = "" if circuit.probe else circuit.target
        for column, alias in (("carrier_id", circuit.carrier_id), ("target", pinged)):
            owner = aliases.setdefault((column, alias.casefold()), circuit.name)
            if alias and owner != circuit.name:
                what = f"{quote(alias)} is also that of {owner}, so it will match neither"
                table.log.note(row.where(column), what)
    by_name = {circuit.name: circuit for circuit, _ in circuits.values()}
    _resolve_via(by_name, branches)
    table.log.finish()
    return list(by_name.values())


def _resolve_via(circuits: dict[str, Circuit], branches: Mapping[str, Row]) -> None:
    """Makes each `via` the exact name of a circuit, and refuses unknown names and loops."""
    if not branches:
        return
    directory = Directory(circuits, ((c.carrier_id, name) for name, c in circuits.items()))
    for name, row in branches.items():
        via = directory.resolve(circuits[name].via)
        circuits[name] = replace(circuits[name], via=via)
        if via not in circuits:
            row.refuse("via", f"{quote(via)} is not a circuit of this file", suggest(via, circuits))
    for name, row in branches.items():
        if name in (path := upstream(circuits[name], circuits)):
            what = f"{quote(name)} would be reached through itself ({' via '.join([name, *path])})"
            row.refuse("via", what, "leave via blank for the circuit nearest to the monitor")


def _source(row: Row, monitors: Collection[str] | None) -> str:
    """The monitor that the row names, which then polls and pings in our place."""
    if monitors is None:
        # A file from before there were sources may have a column of its own by this name.
        if row.cells.get("source"):
            what = "this column is ignored, as the configuration has no [sources.NAME]"
            row.log.note_once(row.where("source"), what)
        return ""
    source = row.get("source", parse_name) or ""
    if source and source not in monitors:
        what = f"{quote(source)} is not a [sources.NAME] of the type prometheus or zabbix"
        row.refuse("source", what, suggest(source, monitors))
    elif source:
        if row.get("probe", _parse_probe) in _OVER_SNMP:
            what = f"{quote(row.cells['probe'])} needs SNMP, and this circuit is read from {source}"
            row.refuse("probe", what, "use icmp or tcp, or blank the source")
        if row.get("poller", _poller) not in (None, LOCAL):
            row.refuse("poller", f"this circuit is read from {source}", "blank one of the two")
        if not (row.cells.get("device") or row.cells.get("target")):
            what = f"there is nothing to read from {source}"
            row.refuse("source", what, "give a device and an interface, or a target")
    return source


def _circuit(row: Row, auths: Collection[str] | None, source: str) -> Circuit:
    row.require("circuit")
    name = row.get("circuit", parse_name) or ""
    if source:
        host, port = row.get("device", parse_name) or "", 161
    else:
        host, port = row.get("device", lambda text: _address(text, 161)) or ("", 161)
    probe = row.get("probe", _parse_probe)
    auth = row.get("auth", parse_name) or ""
    only_path = bool(row.get("only_path", parse_flag))
    if row.cells.get("device"):
        if not source:
            row.require("auth")
        if probe not in _OVER_SNMP:
            row.require("interface")
    elif row.cells.get("interface") or only_path or probe in _OVER_SNMP:
        row.refuse("device", "there is no device to poll", "give its host or host:port")
    if auth and auths is not None and auth not in auths:
        # The cell is not shown unless it is near a name: people put the community itself here.
        advice = suggest(auth, auths)
        shown = quote(auth) if "did you mean" in advice or not _is_secret_like(auth) else "this"
        row.refuse("auth", f"{shown} is not an [snmp.auth.NAME] of the configuration", advice)
    if probe:
        row.require("target")
    target = row.get("target", parse_name if source else lambda text: _target(probe, text)) or ""
    up_states, down_states = _states_of(row)
    return Circuit(
        name=name,
        host=host,
        port=port,
        interface=row.get("interface", parse_name) or "",
        auth=auth,
        only_path=only_path,
        carrier_id=row.get("carrier_id", parse_name) or "",
        probe=probe,
        target=target,
        probe_from="" if source else _probe_from(row, probe, target),
        via=row.get("via", parse_name) or "",
        up_states=up_states,
        down_states=down_states,
        source=source,
        poller=row.get("poller", _poller) or LOCAL,
        labels=row.get("labels", _labels) or {},
    )


def _states_of(row: Row) -> tuple[frozenset[str], frozenset[str]]:
    """The row's up_states and down_states."""
    up = row.get("up_states", _states) or frozenset()
    down = row.get("down_states", _states) or frozenset()
    if (up or down) and not row.cells.get("interface"):
        column = "up_states" if up else "down_states"
        row.refuse(column, "there is no interface to have these states", "name it, or blank this")
    if "up" in down:
        row.refuse("down_states", "an interface that is up cannot count as down", 'remove "up"')
    elif both := up & down:
        what = f"{' and '.join(sorted(both))} cannot mean both up and down"
        row.refuse("down_states", what, "keep it in one of the two columns")
    return up, down


def _states(text: str) -> frozenset[str]:
    return frozenset(_STATES[_parse_state(word)] for word in re.findall(r"[^\s,;、]+", plain(text)))


def _probe_from(row: Row, probe: ProbeKind | None, target: str) -> str:
    source = row.get("probe_from", _ip_address)
    if source is None:
        return ""
    if probe not in ("icmp", "tcp") and "probe" not in row.bad:
        fix = "blank it, and set the source address on the router or in your own prober"
        row.refuse("probe_from", "only the probes icmp and tcp are sent by the monitor", fix)
    elif target and probe:
        host = target if probe == "icmp" else _address(target, None)[0]
        if _is_numeric(host) and (":" in host) != (source.version == 6):
            what = f"an IPv{source.version} address cannot reach {host}"
            row.refuse("probe_from", what, "give an address of the same version as the target")
    return str(source)


def _ip_address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    try:
        return ipaddress.ip_address(plain(text[:100]).strip("[]"))
    except ValueError:
        raise BadValueError(text, "is not an IP address", "write one such as 192.0.2.1") from None


def _is_numeric(host: str) -> bool:
    return ":" in host or bool(re.fullmatch(r"[0-9.]+", host))


def _is_secret_like(word: str) -> bool:
    return not re.fullmatch(r"[^\W\d_]+([-_][^\W\d_]+)*[-_]?\d?", word)


def _address(text: str, default_port: int | None) -> tuple[str, int]:
    try:
        host, port = parse_address(plain(text[:300]), default_port)
        # Left alone, 192.0.2 and 192.0.2.010 would be taken for other addresses.
        if _is_numeric(host):
            ipaddress.ip_address(host)
        host.encode("idna")
        if port:
            return host, port
    except ValueError:
        pass
    form = "host or host:port" if default_port else "host:port"
    example = "such as 192.0.2.1:161 or [2001:db8::1]:161"
    raise BadValueError(text, "is not an address", f"write {form}, {example}")


def _target(probe: ProbeKind | None, text: str) -> str:
    target = parse_name(text)
    if probe == "tcp":
        _address(target, None)
    elif probe == "icmp":
        host, _ = _address(target, 1)
        if host != target.strip("[]"):
            raise BadValueError(text, "has a port", "write the host alone, or use the probe tcp")
        return host
    elif probe == "ipsla":
        return str(parse_count(target, least=1))
    elif probe == "bgp":
        if (peer := _ip_address(target)).version != 4:
            fix = "name an IPv4 session over the circuit, or use another probe"
            raise BadValueError(text, "is an IPv6 peer, which BGP4-MIB does not show", fix)
        return str(peer)
    elif probe and "/" not in target.rstrip("/"):
        raise BadValueError(text, "does not name a test", "write owner/test")
    return target


def _poller(text: str) -> str:
    name = parse_name(text)
    if not re.fullmatch(r"[\w.-]+", name):  # it becomes part of an MQTT topic
        raise BadValueError(text, "is not a poller's name", 'use letters, digits, "-", "_" and "."')
    return LOCAL if name.lower() == LOCAL else name


def _labels(text: str) -> dict[str, str]:
    rest = " ".join(plain(text).split())
    labels: dict[str, str] = {}
    position = 0
    while found := _LABEL.match(rest, position):
        value = found[3] or found[2]
        if labels.setdefault(found[1], value) != value:
            raise BadValueError(text, f"gives {found[1]} twice", "keep one")
        position = found.end()
    if rest[position:].strip(" ,;") or not rest.isprintable():
        raise BadValueError(text, "is not a list of labels", "write them as site=osaka tier=1")
    return labels
