"""`hooks`: what waits for each hook, a test of one, and sending again what was given up."""

import asyncio
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated
from uuid import uuid4

import typer

from monitor.alerts.event import Data, Event
from monitor.cli.ledger import with_books
from monitor.cli.options import ConfigFile, Format, OutputFormat
from monitor.cli.output import print_json, print_line, print_table, warned
from monitor.hooks.backlog import resend, undelivered
from monitor.hooks.hook import attempt, sender_for
from monitor.hooks.sender import Undelivered
from monitor.runtime.failures import Failure
from monitor.site.site import Site, load_for_daemon
from probes.parsing.problems import InputError, suggest

app = typer.Typer(
    help="List the alert hooks with their backlogs, try one, or send events again.",
    no_args_is_help=True,
)

_SHOWN = 10

HookName = Annotated[str, typer.Argument(help="The NAME of a hooks.NAME table.")]


@app.command("list")
def list_hooks(config: ConfigFile, output_format: OutputFormat = Format.TABLE) -> None:
    """List each hook with the events that wait for it, and those that were given up."""
    site = load_for_daemon(config)
    waiting, given_up = with_books(site, lambda books, _: undelivered(books))
    hooks, lost = site.config.hooks, Counter(each.hook for each in given_up)
    rows = [
        {
            "name": name,
            "type": hooks[name].type if name in hooks else "removed",
            "backlog": waiting[name].events if name in waiting else 0,
            "oldest": waiting[name].oldest.astimezone(site.inventory.zone)
            if name in waiting
            else None,
            "given_up": lost[name],
        }
        for name in dict.fromkeys([*hooks, *waiting, *lost])
    ]
    events = [(each, Event.model_validate_json(each.body)) for each in given_up]
    if output_format is Format.JSON:
        lost_events = [{"hook": g.hook, "reason": g.reason, "event": event} for g, event in events]
        print_json({"hooks": rows, "given_up": lost_events})
        return
    headers = ("Hook", "Type", "Backlog", "Oldest", "Given up")
    cells = (list(row.values()) for row in rows)
    print_table(headers, cells, "No hook is configured.", numbers=("Backlog", "Given up"))
    for each, event in events[-_SHOWN:]:
        print_line(f"Given up for {each.hook}, as {each.reason}: {event.data.summary}")
    if len(events) > _SHOWN:
        print_line(f"--format json has all {len(events):,}.")
    if events:
        print_line("Once the receiver is mended, `circuit-sla hooks resend NAME` sends them again.")


@app.command("resend")
def resend_events(name: HookName, config: ConfigFile) -> None:
    """Queue the events that were given up for a hook again. The daemon sends them."""
    site = _site_with(name, config)
    queued = warned(with_books(site, lambda books, now: resend(books, name, now)))
    if queued:
        print_line(f"Events queued again for {name}: {queued:,}. The daemon will send them.")
    else:
        print_line(f"Hook {name} has no event to send again.")


def _site_with(hook: str, config: Path) -> Site:
    site = load_for_daemon(config)
    if hook not in site.config.hooks:
        raise InputError.of("hook", f"{hook!r} is unknown", suggest(hook, site.config.hooks))
    return site


@app.command("test")
def test_hook(name: HookName, config: ConfigFile) -> None:
    """Send one test event to a hook now, past the outbox and whatever the hook's routing."""
    site = _site_with(name, config)
    now, event_id = datetime.now(UTC), uuid4().hex
    data = Data(
        kind="test",
        status="notice",
        severity="info",
        key=f"test/{event_id}",
        summary=f"This is a test of the circuit-sla hook {name}.",
        started_at=now,
    )
    try:
        asyncio.run(_send(site, name, Event.of(event_id, data, now)))
    except Undelivered as failure:
        raise Failure(f"hook {name} did not take the event: {failure}") from None
    print_line(f"Hook {name} took event {event_id}.")


async def _send(site: Site, name: str, event: Event) -> None:
    sender = sender_for(site, name, show_errors=True)
    try:
        await attempt(sender.send(event), site.config.hooks[name])
    finally:
        await sender.close()
