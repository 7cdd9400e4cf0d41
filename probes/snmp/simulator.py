"""A small SNMP v2c agent on loopback, for the demo, the tests and the benchmarks."""

import asyncio
import time
from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Any

from probes.snmp import ber, mib, pdu
from probes.snmp.ber import Absent, Oid, Ticks, Value
from probes.snmp.pdu import Reply

_LONGEST_BULK = 100  # bindings


class SimulatedRouter(asyncio.DatagramProtocol):
    """An SNMP v2c agent whose interfaces can be set up or down.

    Its interfaces are numbered from 1 and start up, with nothing known of their past.
    """

    def __init__(
        self,
        community: str,
        interfaces: Sequence[str],
        *,
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        self.community = community.encode()
        self.indexes = {name: index for index, name in enumerate(interfaces, 1)}
        self.booted = monotonic() - 3600
        self.objects: dict[Oid, Value] = {}
        self._monotonic = monotonic
        self._transport: asyncio.DatagramTransport | None = None
        for name, index in self.indexes.items():
            self.objects |= {
                (*mib.IF_NAME, index): name.encode(),
                (*mib.IF_DESCR, index): name.encode(),
                (*mib.IF_ALIAS, index): b"",
                (*mib.IF_ADMIN_STATUS, index): mib.UP,
                (*mib.IF_OPER_STATUS, index): mib.UP,
                (*mib.IF_LAST_CHANGE, index): Ticks(0),
            }

    async def start(self, host: str = "127.0.0.1", port: int = 0) -> int:
        """Starts answering, and returns the UDP port."""
        loop = asyncio.get_running_loop()
        self._transport, _ = await loop.create_datagram_endpoint(lambda: self, (host, port))
        return int(self._transport.get_extra_info("sockname")[1])

    def close(self) -> None:
        if self._transport is not None:
            self._transport.close()
            self._transport = None

    def uptime(self) -> Ticks:
        elapsed = self._monotonic() - self.booted
        return Ticks(round(elapsed * mib.TICKS_PER_SECOND) % mib.TICKS_WRAP)

    def set_link(self, name: str, up: bool) -> None:
        index = self.indexes[name]
        status = mib.UP if up else mib.DOWN
        if self.objects[*mib.IF_OPER_STATUS, index] != status:
            self.objects[*mib.IF_OPER_STATUS, index] = status
            self.objects[*mib.IF_LAST_CHANGE, index] = self.uptime()

    def datagram_received(self, data: bytes, addr: tuple[str | Any, int]) -> None:
        try:
            version, community, request = pdu.parse_community_message(data)
            oids, _ = pdu.parse_bindings(request.bindings)
        except ber.MalformedError:
            return
        if community != self.community or self._transport is None:
            return
        if reply := self.answer(version, request, oids):
            header = pdu.community_header(version, community)
            message = ber.sequence(header, pdu.encode_reply(request.request_id, reply))
            self._transport.sendto(message, addr)

    def answer(self, version: int, request: pdu.Pdu, oids: tuple[Oid, ...]) -> Reply | None:
        if version != pdu.V2C:
            return None
        self.objects[mib.SYS_UP_TIME] = self.uptime()
        if request.kind == pdu.GET:
            return Reply(0, 0, oids, tuple(self.objects.get(oid, Absent.INSTANCE) for oid in oids))
        if request.kind == pdu.GET_NEXT:
            return self._successors(oids, len(oids), 0)
        if request.kind == pdu.GET_BULK:
            return self._successors(oids, max(request.status, 0), request.position)
        return None

    def _successors(self, oids: tuple[Oid, ...], singles: int, repetitions: int) -> Reply:
        order = sorted(self.objects)

        def after(oid: Oid) -> tuple[Oid, Value]:
            at = bisect_right(order, oid)
            return (order[at], self.objects[order[at]]) if at < len(order) else (oid, Absent.END)

        found = [after(oid) for oid in oids[:singles]]
        cursors = oids[singles:]
        for _ in range(repetitions):
            row = [after(oid) for oid in cursors]
            found += row
            cursors = tuple(oid for oid, _ in row)
            if len(found) >= _LONGEST_BULK or all(value is Absent.END for _, value in row):
                break
        return Reply(0, 0, tuple(oid for oid, _ in found), tuple(value for _, value in found))
