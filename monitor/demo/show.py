"""Runs the real daemon against simulated routers, and narrates what it sees."""

import asyncio
import secrets
import socket
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

from monitor.books.books import Books
from monitor.claims.actions import record_step
from monitor.claims.listing import list_claims
from monitor.closing.close import close_ended
from monitor.daemon.daemon import running
from monitor.demo.site import COMMUNITY, past_credits, past_evidence, ports, write_site
from monitor.ledger.evidence import append
from monitor.live.overview import is_unreported
from monitor.rating.period import Month
from monitor.rating.statement import Statement
from monitor.runtime import tasks
from monitor.runtime.failures import Failure
from monitor.site.site import load_for_daemon
from monitor.state import DaemonState
from monitor.timeline.timeline import State
from probes.facts import Ticket
from probes.snmp.simulator import SimulatedRouter

_PATIENCE_SECONDS = 60
_VISITORS_TURN_SECONDS = 120  # to sign in and record the report, before the demo does

Say = Callable[[str], None]


async def show(
    folder: Path, port: int, once: bool, say: Say, present: Callable[[str, list[Statement]], None]
) -> None:
    signals = tasks.Signals()
    async with AsyncExitStack() as stack:
        routers = {
            name: SimulatedRouter(COMMUNITY, [p.interface for p in ports() if p.router == name])
            for name in {p.router for p in ports()}
        }
        addresses = {name: await router.start() for name, router in routers.items()}
        for router in routers.values():
            stack.callback(router.close)
        port = _free(port)
        site = load_for_daemon(write_site(folder, addresses, port, secrets.token_urlsafe()))
        now = datetime.now(UTC)
        month = site.inventory.month_at(now).plus(-1)
        async with site.open_ledger() as ledger:
            await ledger.write(
                append, past_evidence(site.inventory, now), site.inventory.zones, now
            )
            books = Books(site, ledger)
            await close_ended(books, now)
            await _record_past_steps(books, now)
            present(str(month), await books.statements(month, now))

        daemon_state = (await stack.enter_async_context(running(site))).daemon_state
        say(f"\nThe daemon is polling two simulated routers over SNMP: http://127.0.0.1:{port}/")
        if not once:
            token = site.config.http.users["demo"].token.get_secret_value()
            say(f"To record things there, choose Sign in, and give this token: {token}")
            say(f"Other commands work on it too: circuit-sla review --config {site.path}")
            say("Ctrl-C stops it.")
        first = ports()[0]
        story = _break_and_mend(daemon_state, routers[first.router], first.interface, once, say)
        started = tasks.start([story, _until_stopped(signals)])
        stack.push_async_callback(tasks.cancel, started)
        done, _ = await asyncio.wait(started, return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()


async def _record_past_steps(books: Books, now: datetime) -> None:
    """Records what was filed and credited in the past year. Last month's refunds are still due."""
    claims, _ = await list_claims(books, now)
    credits = past_credits(books.inventory.month_at(now))
    for claim in claims:
        if claim.outage_end:
            await record_step(books, claim.id, "filed", now, on=claim.outage_end.date())
    for claim in claims:
        if claim.id in credits and claim.amount:
            following = date(*Month.parse(claim.month).plus(1), 1)
            await record_step(books, claim.id, "filed", now, on=following.replace(day=5))
            paid, paid_on = claim.amount * credits[claim.id] // 100, following.replace(day=25)
            await record_step(books, claim.id, "credited", now, on=paid_on, credited=paid)


async def _until_stopped(signals: tasks.Signals) -> None:
    await signals.reload_wanted()  # a hangup means that the terminal has gone


def _free(port: int) -> int:
    """Returns that port, or any free one if it is taken."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


async def _break_and_mend(
    daemon_state: DaemonState, router: SimulatedRouter, interface: str, once: bool, say: Say
) -> None:
    circuit = ports()[0].circuit
    pause = 1 if once else 20

    def tell(text: str) -> None:
        say(f"{datetime.now(daemon_state.books.inventory.zone):%H:%M:%S} {circuit} {text}")

    async def seen(state: State) -> None:
        for _ in range(_PATIENCE_SECONDS * 10):
            status = daemon_state.cache.statuses.get(circuit)
            if status and status.state == state and status.link:
                return
            await asyncio.sleep(0.1)
        raise Failure(f"the daemon did not see {circuit} {state} in {_PATIENCE_SECONDS} s")

    async def is_reported_within(seconds: int) -> bool:
        for _ in range(seconds):
            await asyncio.sleep(1)
            if not is_unreported(daemon_state.cache.statuses[circuit]):
                return True
        return False

    await seen("up")
    for number in range(1, 2 if once else 10**6):
        await asyncio.sleep(pause / 4 if number == 1 else 300)
        router.set_link(interface, up=False)
        await seen("down")
        tell("is down. The carrier has not been told, so the refund clock is not running.")
        if not once:
            say('Press "Carrier told…" on the overview, or the demo will report it in two minutes.')
        name = f"DEMO-{number}"
        by_visitor = await is_reported_within(pause if once else _VISITORS_TURN_SECONDS)
        ticket = Ticket(circuit=circuit, ticket=name, reported_at=datetime.now(UTC), source="demo")
        if by_visitor:
            tell("no longer waits for a report.")
        else:
            await daemon_state.intake.store("demo", [ticket])
            tell(f"is reported as ticket {name}. The clock is running.")
        await asyncio.sleep(pause)
        router.set_link(interface, up=True)
        await seen("up")
        if not by_visitor:
            closed = replace(ticket, restored_at=datetime.now(UTC))
            await daemon_state.intake.store("demo", [closed])
        down = daemon_state.cache.statuses[circuit].months[0].down_seconds
        tell(f"is up again. Downtime this month: {down:.0f} s.")
