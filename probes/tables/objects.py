"""JSON objects as rows. Numbers stay the text that they were written as, never floats."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from probes.parsing import limits
from probes.parsing.problems import InputError
from probes.parsing.text import quote
from probes.tables.cells import fill
from probes.tables.columns import Schema, under
from probes.tables.header import Header
from probes.tables.rows import ParseLog, Row


class _RepeatedKeyError(Exception):
    """A JSON object gives one key twice, with different values."""


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    made = dict(pairs)
    if len(made) < len(pairs):
        for key, value in pairs:
            if made[key] != value:
                raise _RepeatedKeyError(key)
    return made


_DECODER = json.JSONDecoder(
    object_pairs_hook=_object, parse_float=str, parse_int=str, parse_constant=str
)


def parse_json(text: str, name: str, line: int = 0) -> list[Any]:
    """The items of one or more JSON documents; an array or a batch stands for its items."""
    items: list[Any] = []
    where = f"{name}:{line}" if line else name
    text = text.rstrip()
    position = len(text) - len(text.lstrip())
    if not text:
        raise InputError.of(where, "there is nothing to read", "send a JSON object or array")
    try:
        while position < len(text):
            value, position = _DECODER.raw_decode(text, position)
            while text[position : position + 1].isspace():
                position += 1
            if type(value) is dict and type(value.get("metrics")) is list and len(value) == 1:
                value = value["metrics"]
            items += value if type(value) is list else (value,)
        if text.count("[") + text.count("{") > limits.NESTING and _too_deep(items):
            raise RecursionError
    except json.JSONDecodeError as error:
        place = f"column {error.colno}" if line else f"line {error.lineno}, column {error.colno}"
        what = f"this is not JSON ({error.msg.removesuffix(' at')} at {place})"
        raise InputError.of(where, what, "write a JSON object, or an array of them") from None
    except _RepeatedKeyError as error:
        what = f"the key {quote(error.args[0])} is given twice, with different values"
        raise InputError.of(where, what, "keep one") from None
    except RecursionError:
        what = f"the JSON is nested more than {limits.NESTING} deep"
        raise InputError.of(where, what, "write flat objects") from None
    return items


def _too_deep(level: list[Any]) -> bool:
    for _ in range(limits.NESTING):
        level = [
            inner
            for value in level
            if isinstance(value, dict | list)
            for inner in (value.values() if isinstance(value, dict) else value)
            if isinstance(inner, dict | list)
        ]
    return bool(level)


def _describe(schema: Schema, keys: tuple[str, ...]) -> tuple[Header, list[tuple[str, str]], str]:
    header = Header(schema, keys)
    faults = header.faults("key")
    for name, places in header.places.items():
        is_joined = name in schema.layout.headers or schema.by_name[name].is_time
        if len(places) > 1 and not is_joined:
            faults.append((f"several keys mean {name}", f"keep only {name}"))
    return (
        header,
        faults,
        ", ".join(map(quote, (header.unread if header.export else header.unknown)[:20])),
    )


_describe_again = lru_cache(maxsize=256)(_describe)


def row_of(item: object, schema: Schema, log: ParseLog, source: str, place: str) -> Row | None:
    """The object as a row, or None once what is wrong with its keys has been reported."""
    if not isinstance(item, dict | Mapping):
        log.refuse(place, "this is not a JSON object", f"give one of the {schema.noun} as {{…}}")
        return None
    keys = tuple(item)
    if len(keys) > limits.KEYS:
        log.refuse(place, f"the object has more than {limits.KEYS} keys", "send fewer")
        return None
    describe = _describe_again if sum(map(len, keys)) < 1000 else _describe
    header, faults, ignored = describe(under(schema, log.options.layout), keys)
    if faults:
        for what, fix in faults:
            log.refuse(place, what, fix)
        return None
    if ignored:
        log.note_once(place, f"ignored the keys {ignored}")
    row = Row(log, header, {}, source, place)
    cells = [_text(value) for value in item.values()]
    for name, places in header.places.items():
        value = item[keys[places[0]]]
        if isinstance(value, bool | dict | list) and name not in header.guessed:
            kind = str(value).lower() if isinstance(value, bool) else "an object or an array"
            row.refuse(name, f"the value is {kind}", "write text, a number or null")
    fill(row, cells)
    return row


def _text(value: object) -> str:
    # A command may give a datetime, a Decimal or an enum.
    return "" if value is None or isinstance(value, bool | dict | list) else str(value)
