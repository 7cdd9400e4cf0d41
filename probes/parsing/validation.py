"""Checks TOML data against a pydantic model, with messages that never show a secret."""

import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, SecretStr, ValidationError
from pydantic_core import ErrorDetails

from probes.parsing import limits
from probes.parsing.problems import InputError, Problem, suggest
from probes.parsing.text import plain, quote

M = TypeVar("M", bound=BaseModel)

_TAG_KEYS = ("type", "kind")
_SECRET_KEY = re.compile(
    r"token|secret|pass|community|key$|url|dsn|database|credential|authorization|header|command|env"
)
_A_TABLE = ("model_type", "dict_type", "model_attributes_type")
_ACCEPTED = {
    **dict.fromkeys(_A_TABLE, "write a table of keys"),
    **dict.fromkeys(("list_type", "tuple_type", "set_type", "frozen_set_type"), "write a [list]"),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "write a whole number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "write true or false"),
    "string_type": "write text in quotes",
}


def validate(
    model: type[M], data: dict[str, Any], path: Path | str, folder: Path | None = None
) -> M:
    """Makes the model from a file's data, or raises InputError with every problem.

    Paths in the data are relative to `folder`, by default the file's own.
    """
    context = {"folder": folder or Path(path).parent}
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        details = error.errors(include_url=False)[: limits.PROBLEMS]
    if (respelt := _respelt(data, details)) != data:
        try:
            return model.model_validate(respelt, context=context)
        except ValidationError as error:
            details = error.errors(include_url=False)[: limits.PROBLEMS]
    problems = (_problem(model, data, str(path), detail) for detail in details)
    raise InputError(dict.fromkeys(problems))


def lacks_only_surroundings(model: type[BaseModel], data: dict[str, Any], path: Path) -> bool:
    """Whether the data's only faults are secrets or programs that this process cannot reach."""
    missing: list[str] = []
    try:
        model.model_validate(data, context={"folder": path.parent, "missing": missing})
    except ValidationError as error:
        return error.error_count() == len(missing)
    return False


def _respelt(data: dict[str, Any], errors: list[ErrorDetails]) -> dict[str, Any]:
    """A copy in which keywords typed in another letter case or width are as the model has them."""
    data = deepcopy(data)
    for error in errors:
        if error["type"] not in ("literal_error", "enum") or not isinstance(error["input"], str):
            continue
        typed = plain(error["input"]).casefold()
        keywords = re.findall(r"'([^']*)'", error["ctx"]["expected"])
        meant = [keyword for keyword in keywords if keyword.casefold() == typed]
        holder: Any = None
        value: Any = data
        for step in _steps(data, error):
            holder, value = value, value[step]
        if len(meant) == 1 and value == error["input"]:
            holder[step] = meant[0]
    return data


def _problem(model: type[BaseModel], data: object, path: str, error: ErrorDetails) -> Problem:
    """Rewords an error of pydantic, and leaves out its value if that may be a secret."""
    kind, context = error["type"], error.get("ctx", {})
    steps = _steps(data, error)
    key = "".join(f"[{s + 1}]" if isinstance(s, int) else f".{_key(s)}" for s in steps)
    where = f"{path}, {key.lstrip('.')}" if key else path
    if kind == "missing":
        return Problem(where, "this key is missing", "add it")
    if kind == "extra_forbidden":
        known = {name for owner in _owners(model, error["loc"][:-1]) for name in _fields(owner)}
        return Problem(where, "this key is not known", suggest(str(steps[-1])[:60], known))
    if kind == "union_tag_not_found":
        return Problem(where, f"the key {context['discriminator']} is missing", "add it")
    if kind == "union_tag_invalid":
        what = f"{quote(context['tag'])} is not a known {context['discriminator']}"
        return Problem(where, what, f"use one of {context['expected_tags']}")
    message = re.sub(r"^(Value error|Assertion failed), ", "", error["msg"])
    accepted = _ACCEPTED.get(kind) or re.sub(r"^Input should", "it should", message)
    value = error["input"]
    if isinstance(value, Mapping | BaseModel) and kind == "value_error":
        return Problem(where, message)
    hidden = kind in _A_TABLE or _may_be_secret(model, error["loc"], value)
    if hidden or isinstance(value, Mapping | list | tuple | BaseModel):
        if isinstance(value, str) and len(value) > 3:
            accepted = accepted.replace(value, "…")
        return Problem(where, "the value is not accepted", accepted)
    shown = quote(value) if isinstance(value, str) else _literal(value)
    if message.startswith(shown):
        return Problem(where, message)
    return Problem(where, f"{shown} is not accepted", accepted)


def _literal(value: object) -> str:
    if isinstance(value, int) and value.bit_length() > 200:
        return "so large a number"
    return str(value).lower()[:60]


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]{1,60}", name) else quote(name)


def _steps(data: Any, error: ErrorDetails) -> list[str | int]:
    """The error's place in the file, without the names of union members that pydantic adds."""
    steps: list[str | int] = []
    tagged = None
    for index, step in enumerate(error["loc"], 1):
        # A member's tag can be one of the table's keys too, as in type = "command", command = ….
        if isinstance(data, Mapping) and data is not tagged and step in map(data.get, _TAG_KEYS):
            tagged = data
            continue
        in_list = isinstance(data, list) and isinstance(step, int) and step < len(data)
        if in_list or (isinstance(data, Mapping) and step in data):
            data = data[step]
        elif index < len(error["loc"]) or error["type"] not in ("missing", "extra_forbidden"):
            continue
        steps.append(step)
    return steps


def _fields(model: type[BaseModel]) -> dict[str, object]:
    return {
        field.validation_alias if isinstance(field.validation_alias, str) else name: (
            field.annotation
        )
        for name, field in model.model_fields.items()
    }


def _types(annotation: object) -> Iterator[type]:
    if isinstance(annotation, type) and not get_args(annotation):
        yield annotation
    for inner in get_args(annotation):
        yield from _types(inner)


def _reached(model: type[BaseModel], place: tuple[str | int, ...]) -> list[type]:
    """The types that a place may hold. An index or a table's own key changes nothing."""
    types: list[type] = [model]
    for step in place:
        owners = [_fields(each) for each in types if issubclass(each, BaseModel)]
        if any(step in fields for fields in owners):
            types = [t for fields in owners for t in _types(fields.get(str(step)))]
        else:
            types = [each for each in types if _is_tagged(each, step)] or types
    return types


def _is_tagged(member: type, tag: str | int) -> bool:
    fields = _fields(member).values() if issubclass(member, BaseModel) else ()
    return member.__name__ == tag or any(get_args(field) == (tag,) for field in fields)


def _owners(model: type[BaseModel], place: tuple[str | int, ...]) -> list[type[BaseModel]]:
    return [each for each in _reached(model, place) if issubclass(each, BaseModel)]


def _may_be_secret(model: type[BaseModel], place: tuple[str | int, ...], value: object) -> bool:
    return (
        any(_SECRET_KEY.search(str(step).lower()) for step in place[-2:])
        or SecretStr in _reached(model, place)
        or (isinstance(value, str) and ("://" in value or "@" in value))
    )
