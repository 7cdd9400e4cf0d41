"""`demo`: the real daemon on a made-up site."""

import asyncio
import logging
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from monitor.cli.output import print_line
from monitor.cli.statement_table import print_statements
from monitor.demo.show import show
from monitor.runtime.logs import configure_logs
from probes.parsing.problems import InputError


def demo(
    once: Annotated[
        bool, typer.Option("--once", help="Exit after one circuit has failed and recovered.")
    ] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="For the pages, if free.")] = 9815,
    folder: Annotated[
        Path | None, typer.Option(help="Keep the site's files and reports in this new folder.")
    ] = None,
) -> None:
    """Run the real daemon on a made-up site with simulated routers. Needs nothing else."""
    configure_logs(logging.ERROR)
    with ExitStack() as stack:
        if folder is None:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="circuit-sla-demo-")))
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError.of(str(folder), "is not empty", "name a new folder")
        asyncio.run(show(folder, port, once, print_line, print_statements))
