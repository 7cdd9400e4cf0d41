"""A site's own headers and words for one kind of table, from a small TOML file."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, create_model

from probes.circuit import Directory
from probes.parsing import limits
from probes.parsing.options import DateOrder, Layout, ReadOptions
from probes.parsing.problems import InputError
from probes.parsing.settings import Settings, Zone
from probes.parsing.text import fold, quote, word_key
from probes.parsing.toml import read_toml
from probes.parsing.validation import validate
from probes.tables.columns import Schema

Kind = Literal["tickets", "maintenance", "latency", "contracts", "circuits"]

Headers = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    Field(min_length=1, max_length=2),
]

# The table of a mapping file that gives the meanings of each column's words.
_WORD_TABLES = {
    "cause": "causes",
    "section": "sections",
    "status": "statuses",
    "resolution": "resolutions",
    "impact": "impacts",
    "tariff": "tariffs",
}


class FileMapping(Settings):
    """The keys that every --mapping file may have. `mapping_model` adds those of one kind."""

    kind: Kind | None = None
    timezone: Zone | None = None
    date_order: DateOrder | None = None
    year: Annotated[int, Field(ge=limits.FIRST_YEAR, le=limits.LAST_YEAR)] | None = None
    ignore: tuple[str, ...] = ()
    circuits: dict[str, str] = Field(default={})


@cache
def mapping_model(schema: Schema) -> type[FileMapping]:
    """The model of a mapping file for one kind of table."""

    def section(name: str, keys: Iterable[str], kind: object) -> tuple[type[Settings], Settings]:
        fields: dict[str, Any] = dict.fromkeys(keys, (kind, None))
        model: type[Settings] = create_model(name, __base__=Settings, **fields)
        return model, model()

    measured = [name for name, column in schema.by_name.items() if column.units]
    fields: dict[str, Any] = {
        "columns": section("Columns", schema.by_name, Headers | None),
        "units": section("Units", measured, str | None),
    }
    for name, table in _WORD_TABLES.items():
        if column := schema.by_name.get(name):
            parse, kind = column.keywords or (str, str)
            meaning: Any = Annotated[kind | None, _or_none(parse)]
            fields[table] = (dict[str, meaning], {})
    return create_model("Mapping", __base__=FileMapping, **fields)


def _or_none(parse: Callable[[str], object]) -> BeforeValidator:
    return BeforeValidator(lambda word: None if word == "" else parse(str(word)))


class _OwnNames(Directory):
    """A directory that first looks a circuit up among a mapping's names."""

    def __init__(self, directory: Directory, names: Mapping[str, str]) -> None:
        vars(self).update(vars(directory))
        self._own = {word_key(word): name for word, name in names.items()}

    def resolve(self, word: str) -> str:
        return super().resolve(self._own.get(word_key(word), word))


def with_mapping(options: ReadOptions, path: Path | None, schema: Schema) -> ReadOptions:
    """The options for reading a file through a mapping, if there is one. Raises InputError."""
    if path is None:
        return options
    own = validate(mapping_model(schema), read_toml(path), path)
    keys = dict(own)
    if own.kind and not schema.noun.startswith(own.kind):
        what = f"the mapping is for {own.kind}, but the file holds {schema.noun}"
        raise InputError.of(f"{path}, kind", what, "give another mapping")
    units = {name: unit for name, unit in keys["units"] if unit}
    for name, unit in units.items():
        if not schema.by_name[name].understands(unit):
            fix = 'write one such as "UTC", "千円", "税抜", "%" or "s"'
            raise InputError.of(f"{path}, units.{name}", f"{quote(unit)} is no unit of it", fix)
    layout = Layout(
        headers={name: headers for name, headers in keys["columns"] if headers},
        units=units,
        words={
            name: {word_key(word): str(meaning or "") for word, meaning in keys[table].items()}
            for name, table in _WORD_TABLES.items()
            if keys.get(table)
        },
        ignored=frozenset(map(fold, own.ignore)),
        has_zone=own.timezone is not None,
    )
    if zone := own.timezone:
        options = replace(options, zone_of=lambda _: zone)
    return replace(
        options,
        layout=layout,
        date_order=options.date_order or own.date_order,
        year=own.year,
        directory=_OwnNames(options.directory, own.circuits),
    )


def mappings_by_kind(
    paths: Iterable[Path], schemas: Mapping[str, Schema], given: Collection[str]
) -> dict[str, Path]:
    """Says which mapping is for which kind of file, where the `given` kinds are being read.

    One that does not say is for the first kind that has its columns; with no columns, for tickets.
    """
    found: dict[str, Path] = {}
    for path in paths:
        data = read_toml(path)
        kind, columns = data.get("kind"), data.get("columns")
        if not (isinstance(kind, str) and kind in schemas):
            named = columns.keys() if isinstance(columns, dict) else set()
            kinds = sorted(schemas, key=lambda each: bool(named) and each not in given)
            kind = max(kinds, key=lambda each: len(named & schemas[each].by_name.keys()))
        if found.setdefault(kind, path) != path:
            what = f"this mapping is for {kind}, as {found[kind]} is"
            raise InputError.of(str(path), what, 'keep one, or add a line such as kind = "latency"')
    return found
