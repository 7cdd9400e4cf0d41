"""`check`: every problem in a site's files at once."""

from dataclasses import asdict
from datetime import UTC, datetime

import typer

from monitor.cli.options import ConfigFile, Format, OutputFormat
from monitor.cli.output import print_json, print_line, warn
from monitor.site.checks import check_site
from probes.parsing.problems import InputError


def check(config: ConfigFile, output_format: OutputFormat = Format.TABLE) -> None:
    """Validate the configuration and every file that it names. Nothing is sent or written."""
    try:
        result = check_site(config, datetime.now(UTC))
    except InputError as error:
        if output_format is Format.JSON:
            print_json({"ok": False, "problems": list(map(asdict, error.problems)), "warnings": []})
        raise
    site, warnings = result.value, result.warnings
    if output_format is Format.JSON:
        print_json({"ok": True, "problems": [], "warnings": list(map(asdict, warnings))})
        raise typer.Exit
    for warning in warnings:
        warn(warning)
    circuits = site.inventory.circuits.values()
    devices = {circuit.device for circuit in circuits if circuit.device}
    print_line(
        f"{config} is sound. Contracts: {len(site.inventory.leases):,}. "
        f"Circuits: {len(circuits):,}. Devices: {len(devices):,}."
    )
