"""`check`: every problem in a site's files at once."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import UTC, datetime

import typer

from monitor.cli.options import ConfigFile, Format, OutputFormat
from monitor.cli.output import print_json, print_line, warn
from monitor.site.site import Site, load_site
from probes.circuit import LOCAL
from probes.parsing.problems import InputError, Problem


def check(config: ConfigFile, output_format: OutputFormat = Format.TABLE) -> None:
    """Validate the configuration and every file that it names. Nothing is sent or written."""
    try:
        site = load_site(config)
        if problems := list(_unpriceable(site, datetime.now(UTC))):
            raise InputError(problems)
    except InputError as error:
        if output_format is Format.JSON:
            print_json({"ok": False, "problems": list(map(asdict, error.problems)), "warnings": []})
        raise
    warnings = [*site.warnings, *_doubts(site)]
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


def _unpriceable(site: Site, now: datetime) -> Iterator[Problem]:
    for lease in site.inventory.leases.values():
        month = lease.account.month_at(now)
        if lease.account.serves(month):
            yield from lease.problems_in(month)


def _doubts(site: Site) -> Iterator[Problem]:
    """What is allowed, but is more often a slip."""
    inventory, config, where = site.inventory, site.config, str(site.path)
    circuits = inventory.circuits.values()
    unwatched = [c.name for c in circuits if not (c.host or c.probe or c.target)]
    unpriced = [c.name for c in circuits if not inventory.leases_of(c.name)]
    if config.circuits and unwatched:
        what = f"nothing polls or probes {_some(unwatched)}"
        yield Problem(where, what, "check the names in the circuits file, or rely on tickets")
    if unpriced:
        yield Problem(
            where, f"no contract prices {_some(unpriced)}", "add rows to the contracts file"
        )
    for name in inventory.circuits:
        if len({lease.tariff.heading.timezone for lease in inventory.leases_of(name)}) > 1:
            what = (
                f"its tariffs differ in zone; times with no offset are in {inventory.zone_of(name)}"
            )
            yield Problem(f"circuit {name}", what, "give an offset for the older contract's times")
    if config.http.token is None:
        yield Problem(f"{where}, http.token", "is not set, so HTTP takes no tickets or samples")
    if config.mqtt is None and len(site.polled_by(LOCAL)) < len(circuits):
        yield Problem(f"{where}, mqtt", "is not set, so remote probes cannot report")
    for lease in inventory.leases.values():
        if lease.contract.tax_rate and not lease.tariff.heading.taxable:
            what = f"{lease.tariff.id} bears no tax, so tax_rate is not used"
            yield Problem(f"contract {lease.contract.name}", what)


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")
