"""The [mqtt] section, and a subscriber that acknowledges a message only once it is dealt with."""

import asyncio
import socket
import ssl
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, Self
from urllib.parse import urlsplit

import aiomqtt
import structlog
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from pydantic import Field, field_validator, model_validator

from probes.parsing.settings import FilePath, Secret, Settings

log = structlog.get_logger()

_SESSION_SECONDS = 7 * 86400
_WINDOW = 10_000  # unacknowledged messages; the default of 20 would cap a commit at 20
_BACKLOG = 200_000  # QoS 0 has no window, so memory needs a bound of its own


class MqttSettings(Settings):
    """The [mqtt] section: which broker to use, and how to log in to it."""

    url: str
    username: str | None = None
    password: Secret | None = None
    ca_file: FilePath | None = None
    cert_file: FilePath | None = None
    key_file: FilePath | None = None
    prefix: str = Field("circuit-sla", pattern=r"^[^#+\x00]*[^#+/\x00]$")

    @field_validator("url")
    @classmethod
    def _is_a_broker(cls, url: str) -> str:
        try:
            parts = urlsplit(url)
            sound = parts.scheme in ("mqtt", "mqtts") and parts.hostname and parts.port != 0
        except ValueError:
            sound = False
        if not sound:
            raise ValueError("write mqtt://host:1883, or mqtts://host:8883 for TLS")
        if "@" in url:
            raise ValueError("give the user and password as mqtt.username and mqtt.password")
        return url

    @model_validator(mode="after")
    def _can_connect(self) -> Self:
        if (self.ca_file or self.cert_file) and not self.url.startswith("mqtts:"):
            raise ValueError("write the url as mqtts://, or the certificates go unused")
        if self.password and not self.username:
            raise ValueError("add the username that the password is for")
        try:
            self.tls()
        except OSError as error:
            raise ValueError(f"give readable PEM files for TLS ({error.strerror})") from None
        return self

    def tls(self) -> ssl.SSLContext | None:
        if not self.url.startswith("mqtts:"):
            return None
        context = ssl.create_default_context(cafile=self.ca_file)
        if self.cert_file:
            context.load_cert_chain(self.cert_file, self.key_file)
        return context

    def client(self, **options: Any) -> aiomqtt.Client:
        """Makes a client for one connection. To reconnect, make another."""
        parts, tls = urlsplit(self.url), self.tls()
        return aiomqtt.Client(
            parts.hostname or "",
            parts.port or (8883 if tls else 1883),
            username=self.username,
            password=self.password.get_secret_value() if self.password else None,
            tls_context=tls,
            protocol=aiomqtt.ProtocolVersion.V5,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **options,
        )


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
        subscriber = self

        class Inbox(asyncio.Queue[aiomqtt.Message]):
            """Goes round aiomqtt's iterator, which starts a task for every message."""

            def put_nowait(self, message: aiomqtt.Message) -> None:
                if message.qos == 0 and len(waiting) >= _BACKLOG:
                    subscriber.dropped += 1
                else:
                    waiting.append(message)
                    arrived.set()

        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval = _SESSION_SECONDS
        properties.ReceiveMaximum = _WINDOW
        client = settings.client(
            identifier=client_id, clean_start=False, properties=properties, queue_type=Inbox
        )
        # aiomqtt acknowledges on receipt, so a crash would lose what is only in memory. Manual
        # acknowledgement exists only on the paho client inside it, which is private.
        paho = client._client
        paho.manual_ack_set(True)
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
