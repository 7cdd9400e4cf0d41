"""`probe`: runs a remote probe."""

from typing import Annotated

import typer

from monitor.cli.options import ConfigFile
from monitor.daemon.remote_probe import run_remote_probe
from monitor.site.site import load_for_probe
from probes.circuit import LOCAL
from probes.parsing.problems import InputError, suggest


def probe(
    config: ConfigFile,
    name: Annotated[str, typer.Option(help="Watch the circuits with this in their poller column.")],
) -> None:
    """Watch a share of the circuits, and send the facts to the centre over MQTT."""
    site = load_for_probe(config)
    # Only at the start: a reload may take the last circuit away.
    pollers = {circuit.poller for circuit in site.inventory.circuits.values()} - {LOCAL}
    if name not in pollers:
        raise InputError.of("--name", f"no circuit has the poller {name!r}", suggest(name, pollers))
    run_remote_probe(site, name)
