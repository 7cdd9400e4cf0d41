"""Turns JSON, and descriptions of JSON, into lines that each name one key or one allowed value."""

from dataclasses import MISSING, fields, is_dataclass
from enum import Enum
from typing import Annotated, Literal, get_args, get_origin, get_type_hints

from pydantic import BaseModel

_TYPES = {str: "string", int: "integer", bool: "boolean", float: "number"}


def required(parent, name):
    """The line for something that a user must give. A release may drop these, but not add one."""
    return f"{parent} REQUIRES {name}"


def of_json(path, value):
    """Every key of a JSON value, with the type of what it holds."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from of_json(f"{path}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from of_json(f"{path}[]", inner)
    elif value is not None:
        yield f"{path}: {_TYPES[type(value)]}"


def of_schema(path, schema, is_input=False):
    """Every key, type and allowed value of a JSON Schema. References are named, not followed."""
    yield path
    if "$ref" in schema:
        yield f"{path}: {schema['$ref'].rpartition('/')[2]}"
    if "type" in schema:
        yield f"{path}: {schema['type']}"
    yield from (f"{path} = {value}" for value in schema.get("enum", ()))
    for name in schema.get("required", ()):
        yield required(path, name) if is_input else f"{path} always has {name}"
    for key, inner in schema.get("properties", {}).items():
        yield from of_schema(f"{path}.{key}", inner, is_input)
    for choice in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        yield from of_schema(path, choice, is_input)
    for key, suffix in (("items", "[]"), ("additionalProperties", ".*")):
        if isinstance(schema.get(key), dict):
            yield from of_schema(path + suffix, schema[key], is_input)


def of_type(path, kind, within=()):
    """Every key and allowed value of the TOML or JSON that pydantic reads into a Python type."""
    if kind in within:
        return  # a type that holds more of its own kind has been described already
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Literal:
        yield from (f"{path} = {value}" for value in inner)
    elif origin is Annotated:
        yield from of_type(path, inner[0], within)
    elif origin:
        suffix = ".*" if hasattr(origin, "keys") else "[]" if origin in (list, tuple) else ""
        for each in inner:
            yield from of_type(path + suffix, each, within)
    elif isinstance(kind, type) and issubclass(kind, Enum):
        yield from (f"{path} = {member.value}" for member in kind)
    elif keys := _keys(kind):
        # Hooks and rules are told apart by a key with one value, and each has keys of its own.
        tags = [get_args(of) for name, of, _ in keys if name in ("type", "kind")]
        path += "".join(f"({tag[0]})" for tag in tags if len(tag) == 1)
        yield path
        for name, of, is_required in keys:
            yield f"{path}.{name}"
            yield from of_type(f"{path}.{name}", of, (*within, kind))
            if is_required:
                yield required(path, name)


def _keys(kind):
    """Each key's name, its type, and whether it is required."""
    if not isinstance(kind, type):
        return []
    if issubclass(kind, BaseModel):
        return [(f.alias or n, f.annotation, f.is_required()) for n, f in kind.model_fields.items()]
    if is_dataclass(kind):
        hints = get_type_hints(kind)
        return [
            (f.name, hints[f.name], f.default is MISSING and f.default_factory is MISSING)
            for f in fields(kind)
            if f.init
        ]
    if hasattr(kind, "_fields"):  # a named tuple is stored as an array, so only its order counts
        hints = get_type_hints(kind)
        return [(str(i), hints[n], n not in kind._field_defaults) for i, n in enumerate(hints)]
    return []
