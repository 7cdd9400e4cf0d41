"""Debian's Mosquitto, on loopback."""

import asyncio
import getpass
import json
from contextlib import contextmanager

import aiomqtt

from tests.support.processes import eventually, free_port, listening, program, running


class Mosquitto:
    """Keeps its port and its sessions from one `running` to the next."""

    def __init__(self, folder, settings="allow_anonymous true\nmax_queued_messages 0"):
        self.port, self.folder = free_port(), folder
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.config = folder / "mosquitto.conf"
        self.config.write_text(
            f"listener {self.port} 127.0.0.1\nuser {getpass.getuser()}\n"
            f"persistence true\npersistence_location {folder}/\n{settings}\n"
        )

    @contextmanager
    def running(self):
        command = [program("mosquitto", "mosquitto"), "-c", self.config]
        with running(command, self.folder / "mosquitto.log") as process:
            eventually(lambda: listening(self.port))
            yield process

    def publish(self, topic, messages, **options):
        """Returns once the broker has acknowledged them all."""

        async def send():
            async with aiomqtt.Client("127.0.0.1", self.port, timeout=120, **options) as client:
                client.pending_calls_threshold = 1000
                for start in range(0, len(messages), 200):
                    payloads = (
                        each if isinstance(each, bytes) else json.dumps(each)
                        for each in messages[start : start + 200]
                    )
                    await asyncio.gather(*(client.publish(topic, p, qos=1) for p in payloads))

        asyncio.run(send())
