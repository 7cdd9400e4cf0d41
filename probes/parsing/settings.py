"""Building blocks for the sections of a TOML file."""

import os
import re
import unicodedata
from datetime import timedelta
from fractions import Fraction
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    SecretStr,
    ValidationInfo,
)

_SECONDS: dict[str, Fraction | int] = {
    "ms": Fraction(1, 1000),
    "s": 1,
    "min": 60,
    "m": 60,
    "h": 3600,
    "d": 86400,
}
_PART = r"([0-9]{1,9}(?:\.[0-9]{1,6})?) ?(ms|min|s|m|h|d) ?"
_LONGEST = timedelta(days=36500)


class Settings(BaseModel):
    """The base of every section of a TOML file.

    Unknown keys are errors: a misspelt key would otherwise leave a default in force.
    """

    # Built on first use, since a command needs few of them and building all would slow its start.
    model_config = ConfigDict(
        extra="forbid", frozen=True, hide_input_in_errors=True, defer_build=True
    )


def parse_duration(value: object) -> timedelta:
    if isinstance(value, timedelta):
        return value
    text = unicodedata.normalize("NFKC", str(value)).strip().lower()
    if not re.fullmatch(f"(?:{_PART}){{1,5}}", text):
        raise ValueError('write a length of time with its unit, such as "30s", "1h30m" or "7d"')
    seconds = sum(Fraction(number) * _SECONDS[unit] for number, unit in re.findall(_PART, text))
    if seconds > _LONGEST.days * 86400:
        raise ValueError("write a length of time under 100 years")
    return timedelta(microseconds=int(seconds * 1_000_000))


def between(what: str, least: str, most: str) -> AfterValidator:
    def check(value: timedelta) -> timedelta:
        if not parse_duration(least) <= value <= parse_duration(most):
            raise ValueError(f'write {what} from "{least}" to "{most}"')
        return value

    return AfterValidator(check)


def parse_zone(value: object) -> ZoneInfo:
    if isinstance(value, ZoneInfo):
        return value
    try:
        return ZoneInfo(str(value))
    except (KeyError, ValueError, OSError):
        raise ValueError('write an IANA time zone, such as "Asia/Tokyo" or "UTC"') from None


def parse_address(value: object, default_port: int | None = None) -> tuple[str, int]:
    """Splits host:port, [v6]:port, or a bare host where there is a default port."""
    if isinstance(value, tuple):
        return value
    text = str(value).strip()
    match = re.fullmatch(r"(?:\[([\w:.%-]+)\]|([\w.-]+))(?::([0-9]{1,5}))?", text, re.ASCII)
    if match:
        host, port = match[1] or match[2], int(match[3]) if match[3] else default_port
    elif text.count(":") > 1 and re.fullmatch(r"[0-9A-Fa-f:.]+(%[\w.-]+)?", text):
        host, port = text, default_port
    else:
        host, port = "", None
    if port is None or port > 65535:
        raise ValueError("write host:port, such as 127.0.0.1:9815 or [::1]:9815")
    return host, port


def _beside_file(value: object, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path) or "\0" in str(value) or not str(value):
        raise ValueError("write a path in quotes")
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / value


def missing_here(info: ValidationInfo, fix: str) -> ValueError:
    """Makes the error for a secret or program that this process cannot reach, and notes it.

    The daemon's process may still reach it, so the file itself need not be wrong.
    """
    (info.context or {}).get("missing", []).append(fix)
    return ValueError(fix)


def _secret(value: object, info: ValidationInfo) -> object:
    match value:
        case {"env": str(name), **rest} if not rest:
            if not os.environ.get(name):
                raise missing_here(
                    info, f"set the environment variable {name}, which is empty or unset"
                )
            return os.environ[name]
        case {"file": str(name), **rest} if not rest:
            path = _beside_file(os.path.expandvars(name), info)
            try:
                value = path.read_text(encoding="utf-8-sig").strip()
            except (OSError, UnicodeError):
                raise missing_here(
                    info, f"put the secret in {path}, as readable UTF-8 text"
                ) from None
    if not isinstance(value, str | SecretStr) or not value:
        raise ValueError('write a secret as "text", {env = "NAME"} or {file = "path"}, not empty')
    return value


Duration = Annotated[timedelta, BeforeValidator(parse_duration)]
Timeout = Annotated[Duration, between("a timeout", "10ms", "20s")]
Zone = Annotated[ZoneInfo, BeforeValidator(parse_zone)]
Address = Annotated[tuple[str, int], BeforeValidator(lambda value: parse_address(value))]
FilePath = Annotated[Path, BeforeValidator(_beside_file)]
Secret = Annotated[SecretStr, BeforeValidator(_secret)]
