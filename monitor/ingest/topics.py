"""The MQTT topics that the daemon listens on, and what it makes of their messages."""

import asyncio
import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from datetime import UTC, datetime

import aiomqtt
import structlog

from monitor.books.books import Books
from monitor.ingest.intake import Intake
from monitor.ledger.database import LedgerError
from monitor.ledger.meta import ledger_id
from monitor.ledger.records import stop_gap
from monitor.ledger.set_aside import SetAside, is_set_aside
from monitor.runtime.batches import yielding
from probes.facts import Fact, Link
from probes.latency.objects import LEFT_OUT
from probes.messages import Kind, parse_message
from probes.mqtt import Subscriber
from probes.mqtt_settings import MqttSettings
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, Problem
from probes.remote.protocol import Batch, facts_topic, parse_batch, stored_topic

log = structlog.get_logger()

KINDS: tuple[Kind, ...] = ("latency", "tickets", "maintenance")
_FACTS = re.compile(facts_topic("(.+)", "([^/]*)"), re.DOTALL)  # the prefix, and the probe


class Topics:
    """Subscribes to the MQTT topics, stores their facts, and sends remote probes their receipts."""

    def __init__(self, books: Callable[[], Books], intake: Intake) -> None:
        self.subscriber = Subscriber(self._handle)
        self._books = books
        self._intake = intake
        self._prefix = ""
        self._broken: set[str] = set()  # watches of which link readings were lost
        self._warned_of: set[tuple[str, str]] = set()

    async def listen(self, settings: MqttSettings) -> None:
        # Named for the ledger, so that a standby takes over the session and what it has queued.
        client_id = f"circuit-sla-{(await self._books().ledger.write(ledger_id))[:11]}"
        self._prefix = settings.prefix
        await self.subscriber.run(settings, client_id, _filters(settings.prefix))

    async def _handle(self, messages: Sequence[aiomqtt.Message], client: aiomqtt.Client) -> None:
        now = datetime.now(UTC)
        notes: list[Problem] = []
        options = self._books().inventory.read_options(ReadOptions(now=now, warn=notes.append))
        kinds = {f"{self._prefix}/{kind}": kind for kind in KINDS}
        facts: list[Fact] = []
        refused: list[SetAside] = []
        receipts: list[tuple[str, str]] = []
        strays: set[str] = set()
        async for message in yielding(messages):
            topic, payload = message.topic.value, bytes(message.payload)
            try:
                if topic in kinds:
                    notes.clear()
                    facts += parse_message(kinds[topic], payload, "mqtt", options)
                    if notes and (left_out := [each for each in notes if each.fix == LEFT_OUT]):
                        raise InputError(left_out)  # so that the odd metrics can be looked at
                elif (match := _FACTS.fullmatch(topic)) and match[1] == self._prefix:
                    probe = match[2]
                    batch = parse_batch(payload, probe, now)
                    facts += [*await self._gap_before(batch), *batch.facts]
                    receipts.append((stored_topic(self._prefix, probe), self._receipt(batch)))
                    self._warn_of_foreign_circuits(batch, probe)
                else:
                    strays.add(topic)
                    fix = "if it is this site's, send it again under that prefix"
                    raise InputError.of("topic", f"is not under mqtt.prefix, {self._prefix}", fix)
            except LedgerError:
                continue  # with no receipt, the probe sends it again
            except InputError as error:
                await self._refuse(SetAside(now, topic, str(error), payload), message, refused)
            except Exception as error:  # or the broker would hand it to us again and again
                log.exception("a message could not be read", topic=topic)
                await self._refuse(
                    SetAside(now, topic, type(error).__name__, payload), message, refused
                )
        if refused:
            first = refused[0]
            log.warning("set aside", messages=len(refused), topic=first.source, reason=first.reason)
        await self._intake.store("mqtt", facts, refused)
        await asyncio.gather(*(client.publish(topic, receipt) for topic, receipt in receipts))
        await self._unsubscribe(strays, client)

    async def _refuse(
        self, aside: SetAside, message: aiomqtt.Message, refused: list[SetAside]
    ) -> None:
        """Adds a message to `refused`. A retained one comes at each reconnect, but counts once."""
        if message.retain:
            if any(
                (each.source, each.payload) == (aside.source, aside.payload) for each in refused
            ):
                return
            with suppress(LedgerError):
                if await self._books().ledger.read(is_set_aside, aside):
                    return
        refused.append(aside)

    async def _unsubscribe(self, strays: Collection[str], client: aiomqtt.Client) -> None:
        """Ends the subscriptions of an earlier prefix, which the broker keeps in our session."""
        prefixes = {
            match[1] if (match := _FACTS.fullmatch(topic)) else topic.rpartition("/")[0]
            for topic in strays
        }
        if old := sorted(prefixes - {self._prefix}):
            await client.unsubscribe([topic for prefix in old for topic in _filters(prefix)])
            log.warning("unsubscribed from an earlier mqtt.prefix", prefixes=old)

    async def _gap_before(self, batch: Batch) -> Sequence[Fact]:
        """Facts that end a watch's states where some of its link readings were lost.

        Without them, a heartbeat would stretch a stale state over the lost changes.
        """
        if batch.follows is None:
            return []
        if gap := await self._books().ledger.read(stop_gap, batch.follows):
            self._broken.add(batch.follows.watch)
            log.error("some of a probe's readings are lost", probe=batch.follows.observer)
        return gap

    def _receipt(self, batch: Batch) -> str:
        watch = batch.follows.watch if batch.follows else None
        return f"{batch.id} {watch}" if watch in self._broken else batch.id

    def _warn_of_foreign_circuits(self, batch: Batch, probe: str) -> None:
        """Warns once when a remote probe reports on another poller's circuit.

        The facts still count: the circuit may have been the probe's when it saw them.
        """
        circuits = self._books().inventory.circuits
        known = (
            link_reading
            for link_reading in batch.readings
            if link_reading.state is not Link.UNKNOWN
        )
        for name in {fact.circuit for fact in (*known, *batch.samples)} & circuits.keys():
            if circuits[name].poller != probe and (name, probe) not in self._warned_of:
                self._warned_of.add((name, probe))
                what = "a probe reports on another poller's circuit; update its files and reload it"
                log.warning(what, probe=probe, circuit=name)


def _filters(prefix: str) -> list[str]:
    return [*(f"{prefix}/{kind}" for kind in KINDS), facts_topic(prefix, "+")]
