"""`tariffs`: list, show and validate."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import typer
from pydantic import BaseModel

from monitor.cli.options import Format, OutputFormat
from monitor.cli.output import print_json, print_line, print_table
from monitor.rating.examples import failed_examples
from monitor.site.config import Config
from monitor.tariffs.catalog import Catalog
from monitor.tariffs.tariff import Heading, Tariff
from monitor.tariffs.terms import Terms
from probes.parsing.problems import InputError
from probes.parsing.toml import read_toml
from probes.parsing.validation import validate

app = typer.Typer()

_MINUTE = timedelta(minutes=1)

SiteFile = Annotated[
    Path | None,
    typer.Option("--config", "-c", envvar="CIRCUIT_SLA_CONFIG", help="Add this site's tariffs."),
]
Folder = Annotated[Path | None, typer.Option("--tariffs", help="Add the tariffs in this folder.")]


def _catalog(config: Path | None, *places: Path | None) -> Catalog:
    folder = None
    if config:
        # Only this key is read, so that a tariff can be mended while the rest is still wrong.
        own = {key: value for key, value in read_toml(config).items() if key == "tariffs"}
        folder = validate(Config, own, config).tariffs
    return Catalog(*filter(None, (folder, *places)))


@app.callback(invoke_without_command=True)
def _tariffs(
    context: typer.Context,
    config: SiteFile = None,
    tariffs: Folder = None,
    output_format: OutputFormat = Format.TABLE,
) -> None:
    """List, show and validate tariffs."""
    if context.invoked_subcommand is None:
        list_tariffs(config, tariffs, output_format)


@app.command("list")
def list_tariffs(
    config: SiteFile = None, tariffs: Folder = None, output_format: OutputFormat = Format.TABLE
) -> None:
    """List the tariffs that a contract can name."""
    catalog = _catalog(config, tariffs)
    if problems := catalog.problems():
        raise InputError(problems)
    rows = [_summary(catalog.get(name), catalog) for name in catalog.ids]
    if output_format is Format.JSON:
        print_json(rows)
    else:
        keys = ("id", "carrier", "name", "currency", "timezone")
        cells = ([row[key] for key in keys] for row in rows)
        print_table([key.capitalize() for key in keys], cells, "")


def _summary(tariff: Tariff, catalog: Catalog) -> dict[str, object]:
    return {
        "id": tariff.id,
        "carrier": tariff.heading.carrier.en,
        "name": tariff.heading.name.en,
        "currency": tariff.heading.currency,
        "timezone": tariff.heading.timezone.key,
        "built_in": catalog.is_built_in(tariff.id),
        "versions": [dates for dates, _ in tariff.versions],
        "switchable_readings": sorted(tariff.switchable),
    }


@app.command()
def show(
    tariff: Annotated[str, typer.Argument(help="Its id.")],
    config: SiteFile = None,
    tariffs: Folder = None,
    source: Annotated[bool, typer.Option("--source", help="Print its TOML files.")] = False,
    output_format: OutputFormat = Format.TABLE,
) -> None:
    """Show a tariff's rules, clauses and readings."""
    catalog = _catalog(config, tariffs)
    found = catalog.get(tariff)
    if output_format is Format.JSON:
        print_json(_summary(found, catalog) | {"files": [file._asdict() for file in found.files]})
    elif source:
        print_line("\n".join(f"# --- {file.name} ---\n{file.text}" for file in found.files))
    else:
        heading = found.heading
        print_line(f"{heading.carrier.en}: {heading.name.en}")
        print_line(f"Amounts in {heading.currency}; periods in {heading.timezone.key}")
        print_line("\n".join(_calendar(heading)))
        for index, (dates, _) in enumerate(found.versions):
            print_line(f"\nIn force from {dates.describe()}")
            print_line("\n".join(_describe(found.terms_of(index))))


def _calendar(heading: Heading) -> Iterator[str]:
    yield (
        "A contract may set a billing day" if heading.allows_billing_day else "Calendar months only"
    )
    yield f"The end date is {'' if heading.end_date_is_service_day else 'not '}a service day"
    if not heading.taxable:
        yield "The charges bear no tax"


def _describe(terms: Terms) -> Iterator[str]:
    for rule in terms.rules.values():
        yield f"\n{rule.title.en} [{rule.clause.en}]"
        yield from _settings(rule)
        for band in getattr(rule, "bands", ()):
            steps = band.describe_steps().en
            more = f" plus {steps}" if band.plus else ""
            if band.pro_rata:
                times = f" × {band.times}" if band.times > 1 else ""
                more = f"{times} for {band.pro_rata.text.en}, {steps}"
            yield f"    {band.describe().en}: {band.due.text.en}{more}"
    parts = [("Cap", terms.cap), ("Claim", terms.claim), ("Damages", terms.damages)]
    for title, part in (*parts, *((each.title.en, each) for each in terms.chronic.values())):
        if part:
            yield f"\n{title} [{part.clause.en}]"
            yield from _settings(part)
    for name, reading in sorted(terms.readings.items(), key=lambda each: (len(each[0]), each[0])):
        yield f"\n{name}: {reading.default.en}"
        if reading.alternative:
            yield f"  Alternative: {reading.alternative.en}"


def _settings(part: BaseModel) -> Iterator[str]:
    for key, value in sorted(part, key=lambda setting: setting[0] != "kind"):
        if key in part.model_fields_set and value and key not in ("title", "clause", "bands"):
            if key == "service_hours":
                value = "-".join(f"{t // _MINUTE // 60:02}:{t // _MINUTE % 60:02}" for t in value)
            words = getattr(value, "text", value)
            shown = ", ".join(value) if isinstance(value, tuple) else getattr(words, "en", words)
            label = type(part).model_fields[key].alias or key
            yield f"  {label}: {'yes' if shown is True else shown}"


@app.command("validate")
def validate_tariffs(
    paths: Annotated[list[Path] | None, typer.Argument(help="Tariff files or folders.")] = None,
    config: SiteFile = None,
    tariffs: Folder = None,
) -> None:
    """Check tariffs: keys, gaps and overlaps between bands, versions, readings and examples."""
    files = [path for path in paths or () if path.is_file()]
    # A file may extend its neighbours, but only what was named is judged.
    catalog = _catalog(config, tariffs, *(file.parent for file in files), *paths or ())
    named = [file.stem for file in files] if files and files == paths else catalog.own
    chosen = [name for name in dict.fromkeys(named) if name in catalog.ids]
    problems = catalog.problems(chosen)
    for name in chosen or catalog.ids:
        if not catalog.problems([name]):
            problems += failed_examples(catalog.get(name))
    if problems:
        raise InputError(problems)
    if (paths or tariffs) and not chosen:
        raise InputError.of(
            "tariffs", "no tariff was found", "name .toml files, not starting with _"
        )
    for name in chosen or catalog.ids:
        print_line(f"{catalog.get(name).id} is sound.")
        if count := len(catalog.get(name).examples):
            print_line(f"  Worked examples that come out as written: {count}.")
        for (one, _), (following, _) in pairwise(catalog.get(name).versions):
            if (following.first - one.last).days > 1:
                print_line(
                    f"  No version covers the days between {one.last} and {following.first}."
                )
