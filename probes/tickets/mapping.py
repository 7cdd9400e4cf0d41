"""A site's own headers and words for tickets, from a small TOML file."""

from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, TypeVar

from pydantic import BeforeValidator, Field

from probes.facts import Cause, Section
from probes.parsing.settings import Settings, Zone
from probes.parsing.text import fold, plain
from probes.parsing.toml import read_toml
from probes.parsing.validation import validate
from probes.tickets.rows import WordParsers
from probes.tickets.vocabulary import Status, parse_cause, parse_section, parse_status

T = TypeVar("T")

Headers = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    Field(min_length=1, max_length=2),
]


class Columns(Settings):
    """The [columns] table of a mapping file: the site's own header for each of our columns."""

    ticket: Headers | None = None
    circuit: Headers | None = None
    started_at: Headers | None = None
    reported_at: Headers | None = None
    restored_at: Headers | None = None
    cause: Headers | None = None
    section: Headers | None = None
    status: Headers | None = None
    updated_at: Headers | None = None
    summary: Headers | None = None
    carrier_ticket: Headers | None = None
    notified_at: Headers | None = None
    on_hold: Headers | None = None


def _or_none(parse: Callable[[str], object]) -> BeforeValidator:
    return BeforeValidator(lambda word: None if word == "" else parse(str(word)))


class TicketMapping(Settings):
    """A --mapping file, which says what a site's own headers and words mean."""

    timezone: Zone | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    ignore: tuple[str, ...] = ()
    columns: Columns = Columns()
    causes: dict[str, Annotated[Cause | None, _or_none(parse_cause)]] = Field(default={})
    sections: dict[str, Annotated[Section | None, _or_none(parse_section)]] = Field(default={})
    statuses: dict[str, Annotated[Status | None, _or_none(parse_status)]] = Field(default={})
    circuits: dict[str, str] = Field(default={})

    @cached_property
    def headers(self) -> dict[str, tuple[str, ...]]:
        return {name: headers for name, headers in self.columns if headers}

    @cached_property
    def words(self) -> WordParsers:
        return WordParsers(
            cause=_own_first(self.causes, parse_cause),
            section=_own_first(self.sections, parse_section),
            status=_own_first(self.statuses, parse_status),
            circuit=_own_first(self.circuits, str),
            advice=", or give its meaning in the --mapping file",
        )

    @cached_property
    def ignored(self) -> frozenset[str]:
        return frozenset(map(fold, self.ignore))


def _own_first(own: Mapping[str, T], otherwise: Callable[[str], T]) -> Callable[[str], T]:
    # Punctuation is kept: a site's words may be "○" and "×", or ids that differ by a hyphen.
    meanings = {plain(word).casefold(): meaning for word, meaning in own.items()}

    def parse(text: str) -> T:
        word = plain(text).casefold()
        return meanings[word] if word in meanings else otherwise(text)

    return parse


def read_mapping(path: Path) -> TicketMapping:
    return validate(TicketMapping, read_toml(path), path)
