"""The other ends of the benchmarks, each run as a process so that its CPU is counted apart."""

import asyncio
import json
import sys
import time
from itertools import count
from pathlib import Path

import aiohttp
import aiomqtt

from probes.snmp import ber, mib, pdu
from probes.snmp.simulator import SimulatedRouter

COMMUNITY = "bench"
INTERFACES = [f"wan{number}" for number in range(10)]
COLUMNS = (mib.IF_NAME, mib.IF_ADMIN_STATUS, mib.IF_OPER_STATUS, mib.IF_LAST_CHANGE)
_BURST = 10


def polled_oids(indexes=range(1, 11)):
    """The 41 values that the daemon asks of a device with ten circuits."""
    return [mib.SYS_UP_TIME, *((*column, index) for index in indexes for column in COLUMNS)]


class TimedRouter(SimulatedRouter):
    """Notes the longest wait between two requests, as a witness that no poll was missed."""

    last, longest, silent = None, 0.0, False
    first = 0.0  # request since it was last cut

    def datagram_received(self, data, addr):
        now = time.monotonic()
        if not self.silent:
            self.longest, self.last = max(self.longest, now - (self.last or now)), now
            self.first = self.first or now
            super().datagram_received(data, addr)


async def routers(number, silent_every):
    """Prints the ports, and then answers each line on stdin.

    "cut" takes every link down, and gives the time. "last poll" gives the time by which every
    router had been polled since then, or 0. A blank line gives the longest wait since the last.
    """
    fleet = [TimedRouter(COMMUNITY, INTERFACES) for _ in range(int(number))]
    for router in fleet[:: int(silent_every)] if int(silent_every) else ():
        router.silent = True
    print(json.dumps([await router.start() for router in fleet]), flush=True)
    while line := await asyncio.to_thread(sys.stdin.readline):
        answer = now = time.monotonic()
        if line == "cut\n":
            for router in fleet:
                router.first = 0.0
                for name in INTERFACES:
                    router.set_link(name, up=False)
        elif line == "last poll\n":
            firsts = [router.first for router in fleet]
            answer = min(firsts) and max(firsts)
        else:
            answer = max(max(r.longest, now - (r.last or 0)) for r in fleet if not r.silent)
            for router in fleet:
                router.longest = 0.0
        print(answer, flush=True)


async def _paced(file, interval):
    """Yields the file's targets round and round, in small bursts as the daemon does."""
    targets, began = json.loads(Path(file).read_text()), time.monotonic()
    for number in count():
        if number % _BURST == 0:
            await asyncio.sleep(began + number * float(interval) / len(targets) - time.monotonic())
        yield targets[number % len(targets)]


async def scrape(file, interval):
    """Stands in for Prometheus in front of snmp_exporter. Ends if a scrape lacks a value."""
    async with aiohttp.ClientSession() as session, asyncio.TaskGroup() as scrapes:

        async def fetch(url):
            async with session.get(url, headers={"Accept-Encoding": "identity"}) as response:
                assert (await response.text()).count("\nbench_") == 41

        async for url in _paced(file, interval):
            scrapes.create_task(fetch(url))


async def bare_udp(file, interval):
    """The same request and reply, with nothing decoded."""
    request = pdu.Request(pdu.GET, polled_oids()).encode(1 << 24)
    message = ber.sequence(pdu.community_header(pdu.V2C, COMMUNITY.encode()), request)
    loop = asyncio.get_running_loop()
    transport, _ = await loop.create_datagram_endpoint(asyncio.DatagramProtocol, ("127.0.0.1", 0))
    async for port in _paced(file, interval):
        transport.sendto(message, ("127.0.0.1", port))


async def bare_subscriber(port, topic, messages):
    async with aiomqtt.Client("127.0.0.1", int(port)) as client:
        await client.subscribe(topic, qos=1)
        print("subscribed", flush=True)
        for _ in range(int(messages)):
            await anext(client.messages)
        print("done", flush=True)


if __name__ == "__main__":
    asyncio.run(globals()[sys.argv[1]](*sys.argv[2:]))
