"""`discover`: the interfaces of a device or a source, as rows for the circuits file."""

import asyncio
import csv
import re
import sys
import unicodedata
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import ConfigFile, parsed
from monitor.cli.output import harmless, print_stderr
from monitor.runtime.failures import Failure
from monitor.site.config import Config
from probes.circuit import Circuit
from probes.parsing.problems import InputError, suggest
from probes.parsing.settings import parse_address
from probes.parsing.toml import read_toml
from probes.parsing.validation import validate
from probes.polling.resolver import Host
from probes.snmp.session import SnmpError
from probes.snmp.settings import SnmpSettings

# A spreadsheet runs a cell that starts so, and in some locales splits a line at each semicolon.
_FORMULA = re.compile(r"""(?:^|;)[\s"']*[=+@-]""")
_NUMBER_OR_DATE = re.compile(r"[\d\s/:.-]+")


def discover(
    config: ConfigFile,
    device: Annotated[
        str, typer.Argument(metavar="DEVICE", help="A host or host:port, or the name of a source.")
    ] = "",
    auth: Annotated[
        str, typer.Option(metavar="NAME", help="Which snmp.auth table, if there are several.")
    ] = "",
    source: Annotated[
        str, typer.Option(metavar="NAME", help="Ask this source, for DEVICE or for every device.")
    ] = "",
) -> None:
    """List the interfaces of a device, or of a source, as rows for the circuits file."""
    # The configuration alone: the circuits file that it names may be yet to be written.
    settings = validate(Config, read_toml(config), config)
    if not source and device in settings.sources:
        source, device = device, ""
    if source:
        _from_source(settings, source, device)
    elif device:
        _from_device(settings.snmp, config, device, auth)
    else:
        raise InputError.of("DEVICE", "is missing", "name a device, or a source with --source")


def _from_source(settings: Config, source: str, device: str) -> None:
    from monitor.sync.ports import list_ports

    ports = asyncio.run(list_ports(settings, source, device, datetime.now(UTC)))
    rows = csv.writer(sys.stdout, lineterminator="\n")
    rows.writerow(["circuit", "source", "device", "interface", "note"])
    for port in ports:
        name = _best_name(port.names)
        if name is None or _best_name((port.device,)) is None:
            why = "it has no name of its own that is safe in a spreadsheet"
            print_stderr(f"warning: left out {port.device} ifIndex {port.index}: {why}")
            continue
        about = dict.fromkeys(text for text in port.about if text and text != name)
        circuit, note = f"{port.device}-{port.index or name}", " | ".join(about)
        rows.writerow(map(harmless, [_inert(circuit), source, port.device, name, _inert(note)]))


def _inert(text: str) -> str:
    return text.replace(";", ",").lstrip("=+@- \"'")


def _from_device(snmp: SnmpSettings, config: Path, device: str, auth: str) -> None:
    from probes.snmp.discovery import list_interfaces  # the poller is slow to import

    host, port = parsed("DEVICE", device, lambda text: parse_address(text, 161))
    credentials = snmp.credentials(auth)
    if credentials is None:
        what = f"{'does not' if auth else 'must'} name an [snmp.auth.NAME] table of {config}"
        raise InputError.of("--auth", what, suggest(auth, snmp.auth))
    auth = auth or next(iter(snmp.auth))
    address = Circuit("", host, port).device

    try:
        timeout = snmp.timeout.total_seconds()
        interfaces = asyncio.run(list_interfaces(Host(host, port), credentials, timeout))
    except SnmpError as error:
        advice = f"check the address, the device's access list and [snmp.auth.{auth}]"
        raise Failure(f"{address}: {error}; {advice}") from None
    if not interfaces:
        raise Failure(f"{address} shows no interfaces; let [snmp.auth.{auth}] read IF-MIB")

    rows = csv.writer(sys.stdout, lineterminator="\n")
    rows.writerow(["circuit", "device", "interface", "auth", "note"])
    for interface in interfaces:
        name = _best_name(interface.names)
        if name is None:
            why = "it has no name of its own that is safe in a spreadsheet; give it a description"
            print_stderr(f"warning: left out ifIndex {interface.index}: {why}")
            continue
        about = (
            text for text in (interface.description, interface.alias) if text not in ("", name)
        )
        note = " | ".join([interface.state, *about]).replace(";", ",")
        rows.writerow([f"{host}-{interface.index}", address, name, auth, note])


def _best_name(names: tuple[str, ...]) -> str | None:
    """Picks the first name that a spreadsheet leaves as it is, or failing that, does not run.

    An unsafe name cannot be escaped, since it would then match no interface.
    """
    safe = [name for name in names if not _FORMULA.search(unicodedata.normalize("NFKC", name))]
    stays_text = [name for name in safe if not _NUMBER_OR_DATE.fullmatch(name)]
    return next(iter(stays_text or safe), None)
