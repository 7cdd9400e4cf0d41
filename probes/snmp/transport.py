"""One UDP socket for all devices, so that ten thousand of them need no more file descriptors."""

import asyncio
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from probes.polling.resolver import Endpoint, Host
from probes.snmp import ber, pdu
from probes.snmp.icmp_errors import ask_for_errors, read_errors
from probes.snmp.session import SnmpError

T = TypeVar("T")

_BUFFER_BYTES = 4 << 20  # the kernel grants up to net.core.rmem_max
_READS_AT_ONCE = 1000
_SEND_TRIES = 5
# While a burst's replies trickle in, they are read a few milliseconds' worth at a time: to wake
# up for each one would cost several times the poll itself.
_GATHER_SECONDS = 0.01
_GATHER_ABOVE = 4  # requests outstanding

_Address = tuple[Any, ...]  # host and port


@dataclass(slots=True)
class _Exchange:
    """One request that waits for its reply."""

    endpoint: Endpoint
    message: bytes
    read: Callable[[bytes], Any]
    result: asyncio.Future[Any]
    timer: asyncio.TimerHandle | None = None
    refusal: SnmpError | None = None


class Transport:
    """Sends every session's requests over UDP, and matches replies to them by id."""

    def __init__(self) -> None:
        self._sockets: dict[int, socket.socket] = {}
        self._waiting: dict[int, _Exchange] = {}
        self._pause: asyncio.TimerHandle | None = None
        self._refusals: dict[_Address, tuple[float, SnmpError]] = {}  # the last by ICMP, and when
        self._timed_out: dict[_Address, bool] = {}  # True: it has sent something since

    @cached_property
    def _loop(self) -> asyncio.AbstractEventLoop:
        return asyncio.get_running_loop()

    def new_id(self) -> int:
        """Returns a request id that is not in use.

        It is random, since it is what keeps an old or forged reply from being believed.
        """
        while True:
            number = (1 << 30) | secrets.randbits(30)  # always four bytes in BER
            if number not in self._waiting:
                return number

    async def exchange(
        self,
        endpoint: Endpoint,
        message_id: int,
        message: bytes,
        read: Callable[[bytes], T],
        timeout: float,
    ) -> T:
        """Sends, sends again halfway to the timeout, and returns the first reply `read` accepts.

        The reply may come from another address, as it does from many routers.
        """
        result: asyncio.Future[T] = self._loop.create_future()
        exchange = self._waiting[message_id] = _Exchange(endpoint, message, read, result)
        try:
            self._send(exchange)
            exchange.timer = self._loop.call_later(timeout / 2, self._retry, exchange, timeout)
            reply = await result
            if self._timed_out:
                self._timed_out.pop(endpoint.address[:2], None)
            return reply
        finally:
            del self._waiting[message_id]
            if exchange.timer is not None:
                exchange.timer.cancel()

    def close(self) -> None:
        if self._pause is not None:
            self._pause.cancel()
            self._pause = None
        for sock in self._sockets.values():
            self._loop.remove_reader(sock)
            sock.close()
        self._sockets.clear()

    def _send(self, exchange: _Exchange) -> None:
        family, address = exchange.endpoint
        for _ in range(_SEND_TRIES):
            try:
                (self._sockets.get(family) or self._open(family)).sendto(exchange.message, address)
            except OSError as error:
                reason = f"this host could not send: {error.strerror}"
                # The error may be one that an earlier request drew, from another device.
                if family not in self._sockets or not self._note_errors(self._sockets[family]):
                    break
            else:
                return
        exchange.refusal = SnmpError("local", reason)

    def _note_errors(self, sock: socket.socket) -> bool:
        """Takes in the ICMP errors that have come. Returns False if there were none."""
        errors = read_errors(sock)
        for address, refusal in errors:
            if refusal:
                self._refusals[address[:2]] = (self._loop.time(), refusal)
        return bool(errors)

    def _open(self, family: int) -> socket.socket:
        sock = self._sockets[family] = socket.socket(family, socket.SOCK_DGRAM)
        sock.setblocking(False)
        with suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        ask_for_errors(sock)
        self._loop.add_reader(sock, self._readable)
        return sock

    def _retry(self, exchange: _Exchange, timeout: float) -> None:
        if not exchange.result.done():
            self._send(exchange)
            exchange.timer = self._loop.call_later(timeout / 2, self._give_up, exchange, timeout)

    def _give_up(self, exchange: _Exchange, timeout: float) -> None:
        self._drain()  # the reply may be here, and this process the slow one
        if not exchange.result.done():
            exchange.result.set_exception(exchange.refusal or self._failure(exchange, timeout))

    def _failure(self, exchange: _Exchange, timeout: float) -> SnmpError:
        """Why a request had no reply. It is a timeout only if nothing at all came back."""
        address = exchange.endpoint.address[:2]
        heard, self._timed_out[address] = self._timed_out.get(address), False
        refused_at, refusal = self._refusals.get(address, (0.0, None))
        if refusal and exchange.timer and refused_at >= exchange.timer.when() - timeout:
            return SnmpError(refusal.kind, str(refusal))
        if heard:
            return SnmpError("reply", f"the host answers, but unreadably or after {timeout:g} s")
        return SnmpError("timeout", f"no answer in {timeout:g} s")

    def _readable(self) -> None:
        self._drain()
        if len(self._waiting) > _GATHER_ABOVE and self._pause is None:
            for sock in self._sockets.values():
                self._loop.remove_reader(sock)
            self._pause = self._loop.call_later(_GATHER_SECONDS, self._resume)

    def _resume(self) -> None:
        if self._drain():
            self._pause = self._loop.call_later(_GATHER_SECONDS, self._resume)
            return
        self._pause = None
        for sock in self._sockets.values():
            self._loop.add_reader(sock, self._readable)

    def _drain(self) -> int:
        count = 0
        for sock in self._sockets.values():
            for _ in range(_READS_AT_ONCE):
                try:
                    datagram, sender = sock.recvfrom(65535)
                except BlockingIOError:
                    break
                except OSError:
                    self._note_errors(sock)
                    continue
                if not self._deliver(datagram) and sender[:2] in self._timed_out:
                    self._timed_out[sender[:2]] = True
                count += 1
        return count

    def _deliver(self, datagram: bytes) -> bool:
        """Gives a datagram to the request that waits for it. Returns False if none does."""
        try:
            exchange = self._waiting.get(pdu.message_id(datagram))
        except ber.MalformedError:
            return False
        if exchange is None or exchange.result.done():
            return False
        # A bad reply does not end the wait, or one stray datagram could hide the true reply.
        try:
            exchange.result.set_result(exchange.read(datagram))
        except ber.MalformedError as error:
            exchange.refusal = SnmpError("reply", f"the reply is malformed: {error}")
        except SnmpError as error:
            exchange.refusal = error
        return True


async def locate(host: Host) -> Endpoint:
    try:
        return await host.resolve()
    except OSError as error:
        raise SnmpError("local", str(error)) from None
