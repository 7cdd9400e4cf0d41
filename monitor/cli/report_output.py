"""The flags by which `report` and `calc` choose a format, a language and a file."""

import sys
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

import typer

from monitor.cli.output import print_stderr
from monitor.cli.statement_table import print_statements
from monitor.i18n import Language
from monitor.reports.formats import MEDIA_TYPES, render
from monitor.reports.outward import as_addressed
from monitor.reports.report import Report
from probes.parsing.problems import InputError

ReportFormat = Annotated[
    Literal["table", "html", "xlsx", "csv", "json"] | None,
    typer.Option("--format", help="By default as --output's name ends, or else a table."),
]
OutputFile = Annotated[
    Path | None, typer.Option("--output", metavar="FILE", help="Write this file, not to stdout.")
]
LanguageFlag = Annotated[
    Language | None, typer.Option("--language", help="By default the site's, or else English.")
]


@dataclass(frozen=True)
class Destination:
    """Where a command puts its report, and in which format."""

    form: str
    path: Path | None

    @classmethod
    def of(
        cls, form: str | None, path: Path | None, offered: Collection[str] = MEDIA_TYPES
    ) -> Self:
        """Checks the flags before the work, which may be long. `offered` are the file formats."""
        if path is None:
            if form == "xlsx" and sys.stdout.isatty():
                raise InputError.of("--format", "xlsx is not for a terminal", "add --output FILE")
            return cls(form or "table", None)
        ending = path.suffix.lower().removeprefix(".")
        form = form or ending
        if form not in offered:
            fix = f"end its name with one of {', '.join(offered)}"
            raise InputError.of("--output", f"{path} has no format that suits a file", fix)
        if ending in MEDIA_TYPES and ending != form:
            raise InputError.of("--output", f"{path} would hold {form}", f"end it with .{form}")
        if path.is_dir():
            raise InputError.of("--output", f"{path} is a folder", "name a file")
        if not path.parent.is_dir():
            raise InputError.of("--output", f"{path.parent} is not a folder", "make it first")
        return cls(form, path)

    def deliver(self, report: Report) -> None:
        if report.superseded_by:
            print_stderr(f"note: this revision is superseded; the latest is {report.superseded_by}")
        if self.form == "table":
            print_statements(report.month, as_addressed(report).statements, report.language)
        else:
            self.write(render(report, self.form))

    def write(self, content: bytes) -> None:
        if self.path:
            self.path.write_bytes(content)
        else:
            sys.stdout.flush()
            sys.stdout.buffer.write(content)
            sys.stdout.flush()
