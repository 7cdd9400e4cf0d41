"""Reads a TOML file. A syntax error never quotes its line, which may hold a secret."""

import re
import tomllib
import unicodedata
from decimal import Decimal
from pathlib import Path
from typing import Any

from probes.parsing import limits
from probes.parsing.decoding import decode
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError

_POSITION = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
_WIDE = re.compile("[._]?[\\u3000\\u00a0０-９Ａ-Ｚａ-ｚ＝．，＃［］]+")
_MENDS = 200


def read_toml(path: Path) -> dict[str, Any]:
    """The file's data, with decimals read exactly. Raises InputError."""
    _, table = _read(path)
    return table


def read_toml_text(path: Path) -> str:
    """The file as valid TOML, for a caller that keeps the text and parses it later."""
    text, _ = _read(path)
    return text


def _read(path: Path) -> tuple[str, dict[str, Any]]:
    name = str(path)
    data = limits.read_bytes(path, limits.TOML_BYTES)
    lines = decode(data, name, ReadOptions(), "save the file as UTF-8").split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > limits.TOML_LINE_CHARACTERS:
            what = f"the line is longer than {limits.TOML_LINE_CHARACTERS:,} characters"
            raise InputError.of(f"{name}:{number}", what, "break it up")
    # Each mend parses the whole file again, so a large file gets fewer.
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
