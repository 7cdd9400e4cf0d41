"""A configuration file with everything that it names, loaded and checked."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from monitor.ledger.changes import has_evidence
from monitor.ledger.database import FILE_NAME, Ledger, open_ledger
from monitor.rating.contract import Contract
from monitor.site.config import Config
from monitor.site.inventory import Inventory, load_contracts
from monitor.tariffs.catalog import Catalog
from probes.circuit import Circuit
from probes.circuits_file import read_circuits
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, Problem
from probes.parsing.toml import lacks_only_surroundings, read_toml, validate
from probes.watcher import check_circuits

T = TypeVar("T")

_DAEMONS_OWN = {"http", "snmp", "mqtt", "hooks"}


@dataclass(frozen=True)
class Site:
    path: Path
    config: Config
    inventory: Inventory
    warnings: tuple[Problem, ...] = ()

    @asynccontextmanager
    async def open_ledger(self, moving: bool = False) -> AsyncIterator[Ledger]:
        url, folder = self.config.ledger.url, self.config.data_dir
        async with open_ledger(folder, url.get_secret_value() if url else None) as ledger:
            if url and not moving and (folder / FILE_NAME).exists():
                await _check_moved(ledger, folder)
            yield ledger

    def polled_by(self, poller: str) -> list[Circuit]:
        return [circuit for circuit in self.inventory.circuits.values() if circuit.poller == poller]


async def _check_moved(database: Ledger, folder: Path) -> None:
    """An empty database would say that nothing is due, and once written to could take no move."""
    if await database.read(has_evidence):
        return
    async with open_ledger(folder) as old:
        if await old.read(has_evidence):
            fix = "run `circuit-sla move-ledger`, or put that file elsewhere to start afresh"
            raise InputError.of("ledger.url", f"the database is empty, and {old} is not", fix)


def load_site(path: Path, with_contracts: bool = True, to_run: bool = True) -> Site:
    """Raises one InputError with the problems of every file."""
    data = read_toml(path)
    auth_names = _auth_names(data)
    unusable = {
        key
        for key in (() if to_run else _DAEMONS_OWN & data.keys())
        if lacks_only_surroundings(Config, {key: data[key]}, path)
    }
    if "mqtt" in unusable:
        unusable.add("hooks")  # one may publish through it
    data = {key: value for key, value in data.items() if key not in unusable}
    problems: list[Problem] = []
    warnings: list[Problem] = []

    def attempt(load: Callable[[], T], otherwise: T) -> T:
        try:
            return load()
        except InputError as error:
            problems.extend(error.problems)
            return otherwise

    whole = attempt(lambda: validate(Config, data, path), None)
    config = whole or _sound_part(data, path)
    options = ReadOptions(
        encoding=config.files.encoding, date_order=config.files.date_order, warn=warnings.append
    )
    catalog = Catalog()
    contracts: list[Contract] = []
    circuits: list[Circuit] = []
    if with_contracts and (folder := config.tariffs):
        catalog = attempt(lambda: Catalog(folder), catalog)
        problems += catalog.problems()
    if with_contracts and (contracts_file := config.contracts):
        contracts = attempt(lambda: load_contracts(contracts_file, catalog, options), [])
    if circuits_file := config.circuits:
        circuits = attempt(lambda: read_circuits(circuits_file, options, auth_names), [])
    if whole and "snmp" not in unusable:
        problems += check_circuits(circuits, config.snmp)
    if problems:
        raise InputError(problems)
    return Site(
        path, config, Inventory(catalog, contracts, circuits, config.timezone), tuple(warnings)
    )


def load_for_books(path: Path) -> Site:
    """Without the daemon's own sections, where their secrets or programs are out of reach."""
    return load_site(path, to_run=False)


def _sound_part(data: dict[str, Any], path: Path) -> Config:
    """Without the keys at fault, so that the files it names can still be checked."""
    sound = {}
    for key, value in data.items():
        try:
            validate(Config, {key: value}, path)
        except InputError:
            continue
        sound[key] = value
    return validate(Config, sound, path)


def _auth_names(data: dict[str, Any]) -> list[str] | None:
    match data:
        case {"snmp": {"auth": dict(tables)}}:
            return list(tables)
    return None
