"""Finds tariffs by id: the built-in ones, and an operator's own from a folder."""

import re
import tomllib
from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path

from monitor.tariffs.tariff import Tariff, TariffFile, parse_tariff
from probes.parsing.problems import InputError, Problem, suggest
from probes.parsing.toml import read_toml_text

_BUILT_IN = Path(__file__).parent
_DEEPEST = 20
_VERSIONS = re.compile(r"^[ \t]*\[\[ *versions *\]\]", re.MULTILINE)
_TERMS_TABLE = re.compile(
    r"^[ \t]*\[+ *((?:rules|cap|claim|damages|chronic|readings)\b[^]\n]*)\]", re.MULTILINE
)


class Catalog:
    """The tariffs that a site can use, found by id and parsed when first asked for.

    A tariff's id is its file's name. A name that starts with _ is only there to be extended.
    """

    def __init__(self, *own: Path) -> None:
        """Lists the built-in tariffs and those in `own`, which are folders or single files."""
        self._paths = {path.stem: path for path in _BUILT_IN.glob("*.toml")}
        self._parsed: dict[str, Tariff] = {}
        self.own: list[str] = []
        for place in own:
            if not place.exists():
                raise InputError.of(str(place), "does not exist", "name a folder of .toml tariffs")
            for path in sorted(place.glob("*.[tT][oO][mM][lL]")) if place.is_dir() else [place]:
                # Editors and macOS leave hidden files beside the real ones.
                if path == place or not path.name.startswith("."):
                    self._add(path)

    def _add(self, path: Path) -> None:
        taken = self._paths.get(path.stem)
        if taken and taken.resolve() == path.resolve():
            return
        if taken and self.is_built_in(path.stem):
            # An operator's file wins, so that a tariff added in a later release takes no one's id.
            self._paths[f"built-in/{path.stem}"] = taken
        elif taken:
            raise InputError.of(str(path), f"has the same id as {taken}", "rename one of them")
        self._paths[path.stem] = path
        self.own.append(path.stem)

    @cached_property
    def ids(self) -> list[str]:
        return sorted(name for name in self._paths if not name.startswith(("_", "built-in/")))

    def is_built_in(self, tariff_id: str) -> bool:
        return self._paths[tariff_id].parent == _BUILT_IN

    def get(self, tariff_id: str) -> Tariff:
        if tariff_id not in self._parsed:
            if tariff_id not in self.ids:
                fix = suggest(tariff_id, self.ids)
                raise InputError.of("tariff", f"{tariff_id!r} is unknown", fix)
            self._parsed[tariff_id] = parse_tariff(tariff_id, self._files(tariff_id, ()))
        return self._parsed[tariff_id]

    def problems(self, ids: Sequence[str] | None = None) -> list[Problem]:
        """What is wrong with these tariffs, by default the operator's own."""
        found: list[Problem] = []
        for tariff_id in (name for name in ids or self.own if name in self.ids):
            try:
                self.get(tariff_id)
            except InputError as error:
                found += error.problems
        return list(dict.fromkeys(found))

    def _files(self, tariff_id: str, children: tuple[str, ...]) -> list[TariffFile]:
        path = self._paths[tariff_id]
        file = TariffFile(path.name, read_toml_text(path))
        table = tomllib.loads(file.text)
        _refuse_slips(file, table)
        parent = table.get("extends")
        if parent is None:
            return [file]
        where = f"{path.name}, extends"
        shadowed = f"built-in/{parent}"
        if shadowed in self._paths and (parent == tariff_id or self.is_built_in(tariff_id)):
            parent = shadowed
        if not isinstance(parent, str) or parent not in self._paths:
            raise InputError.of(where, f"{parent!r} is unknown", suggest(str(parent), self.ids))
        if parent in (*children, tariff_id):
            raise InputError.of(where, f"{parent!r} leads back to this file", "extend another")
        if len(children) >= _DEEPEST:
            raise InputError.of(where, f"over {_DEEPEST} files extend one another", "merge some")
        return [*self._files(parent, (*children, tariff_id)), file]


def _refuse_slips(file: TariffFile, table: dict[str, object]) -> None:
    """Refuses valid TOML that does not mean what it seems to."""
    versions = _VERSIONS.search(file.text)
    if versions and (stray := _TERMS_TABLE.search(file.text, versions.end())):
        line = file.text.count("\n", 0, stray.start()) + 1
        what = f"[{stray[1]}] follows [[versions]], but would apply on every date"
        fix = f"write [versions.{stray[1]}], or move it above the first [[versions]]"
        raise InputError.of(f"{file.name}:{line}", what, fix)
    if "currency" in table and "decimals" not in table and "extends" in table:
        what = "this key is missing, and the inherited one may be another currency's"
        raise InputError.of(f"{file.name}, decimals", what, "add it: 0 for yen, 2 for dollars")


@cache
def unpriced(zone: str) -> Tariff:
    """The stand-in tariff of a circuit that has no contract, with calendar months in `zone`."""
    base = TariffFile("_unpriced.toml", read_toml_text(_BUILT_IN / "_unpriced.toml"))
    return parse_tariff("", [base, TariffFile("timezone", f'timezone = "{zone}"')])
