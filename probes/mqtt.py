"""The broker's client, and a subscriber that acknowledges a message only once it is dealt with."""

import asyncio
import socket
from collections.abc import Awaitable, Callable, Sequence
from typing import Any
from urllib.parse import urlsplit

import aiomqtt
import structlog
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from probes.mqtt_settings import MqttSettings

log = structlog.get_logger()

_SESSION_SECONDS = 7 * 86400
_WINDOW = 10_000  # unacknowledged messages; the default of 20 would cap a commit at 20
_BACKLOG = 200_000  # QoS 0 has no window, so memory needs a bound of its own


def client_for(settings: MqttSettings, **options: Any) -> aiomqtt.Client:
    """Makes a client for one connection. To reconnect, make another."""
    parts, tls = urlsplit(settings.url), settings.tls()
    return aiomqtt.Client(
        parts.hostname or "",
        parts.port or (8883 if tls else 1883),
        username=settings.username,
        password=settings.password.get_secret_value() if settings.password else None,
        tls_context=tls,
        protocol=aiomqtt.ProtocolVersion.V5,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        **options,
    )


def _read_plain_messages(paho: Any, take: Callable[[aiomqtt.Message], None]) -> None:
    """Hands `take` each message that has no MQTT 5 properties. paho decodes the others.

    paho builds its table of all properties anew for every message, which was half of ingest.
    """
    by_paho = paho._handle_publish

    def handle_publish() -> Any:
        flags, packet = paho._in_packet["command"], paho._in_packet["packet"]
        qos, topic_end = flags >> 1 & 3, 2 + int.from_bytes(packet[:2])
        id_end = topic_end + 2 * qos
        if qos > 1 or packet[id_end : id_end + 1] != b"\0":
            return by_paho()
        topic, payload = packet[2:topic_end].decode(), bytes(packet[id_end + 1 :])
        mid = int.from_bytes(packet[topic_end:id_end])
        take(aiomqtt.Message(topic, payload, qos, bool(flags & 1), mid, None))
        return MQTTErrorCode.MQTT_ERR_SUCCESS

    paho._handle_publish = handle_publish


Handler = Callable[[Sequence[aiomqtt.Message], aiomqtt.Client], Awaitable[None]]


class Subscriber:
    """Receives MQTT messages and hands them to a handler, in batches and in order.

    A message is acknowledged only after it is handled, so the broker keeps it until then.
    """

    def __init__(self, handle: Handler) -> None:
        self.connected = False
        self.dropped = 0
        self._handle = handle

    async def run(self, settings: MqttSettings, client_id: str, topics: Sequence[str]) -> None:
        pause, complained = 0.5, False
        while True:
            try:
                await self._listen(settings, client_id, topics)
            except (aiomqtt.MqttError, OSError) as error:
                if self.connected or not complained:
                    log.warning("the MQTT broker is away", url=settings.url, reason=str(error))
                complained = True
                pause = 0.5 if self.connected else min(pause * 2, 5)
            finally:
                self.connected = False
            await asyncio.sleep(pause)

    async def _listen(self, settings: MqttSettings, client_id: str, topics: Sequence[str]) -> None:
        waiting: list[aiomqtt.Message] = []
        arrived = asyncio.Event()

        def take(message: aiomqtt.Message) -> None:
            if message.qos == 0 and len(waiting) >= _BACKLOG:
                self.dropped += 1
            else:
                waiting.append(message)
                arrived.set()

        class Inbox(asyncio.Queue[aiomqtt.Message]):
            """Goes round aiomqtt's iterator, which starts a task for every message."""

            def put_nowait(self, message: aiomqtt.Message) -> None:
                take(message)

        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval = _SESSION_SECONDS
        properties.ReceiveMaximum = _WINDOW
        client = client_for(
            settings,
            identifier=client_id,
            clean_start=False,
            properties=properties,
            queue_type=Inbox,
        )
        # aiomqtt acknowledges on receipt, so a crash would lose what is only in memory. Manual
        # acknowledgement exists only on the paho client inside it, which is private.
        paho = client._client
        paho.manual_ack_set(True)
        _read_plain_messages(paho, take)
        async with client:
            granted = await client.subscribe([(topic, 1) for topic in topics])
            if any(getattr(code, "is_failure", False) for code in granted):
                raise aiomqtt.MqttError("it refused the subscription; check its access rules")
            self.connected = True
            log.info("subscribed to MQTT", url=settings.url, topics=list(topics))
            # With nothing ever queued, the iterator ends only with the connection.
            lost = asyncio.ensure_future(anext(client.messages))
            lost.add_done_callback(lambda _: arrived.set())
            try:
                while waiting or not lost.done():
                    if not waiting:
                        await arrived.wait()
                    arrived.clear()
                    batch = waiting[:_WINDOW]
                    del waiting[:_WINDOW]
                    if batch:
                        await self._handle(batch, client)
                    for message in batch:
                        paho.ack(message.mid, message.qos)
                await lost
            finally:
                lost.cancel()
