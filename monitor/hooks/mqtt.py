"""Publishes events at the site's MQTT broker."""

from contextlib import AsyncExitStack, suppress
from typing import Any

import aiomqtt
from paho.mqtt.reasoncodes import ReasonCode

from monitor.alerts.event import Event
from monitor.hooks.sender import Sender, Undelivered
from monitor.site.hook_settings import MqttHookSettings
from probes.mqtt import client_for
from probes.mqtt_settings import MqttSettings


class MqttHook(Sender):
    """Publishes each event on a topic named for its kind, over a connection that it keeps."""

    def __init__(self, settings: MqttHookSettings, broker: MqttSettings) -> None:
        self._broker = broker
        self._topic = settings.topic or f"{broker.prefix}/alerts"
        self._seconds = settings.timeout.total_seconds()
        self._connection = AsyncExitStack()
        self._client: aiomqtt.Client | None = None
        self._answer: ReasonCode | None = None

    async def send(self, event: Event) -> None:
        client, self._client = self._client, None  # kept again only if all goes well
        try:
            client = client or await self._connect()
            await client.publish(f"{self._topic}/{event.data.kind}", event.model_dump_json(), qos=1)
        except (aiomqtt.MqttError, OSError) as error:
            raise Undelivered(f"the broker is away: {error}") from None
        self._client = client
        if self._answer is not None and self._answer.is_failure:
            raise Undelivered(f"the broker answered {self._answer}; check its access rules")

    async def _connect(self) -> aiomqtt.Client:
        await self.close()
        client = client_for(self._broker, timeout=self._seconds)
        # aiomqtt drops the acknowledgement's reason code, so a message that the broker turns away
        # would pass for delivered. Only the paho client inside it, which is private, has the code.
        paho = client._client
        acknowledge: Any = paho.on_publish

        def note_answer(
            sender: object, data: object, mid: int, code: ReasonCode, more: Any
        ) -> None:
            self._answer = code
            acknowledge(sender, data, mid, code, more)

        paho.on_publish = note_answer
        return await self._connection.enter_async_context(client)

    async def close(self) -> None:
        with suppress(aiomqtt.MqttError, OSError):
            await self._connection.aclose()
