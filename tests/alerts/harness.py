"""Evaluates alerts on a clock of the test's own: facts go in, and events come out."""

import json
from contextlib import asynccontextmanager

from monitor.alerts.evaluator import Evaluator
from monitor.books.books import Books
from monitor.ledger import outbox
from monitor.live.cache import StatusCache
from monitor.site.site import load_for_daemon
from tests.support.facts import at, watch
from tests.support.sites import tell

HOOK = '[hooks.all]\ntype = "command"\nrun = ["true"]\n'


def hook_for(*kinds):
    return f"{HOOK}alerts = {json.dumps(kinds)}\n"


class AlertHarness:
    def __init__(self, site, books):
        self.site, self.books, self.claims, self.events = site, books, [], []
        self.watch = ("00:00", "w1")  # None while nothing polls
        self.restart()

    def restart(self):
        self.cache, self.evaluator = StatusCache(), Evaluator()

    def reload(self):
        self.books = Books(load_for_daemon(self.site.config), self.books.ledger)

    async def evaluate(self, now, *facts):
        if self.watch:
            facts = (*facts, watch(self.watch[0], now, self.watch[1], stopped=False))
        await tell(self.books, facts, at(now))
        await self.cache.update(self.books, at(now))
        await self.evaluator.evaluate(self.books, self.cache, self.claims, at(now))

    async def at(self, now, *facts):
        """The types of the events that this moment brings; `events` has them whole."""
        await self.evaluate(now, *facts)
        self.events = await self.take("all")
        return [event["type"] for event in self.events]

    async def take(self, hook):
        events, ledger = [], self.books.ledger
        while waiting := await ledger.read(outbox.next_waiting, hook, []):
            events.append(json.loads(waiting.body))
            await ledger.write(outbox.mark_delivered, waiting.seq)
        return events

    @property
    def last(self):
        return self.events[-1]["data"]


@asynccontextmanager
async def alerts_for(site):
    async with site.books() as books:
        yield AlertHarness(site, books)


def utc(text):
    return at(text).isoformat().replace("+00:00", "Z")
