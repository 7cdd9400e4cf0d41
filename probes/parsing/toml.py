"""TOML files and their validation, with messages that never show a secret."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from copy import deepcopy
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, SecretStr, ValidationError
from pydantic_core import ErrorDetails

from probes.parsing import limits
from probes.parsing.decoding import decode
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, Problem, suggest
from probes.parsing.text import plain, quote

M = TypeVar("M", bound=BaseModel)

_POSITION = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
_WIDE = re.compile("[._]?[\\u3000\\u00a0０-９Ａ-Ｚａ-ｚ＝．，＃［］]+")
_MENDS = 200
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


def read_toml(path: Path) -> dict[str, Any]:
    return _read(path)[1]


def read_toml_text(path: Path) -> str:
    """The file as valid TOML, for a caller that keeps the text and parses it later."""
    return _read(path)[0]


def _read(path: Path) -> tuple[str, dict[str, Any]]:
    name = str(path)
    data = limits.read_bytes(path, limits.TOML_BYTES)
    lines = decode(data, name, ReadOptions(), "save the file as UTF-8").split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > limits.TOML_LINE_CHARACTERS:
            what = f"the line is longer than {limits.TOML_LINE_CHARACTERS:,} characters"
            raise InputError.of(f"{name}:{number}", what, "break it up")
    mends = min(_MENDS, 2 * limits.TOML_BYTES // (len(data) + 1))
    while True:
        text = "\n".join(lines)
        try:
            table = tomllib.loads(text, parse_float=_decimal)
            _check_depth(table, 0)
        except tomllib.TOMLDecodeError as error:
            found = _POSITION.fullmatch(str(error))
            number = int(found[2]) if found and found[2] else len(lines)
            column = int(found[3]) if found and found[3] else 1
            if mends and (mended := _narrowed(lines[number - 1], column)):
                lines[number - 1] = mended
                mends -= 1
                continue
            what = f"this is not valid TOML at column {column}: {_reason(found)}"
            raise InputError.of(f"{name}:{number}", what, _advice(lines[number - 1])) from None
        except RecursionError:
            what = f"the file is nested more than {limits.NESTING} deep"
            raise InputError.of(name, what, "flatten it") from None
        except (ValueError, ArithmeticError):
            what = "a number is not finite, or has too many digits"
            raise InputError.of(name, what, "write an ordinary number") from None
        return text, table


def _decimal(text: str) -> Decimal:
    number = Decimal(text)
    if not number.is_finite() or abs(number.adjusted()) > 30:
        raise ValueError(text)
    return number


def _check_depth(value: object, depth: int) -> None:
    if depth > limits.NESTING:
        raise RecursionError
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            _check_depth(inner, depth + 1)


def _narrowed(line: str, column: int) -> str | None:
    """The line with the full-width or no-break character that stopped the parser made plain.

    The parser never stops at one inside a string, so no value is changed.
    """
    wide = _WIDE.match(line, column - 1)
    if not wide:
        return None
    return line[: wide.start()] + unicodedata.normalize("NFKC", wide[0]) + line[wide.end() :]


def _reason(found: re.Match[str] | None) -> str:
    reason = found[1] if found else "a syntax error"
    if "character" in reason:  # it would be quoted, and may be part of a secret
        return "a character is not allowed here, or a quote is not closed"
    return reason[0].lower() + reason[1:]


def _advice(line: str) -> str:
    if re.search("[“”‘’＂]", line):
        return 'replace the curly quotes with straight ones (")'
    if "\\" in line:
        return "put text with backslashes in 'single quotes'"
    return 'write key = "text", key = 12 or [section], and each key only once'


def validate(
    model: type[M], data: dict[str, Any], path: Path | str, folder: Path | None = None
) -> M:
    """Paths in the data are relative to `folder`, by default the file's own."""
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
