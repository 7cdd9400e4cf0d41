"""Carries a remote probe's facts to the centre: spooled first, removed only once confirmed."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from uuid import uuid4

import aiomqtt
import structlog

from probes.facts import Fact, Watch
from probes.mqtt import client_for
from probes.mqtt_settings import MqttSettings
from probes.remote.protocol import facts_topic, stored_topic
from probes.remote.spool import BATCH_FACTS, Spool
from probes.runtime.last_error import LastError

log = structlog.get_logger()

_GATHER_SECONDS = 0.5
_CONFIRM_SECONDS = 10


class Uploader:
    """Writes a remote probe's facts to the spool, and sends the spool to the centre."""

    def __init__(self, probe: str, spool: Spool) -> None:
        self._probe = probe
        self._spool = spool
        self._unspooled: list[Fact] = []
        self._spooled = asyncio.Event()
        self._disk = asyncio.Lock()
        self._last_error = LastError()

    def take(self, fact: Fact) -> None:
        if not isinstance(fact, Watch):
            fact = replace(fact, source=f"{fact.source} via {self._probe}")
        self._unspooled.append(fact)

    async def flush(self) -> None:
        async with self._disk:
            while facts := self._unspooled[:BATCH_FACTS]:
                await asyncio.to_thread(self._spool.add, facts)
                del self._unspooled[: len(facts)]
                self._spooled.set()

    async def finish(self) -> None:
        """Spools the last facts and gives the centre a moment; the rest go at the next start."""
        await self.flush()
        for _ in range(30):
            if len(self._spool) and not self._last_error:
                await asyncio.sleep(0.1)

    async def keep_spooling(self) -> None:
        while True:
            await asyncio.sleep(_GATHER_SECONDS)
            try:
                await asyncio.shield(self.flush())
            except OSError as error:
                self._log_failure("the spool cannot be written; facts wait in memory", error)

    async def keep_sending(self, settings: MqttSettings, renew: Callable[[str], None]) -> None:
        """Sends batches for ever, and reconnects when the broker is lost.

        `renew` is called with the id of any watch whose LinkReadings the centre has lost.
        """
        topic = facts_topic(settings.prefix, self._probe)
        while True:
            try:
                async with client_for(settings) as client:
                    await client.subscribe(stored_topic(settings.prefix, self._probe), qos=1)
                    while True:
                        if incomplete_watch := await self._send_oldest(client, topic):
                            renew(incomplete_watch)
            except (aiomqtt.MqttError, OSError) as error:
                self._log_failure("the centre is out of reach; facts wait in the spool", error)
                await asyncio.sleep(1)

    async def _send_oldest(self, client: aiomqtt.Client, topic: str) -> str | None:
        """Sends one batch. Returns a watch's id if the centre says that it has a gap in it."""
        async with self._disk:
            self._spooled.clear()
            paths, batch = self._spool.oldest()
        if not paths:
            await self._spooled.wait()
            return None
        batch.id = uuid4().hex
        # QoS 0: the spool keeps it, and a broker would queue each resend for an absent centre.
        await client.publish(topic, batch.model_dump_json())
        try:
            async with asyncio.timeout(_CONFIRM_SECONDS):
                confirmed = incomplete_watch = ""
                while confirmed != batch.id:
                    receipt = bytes((await anext(client.messages)).payload)
                    confirmed, _, incomplete_watch = receipt.decode(errors="replace").partition(" ")
        except TimeoutError:
            self._log_failure("the centre has not confirmed; facts wait in the spool", "no answer")
            return None
        async with self._disk:
            self._spool.remove(paths)
        if self._last_error.clear():
            log.info("the centre is storing facts again", spooled=len(self._spool))
        return incomplete_watch

    def _log_failure(self, trouble: str, reason: object) -> None:
        if self._last_error.is_new(trouble):
            log.warning(trouble, reason=str(reason), spooled=len(self._spool))
