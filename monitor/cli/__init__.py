"""The `circuit-sla` command. Results go to stdout, logs to stderr."""

import atexit
import gc
import os
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated

import typer

from probes.parsing.problems import InputError

# A command's module is imported only when it is wanted, so that each one starts quickly.
COMMANDS = {
    "demo": ("Getting started", "demo:demo"),
    "init": ("Getting started", "init:init"),
    "discover": ("Getting started", "discover:discover"),
    "check": ("Getting started", "check:check"),
    "run": ("Watching", "run:run"),
    "status": ("Watching", "status:status"),
    "probe": ("Watching", "probe:probe"),
    "hooks": ("Watching", "hooks:app"),
    "import": ("Evidence", "imports:import_file"),
    "sync": ("Evidence", "sync:sync"),
    "outages": ("Evidence", "outages:outages"),
    "history": ("Evidence", "history:history"),
    "correct": ("Evidence", "correct:correct"),
    "ticket": ("Evidence", "ticket:ticket"),
    "maintenance": ("Evidence", "maintenance:app"),
    "published": ("Evidence", "published:published"),
    "set-aside": ("Evidence", "set_aside:set_aside"),
    "merge": ("Evidence", "merge:merge"),
    "calc": ("Money", "calc:calc"),
    "report": ("Money", "report:report"),
    "close": ("Money", "close:close"),
    "review": ("Money", "review:app"),
    "claims": ("Money", "claims:app"),
    "scorecard": ("Money", "scorecard:scorecard"),
    "adjust": ("Money", "adjust:adjust"),
    "verify": ("Money", "verify:verify"),
    "tariffs": ("Money", "tariffs:app"),
    "backup": ("The ledger", "backup:backup"),
    "move-ledger": ("The ledger", "backup:move_ledger"),
}


def _print_version() -> None:
    from importlib.metadata import version

    print(f"circuit-sla {version('circuit-sla')}")


def _version(wanted: bool) -> None:
    if wanted:
        _print_version()
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Print the version.")
    ] = False,
) -> None:
    """Watches WAN circuits, keeps the evidence, and works out what each carrier owes."""


def make_app(names: Iterable[str] = COMMANDS) -> typer.Typer:
    # Typer's own tracebacks print local variables, secrets among them.
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_top)
    for name in names:
        panel, place = COMMANDS[name]
        module, _, attribute = place.partition(":")
        command = getattr(import_module(f"{__name__}.{module}"), attribute)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, rich_help_panel=panel)
        else:
            app.command(name, rich_help_panel=panel)(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments == ["--version"]:
        _print_version()  # without importing any command
        sys.exit(0)
    # Importing makes many objects and no garbage, so looking for some would only slow the start.
    gc.disable()
    from monitor.cli.output import print_stderr
    from monitor.cli.repeats import without_repeats
    from monitor.runtime.batches import collect_garbage_seldom
    from monitor.runtime.failures import Failure
    from monitor.runtime.logs import configure_logs

    configure_logs()
    try:
        chosen = [name for name in arguments[:1] if name in COMMANDS]
        app = make_app(chosen or COMMANDS)
        collect_garbage_seldom()
        gc.enable()
        atexit.register(gc.freeze)  # or Python walks every object once more as it exits
        app(without_repeats(typer.main.get_command(app), arguments), prog_name="circuit-sla")
    except InputError as error:
        for problem in error.problems:
            print_stderr(f"error: {problem}")
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (Failure, OSError) as error:
        print_stderr(f"error: {error}")
        sys.exit(1)
