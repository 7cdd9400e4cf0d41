"""A simulated router that answers on a thread of its own, for tests of real daemons."""

import asyncio
import threading
from contextlib import contextmanager

from probes.snmp.simulator import SimulatedRouter

POLLING = '[snmp]\ninterval = "1s"\ntimeout = "1s"\n[snmp.auth.lab]\ncommunity = "lab-community"\n'


@contextmanager
def router(*interfaces):
    """Yields the router and its address."""
    loop = asyncio.new_event_loop()
    simulated = SimulatedRouter("lab-community", interfaces)
    port = loop.run_until_complete(simulated.start())
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield simulated, f"127.0.0.1:{port}"
    finally:
        loop.call_soon_threadsafe(simulated.close)
        loop.call_soon_threadsafe(loop.call_soon, loop.stop)
        thread.join()
        loop.close()
