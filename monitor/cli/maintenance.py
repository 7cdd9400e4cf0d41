"""`maintenance`: windows from the command line."""

from typing import Annotated

import typer

from monitor.cli.ledger import act, with_books
from monitor.cli.options import ConfigFile, Format, OutputFormat, shared_time_of
from monitor.cli.output import print_json, print_line, print_table, warned
from monitor.evidence.maintenance import add_window, cancel_window, list_windows
from monitor.site.site import load_for_command

app = typer.Typer(help="Add, cancel or list maintenance windows.", no_args_is_help=True)

Circuit = Annotated[str, typer.Argument(help="Its name, or the carrier's id for it.")]
Circuits = Annotated[str, typer.Argument(help="Its name or the carrier's id; or several, as a,b.")]


@app.command()
def add(
    circuit: Circuits,
    config: ConfigFile,
    start: Annotated[str, typer.Option(help="When the window opens.")],
    end: Annotated[str, typer.Option(help="When it closes.")],
    notified: Annotated[
        str | None, typer.Option(help="When the notice came. By default, beforehand.")
    ] = None,
    uid: Annotated[str | None, typer.Option(help="Its id; give it again to move it.")] = None,
    own: Annotated[
        bool, typer.Option("--own", help="These are your own works, so an outage earns nothing.")
    ] = False,
) -> None:
    """Record a window of the carrier's announced works, or with --own, of your own."""
    site = load_for_command(config)
    zones = set(map(site.inventory.zone_of, site.inventory.circuits_named([circuit])))
    opens, closes = shared_time_of("--start", start, zones), shared_time_of("--end", end, zones)
    told = shared_time_of("--notified", notified, zones)
    notice, *_ = act(
        site,
        lambda books, now: add_window(
            books,
            circuit,
            now,
            source="command",
            start=opens,
            end=closes,
            notified_at=told,
            uid=uid,
            own=own,
        ),
    )
    print_line(f"Recorded the window {notice.uid}.")
    if notice.cause:
        print_line("These are your own works: an outage in it is not the carrier's.")
    else:
        print_line("These are the carrier's works. If they are your own, run this with --own.")


@app.command()
def cancel(
    circuit: Circuits,
    uid: Annotated[str, typer.Argument(help="The window's id, from `maintenance list`.")],
    config: ConfigFile,
) -> None:
    """Cancel a circuit's window."""
    site = load_for_command(config)
    act(site, lambda books, now: cancel_window(books, circuit, uid, now, source="command"))
    print_line(f"Cancelled the window {uid}.")


@app.command("list")
def list_command(
    circuit: Circuit, config: ConfigFile, output_format: OutputFormat = Format.TABLE
) -> None:
    """List the windows that stand for a circuit."""
    site = load_for_command(config)
    name = site.inventory.circuit(circuit).name
    zone = site.inventory.zone_of(name)
    windows = warned(with_books(site, lambda books, now: list_windows(books, name, now)))
    rows = [
        {"uid": uid, "start": start.astimezone(zone), "end": end.astimezone(zone), "cause": cause}
        for (start, end), cause, uid in windows
    ]
    if output_format is Format.JSON:
        print_json(rows)
    else:
        cells = (list(row.values()) for row in rows)
        print_table(("Id", "Start", "End", "Counts as"), cells, "No windows.")
