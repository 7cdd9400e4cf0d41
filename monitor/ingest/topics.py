"""The MQTT topics that the daemon listens on, and what it makes of their messages."""

import asyncio
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

import aiomqtt
import structlog

from monitor.batches import in_turns
from monitor.books import Books
from monitor.ingest.intake import Intake
from monitor.ledger.meta import ledger_id
from monitor.ledger.set_aside import SetAside
from probes.facts import Fact
from probes.messages import Kind, parse_message
from probes.mqtt import MqttSettings, Subscriber
from probes.problems import InputError
from probes.remote.parcel import facts_topic, open_parcel, stored_topic
from probes.tables import ReadOptions

log = structlog.get_logger()

KINDS: tuple[Kind, ...] = ("latency", "tickets", "maintenance")


class Topics:
    def __init__(self, books: Callable[[], Books], intake: Intake) -> None:
        self.subscriber = Subscriber(self._handle)
        self._books = books
        self._intake = intake
        self._prefix = ""

    async def listen(self, settings: MqttSettings) -> None:
        # Named for the ledger, so that a standby takes over the session and what it has queued.
        client_id = f"circuit-sla-{(await self._books().ledger.write(ledger_id))[:11]}"
        self._prefix = prefix = settings.prefix
        topics = [*(f"{prefix}/{kind}" for kind in KINDS), facts_topic(prefix, "+")]
        await self.subscriber.run(settings, client_id, topics)

    async def _handle(self, messages: Sequence[aiomqtt.Message], client: aiomqtt.Client) -> None:
        now = datetime.now(UTC)
        options = self._books().site.estate.reading(ReadOptions(now=now))
        kinds = {f"{self._prefix}/{kind}": kind for kind in KINDS}
        facts: list[Fact] = []
        refused: list[SetAside] = []
        receipts: list[tuple[str, str]] = []
        async for message in in_turns(messages):
            topic, payload = message.topic.value, bytes(message.payload)
            try:
                if topic in kinds:
                    facts += parse_message(kinds[topic], payload, "mqtt", options)
                else:
                    probe = topic.rpartition("/")[0].rpartition("/")[2]
                    parcel = open_parcel(payload, probe, now)
                    facts += parcel.facts
                    receipts.append((stored_topic(self._prefix, probe), parcel.id))
            except InputError as error:
                refused.append(SetAside(now, topic, str(error), payload))
            except Exception as error:  # or the broker would hand it to us again and again
                log.exception("a message could not be read", topic=topic)
                refused.append(SetAside(now, topic, type(error).__name__, payload))
        if refused:
            first = refused[0]
            log.warning("set aside", messages=len(refused), topic=first.source, reason=first.reason)
        await self._intake.store("mqtt", facts, refused)
        await asyncio.gather(*(client.publish(topic, parcel_id) for topic, parcel_id in receipts))
