"""Runs the real daemon against simulated routers, and narrates what it sees."""

import asyncio
import secrets
import socket
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from monitor import chores
from monitor.books import Books
from monitor.claims.register import find_claim, list_claims
from monitor.claims.steps import step_of
from monitor.closing.close import close_ended
from monitor.daemon import running
from monitor.demo.site import COMMUNITY, past_evidence, ports, write_site
from monitor.failures import Failure
from monitor.ledger.claims import add_claim_event
from monitor.ledger.evidence import append
from monitor.rating.statement import Statement
from monitor.site import load_site
from monitor.station import Station
from monitor.timeline.timeline import State
from probes.facts import Ticket
from probes.snmp.simulator import SimulatedRouter

_PATIENCE_SECONDS = 60

Say = Callable[[str], None]


async def show(
    folder: Path, port: int, once: bool, say: Say, present: Callable[[str, list[Statement]], None]
) -> None:
    signals = chores.Signals()
    async with AsyncExitStack() as stack:
        routers = {
            name: SimulatedRouter(COMMUNITY, [p.interface for p in ports() if p.router == name])
            for name in {p.router for p in ports()}
        }
        addresses = {name: await router.start() for name, router in routers.items()}
        for router in routers.values():
            stack.callback(router.close)
        port = _free(port)
        site = load_site(write_site(folder, addresses, port, secrets.token_urlsafe()))
        now = datetime.now(UTC)
        month = site.estate.unpriced("").account.month_at(now).plus(-1)
        async with site.open_ledger() as ledger:
            await ledger.write(
                append, past_evidence(site.estate, month, now), site.estate.zones, now
            )

        station = (await stack.enter_async_context(running(site))).station
        await close_ended(station.books, now)
        await _file_outage_claims(station.books, now)
        present(str(month), await station.books.statements(month, now))
        say(f"\nThe daemon is polling two simulated routers over SNMP: http://127.0.0.1:{port}/")
        if not once:
            say(f"Other commands work on it too: circuit-sla claims --config {site.path}")
            say("Ctrl-C stops it.")
        first = ports()[0]
        story = _break_and_mend(station, routers[first.router], first.interface, once, say)
        tasks = chores.start([story, _until_stopped(signals)])
        stack.push_async_callback(chores.cancel, tasks)
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()


async def _file_outage_claims(books: Books, now: datetime) -> None:
    """As a diligent operator would have, on the day."""
    for claim in await list_claims(books, now):
        if claim.outage_end:
            statement = (await find_claim(books, claim.id, now))[1].statement
            event = step_of(claim, statement, "filed", now, on=claim.outage_end.date())
            await books.ledger.write(add_claim_event, event)


async def _until_stopped(signals: chores.Signals) -> None:
    await signals.reload_wanted()  # a hangup means that the terminal has gone


def _free(port: int) -> int:
    """That port, or any other if it is taken."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


async def _break_and_mend(
    station: Station, router: SimulatedRouter, interface: str, once: bool, say: Say
) -> None:
    circuit = ports()[0].circuit
    pause = 1 if once else 20

    def tell(text: str) -> None:
        say(f"{datetime.now(station.books.site.estate.zone):%H:%M:%S} {circuit} {text}")

    async def seen(state: State) -> None:
        for _ in range(_PATIENCE_SECONDS * 10):
            status = station.board.statuses.get(circuit)
            if status and status.state == state and status.link:
                return
            await asyncio.sleep(0.1)
        raise Failure(f"the daemon did not see {circuit} {state} in {_PATIENCE_SECONDS} s")

    await seen("up")
    for number in range(1, 2 if once else 10**6):
        await asyncio.sleep(pause / 4 if number == 1 else 300)
        router.set_link(interface, up=False)
        await seen("down")
        tell("is down. The carrier has not been told, so the refund clock is not running.")
        await asyncio.sleep(pause)
        name = f"DEMO-{number}"
        ticket = Ticket(circuit=circuit, ticket=name, reported_at=datetime.now(UTC), source="demo")
        await station.intake.store("demo", [ticket])
        tell(f"is reported as ticket {name}. The clock is running.")
        await asyncio.sleep(pause)
        router.set_link(interface, up=True)
        await seen("up")
        await station.intake.store("demo", [replace(ticket, restored_at=datetime.now(UTC))])
        down = station.board.statuses[circuit].months[0].down_seconds
        tell(f"is up again. Downtime this month: {down:.0f} s.")
