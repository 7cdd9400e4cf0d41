"""`maintenance`: windows from the command line."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated

import typer

from monitor.books.books import BEGINNING, History
from monitor.cli.ledger import record, with_books
from monitor.cli.options import ConfigFile, Format, OutputFormat, time_of
from monitor.cli.output import print_json, print_line, print_table
from monitor.site.site import Site, load_for_books
from probes.facts import Maintenance
from probes.messages import parse_rows
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, suggest

app = typer.Typer(help="Add, cancel or list maintenance windows.", no_args_is_help=True)

Circuit = Annotated[str, typer.Argument(help="Its name, or the carrier's id for it.")]


def _history(site: Site, circuit: str) -> History:
    return with_books(site, lambda books, now: books.histories([circuit], BEGINNING, now))[circuit]


def _outranking(notice: Maintenance, history: History) -> Maintenance:
    """As the notice's latest version, whatever came before."""
    earlier = (m.sequence for m in history.evidence.of(Maintenance) if m.uid == notice.uid)
    return replace(notice, sequence=max(earlier, default=0), stamp=datetime.now(UTC))


@app.command()
def add(
    circuit: Circuit,
    config: ConfigFile,
    start: Annotated[str, typer.Option(help="When the window opens.")],
    end: Annotated[str, typer.Option(help="When it closes.")],
    notified: Annotated[
        str | None, typer.Option(help="When the notice came. By default, beforehand.")
    ] = None,
    uid: Annotated[str | None, typer.Option(help="Its id; give it again to move it.")] = None,
) -> None:
    """Record a maintenance window."""
    site = load_for_books(config)
    name = site.inventory.circuit(circuit).name
    row = {"circuit": name} | ({"uid": uid} if uid else {})
    for column, text in (("start", start), ("end", end), ("notified_at", notified)):
        if time := time_of(f"--{column.removesuffix('_at')}", text, site.inventory.zone_of(name)):
            row[column] = time.isoformat()
    options = site.inventory.read_options(ReadOptions(now=datetime.now(UTC)))
    (notice,) = parse_rows("maintenance", [row], "command", options)
    assert isinstance(notice, Maintenance)
    record(site, [_outranking(notice, _history(site, name))])
    print_line(f"Recorded the window {notice.uid}.")


@app.command()
def cancel(
    circuit: Circuit,
    uid: Annotated[str, typer.Argument(help="The window's id, from `maintenance list`.")],
    config: ConfigFile,
) -> None:
    """Cancel a circuit's window."""
    site = load_for_books(config)
    name = site.inventory.circuit(circuit).name
    history = _history(site, name)
    uids = [window.uid for window in history.timeline.windows]
    if uid not in uids:
        raise InputError.of("uid", f"{name} has no window {uid!r}", suggest(uid, uids))
    notice = Maintenance(circuit=name, uid=uid, cancelled=True, source="command")
    record(site, [_outranking(notice, history)])
    print_line(f"Cancelled the window {uid}.")


@app.command("list")
def list_windows(
    circuit: Circuit, config: ConfigFile, output_format: OutputFormat = Format.TABLE
) -> None:
    """List the windows that stand for a circuit."""
    site = load_for_books(config)
    name = site.inventory.circuit(circuit).name
    zone = site.inventory.zone_of(name)
    rows = [
        {"uid": uid, "start": start.astimezone(zone), "end": end.astimezone(zone), "cause": cause}
        for (start, end), cause, uid in _history(site, name).timeline.windows
    ]
    if output_format is Format.JSON:
        print_json(rows)
    else:
        cells = (list(row.values()) for row in rows)
        print_table(("Id", "Start", "End", "Counts as"), cells, "No windows.")
