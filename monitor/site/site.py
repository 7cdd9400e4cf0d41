"""A configuration file with everything that it names, loaded and checked."""

from collections.abc import AsyncIterator, Callable, Collection
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from monitor.ledger.changes import has_evidence
from monitor.ledger.database import FILE_NAME, Ledger, open_ledger
from monitor.rating.contract import Contract
from monitor.site.config import Config
from monitor.site.contracts_file import SCHEMA as CONTRACTS
from monitor.site.contracts_file import load_contracts
from monitor.site.inventory import Inventory
from monitor.tariffs.catalog import Catalog
from probes.circuit import Circuit
from probes.circuit_checks import check_circuits
from probes.circuits_file import SCHEMA as CIRCUITS
from probes.circuits_file import read_circuits
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, Problem
from probes.parsing.toml import read_toml
from probes.parsing.validation import lacks_only_surroundings, validate
from probes.sources.settings import HELPDESKS, HelpdeskSettings
from probes.tables.mapping import with_mapping
from probes.tickets import with_ticket_mapping

T = TypeVar("T")

_DAEMONS_OWN = {"http", "snmp", "mqtt", "hooks", "sources"}
_CENTRES_OWN = {
    "contracts",
    "tariffs",
    "ledger",
    "closing",
    "claims",
    "http",
    "alerts",
    "hooks",
    "sources",
}


@dataclass(frozen=True)
class Site:
    """One configuration with the contracts and circuits that it names. It is not a location."""

    path: Path
    config: Config
    inventory: Inventory
    warnings: tuple[Problem, ...] = ()

    @asynccontextmanager
    async def open_ledger(self, moving: bool = False) -> AsyncIterator[Ledger]:
        """Opens the site's ledger. Only `move-ledger`, with `moving`, may skip `_check_moved`."""
        url, folder = self.config.ledger.url, self.config.data_dir
        async with open_ledger(folder, url.get_secret_value() if url else None) as ledger:
            if url and not moving and (folder / FILE_NAME).exists():
                await _check_moved(ledger, folder)
            yield ledger

    def polled_by(self, poller: str) -> list[Circuit]:
        return [each for each in self.inventory.circuits.values() if each.observer == poller]


async def _check_moved(database: Ledger, folder: Path) -> None:
    """Refuses an empty database while the old SQLite ledger still holds evidence.

    The empty database would say that nothing is due. Once written to, it could not take the move.
    """
    if await database.read(has_evidence):
        return
    async with open_ledger(folder) as old:
        if await old.read(has_evidence):
            fix = "run `circuit-sla move-ledger`, or put that file elsewhere to start afresh"
            raise InputError.of("ledger.url", f"the database is empty, and {old} is not", fix)


def load_for_daemon(path: Path) -> Site:
    """Loads the whole site. Every secret and program that it names must be within reach."""
    return _load(path, read_toml(path), skipped=())


def load_for_command(path: Path, needed: str = "") -> Site:
    """Loads the site for a command that works on the ledger.

    An operator's shell may lack the daemon's secrets or programs. A section that only the daemon
    uses is skipped if that is its only fault, unless it is the one that is `needed`.
    """
    data = read_toml(path)
    skipped = {
        key
        for key in (_DAEMONS_OWN - {needed}) & data.keys()
        if lacks_only_surroundings(Config, {key: data[key]}, path)
    }
    if "mqtt" in skipped:
        skipped.add("hooks")  # a hook may publish through the broker
    return _load(path, data, skipped)


def load_for_probe(path: Path) -> Site:
    """Loads the site for a remote probe, which skips all that only the centre uses."""
    return _load(path, read_toml(path), _CENTRES_OWN)


def _load(path: Path, data: dict[str, Any], skipped: Collection[str]) -> Site:
    """Checks the configuration and its files, and raises one InputError with every problem."""
    auth_names, monitors = _auth_names(data), _monitor_names(data)
    data = {key: value for key, value in data.items() if key not in skipped}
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
    files, catalog = config.files, Catalog()
    contracts: list[Contract] = []
    circuits: list[Circuit] = []
    if folder := config.tariffs:
        catalog = attempt(lambda: Catalog(folder), catalog)
        problems += catalog.problems()
    if contracts_file := config.contracts:
        contracts = attempt(
            lambda: load_contracts(
                contracts_file, catalog, with_mapping(options, files.contracts_mapping, CONTRACTS)
            ),
            [],
        )
    if circuits_file := config.circuits:
        circuits = attempt(
            lambda: read_circuits(
                circuits_file,
                with_mapping(options, files.circuits_mapping, CIRCUITS),
                auth_names,
                monitors,
            ),
            [],
        )
    for source in config.sources.values():
        if isinstance(source, HelpdeskSettings) and source.mapping:
            attempt(partial(with_ticket_mapping, options, source.mapping), options)
    if whole and "snmp" not in skipped:
        problems += check_circuits([each for each in circuits if not each.source], config.snmp)
    if problems:
        raise InputError(problems)
    return Site(
        path, config, Inventory(catalog, contracts, circuits, config.timezone), tuple(warnings)
    )


def _sound_part(data: dict[str, Any], path: Path) -> Config:
    """Returns the configuration without its faulty keys, so that its files can still be checked."""
    sound = {}
    for key, value in data.items():
        try:
            validate(Config, {key: value}, path)
        except InputError:
            continue
        sound[key] = value
    return validate(Config, sound, path)


def _monitor_names(data: dict[str, Any]) -> list[str] | None:
    match data:
        case {"sources": dict(tables)}:
            types = {name: each.get("type") for name, each in tables.items() if type(each) is dict}
            return [name for name, kind in types.items() if kind not in HELPDESKS]
    return None


def _auth_names(data: dict[str, Any]) -> list[str] | None:
    match data:
        case {"snmp": {"auth": dict(tables)}}:
            return list(tables)
    return None
