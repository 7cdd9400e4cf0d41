"""The part of the surface that can be read from declarations, with nothing run."""

import json
import pkgutil
import re
from functools import cache
from importlib import import_module
from pathlib import Path

import typer

import monitor
import probes
from monitor.cli import make_app
from probes.tables.mapping import mapping_model
from probes.tickets.files import FILE_SCHEMA
from tests.released.shapes import of_schema, of_type, required

DOCS = Path(__file__).parents[2] / "docs"

# Python names are not promised, so these may change when a class is renamed.
FILES = {
    "config": "Config",
    "tariff-heading": "Heading",
    "tariff-dates": "Dates",
    "tariff-terms": "Terms",
}
STORED = {
    "alert-state": "AlertState",
    "claim-event": "ClaimEvent",
    "basis": "Basis",
    "event": "Event",
    "probe-message": "Batch",
}


@cache
def _everything():
    """The top-level objects of every module, so that moving a module changes nothing here."""
    names = [
        module.name
        for package in (monitor, probes)
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        if ".migrations." not in module.name
    ]
    return [each for name in names for each in vars(import_module(name)).values()]


def class_named(name):
    found = {
        each
        for each in _everything()
        if isinstance(each, type) and each.__module__.startswith(("monitor.", "probes."))
        if each.__name__ == name
    }
    assert len(found) == 1, f"expected one class named {name}, but found {found}"
    return found.pop()


def commands(command=None, path="circuit-sla"):
    command = command or typer.main.get_command(make_app())
    yield path
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        if each in arguments:
            names = [f"argument {arguments.index(each) + 1}"]
        else:
            names = [*each.opts, *each.secondary_opts]
        for name in names:
            yield f"{path} {name}"
            yield f"{path} {name}: {'switch' if getattr(each, 'is_flag', False) else 'value'}"
            yield from of_type(f"{path} {name}", each.type_descriptor.annotation)
            if each.multiple or each.nargs == -1:
                yield f"{path} {name}: repeatable"
            if each.required:
                yield required(path, name)
        if each.envvar:
            yield f"{path} {names[0]}: ${each.envvar}"
    for name, child in getattr(command, "commands", {}).items():
        yield from commands(child, f"{path} {name}")


def settings():
    yield from of_type("mapping", mapping_model(FILE_SCHEMA))
    for path, name in FILES.items():
        # A tariff's figure is written as one string, which is parsed into a value and its text.
        lines = of_type(path, class_named(name))
        yield from (line for line in lines if not re.search(r"[. ](text|value)\b", line))


def columns():
    schema = class_named("Schema")
    tables = {each for each in _everything() if isinstance(each, schema)}
    # Files and messages of one kind have a table each, and the two may require different columns.
    for noun in {table.noun for table in tables}:
        yield noun
        needs = [{c.name for c in t.columns if c.required} for t in tables if t.noun == noun]
        yield from (required(noun, name) for name in set.intersection(*needs))
    for table in tables:
        for column in table.columns:
            path = f"{table.noun}: {column.name}"
            yield path
            yield from (f"{path} as {alias}" for alias in column.aliases.split("|") if alias)
            yield from (f"{path} in ({unit})" for unit in column.units)
        for export in table.exports:
            for name, headers in export.headers.items():
                for header in headers.split("|"):
                    yield f"{table.noun}: {name} as {header} from {export.system}"


def openapi():
    """Other tests hold the committed documents to the code, and the API's answers to them."""
    document = json.loads((DOCS / "openapi.json").read_text("utf-8"))
    bodies = ""
    for route, methods in document["paths"].items():
        for method, operation in methods.items():
            path = f"{method.upper()} {route}"
            yield from (path, f"{path} is {operation['operationId']}")
            for parameter in operation.get("parameters", ()):
                yield from of_schema(f"{path} ?{parameter['name']}", parameter["schema"])
                if parameter.get("required"):
                    yield required(path, parameter["name"])
            for content in operation.get("requestBody", {}).get("content", {}).values():
                bodies += json.dumps(content)
                yield from of_schema(f"{path} body", content["schema"], is_input=True)
            for status, response in operation["responses"].items():
                schema = response.get("content", {}).get("application/json", {}).get("schema", {})
                yield from of_schema(f"{path} {status}", schema)
    for name, schema in document["components"]["schemas"].items():
        yield from of_schema(name, schema, is_input=f'/{name}"' in bodies)
    statement = json.loads((DOCS / "statement.schema.json").read_text("utf-8"))
    yield from of_schema("statement.schema.json", statement)
    for name, schema in statement["$defs"].items():
        yield from of_schema(f"statement.schema.json {name}", schema)


def stored():
    for path, name in STORED.items():
        yield from of_type(path, class_named(name))
