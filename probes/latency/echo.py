"""Single ICMP and TCP probes, timed by the kernel.

A time read in Python would include whatever the event loop was busy with, and a busy monitor
would then claim a refund for latency that the carrier never caused.
"""

import asyncio
import errno
import os
import secrets
import socket
import struct
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import icmplib

from probes.polling.resolver import Endpoint

_LINUX = sys.platform == "linux"
# Linux; the socket module does not name these. SO_TIMESTAMPNS will not do: it gives a packet that
# came unstamped the time at which it is read.
_SO_TIMESTAMPING = 37
_STAMP_ARRIVALS = 1 << 3 | 1 << 4  # SOF_TIMESTAMPING_RX_SOFTWARE and _SOFTWARE
_WARM_UP_SECONDS = 2  # the kernel starts to stamp a moment after it is asked
_WARM_UP_PAUSE_SECONDS = 0.05
_TIMESPEC = struct.Struct("@ll")
_TCP_INFO_RTT = struct.Struct("@68xI")  # tcpi_rtt, in microseconds
_PAYLOAD_BYTES = 56  # as ping sends
_ECHO_REPLY = {socket.AF_INET: 0, socket.AF_INET6: 129}
_READS_AT_ONCE = 1000

NO_PERMISSION = (
    "this user may not send ICMP; add its group to the sysctl net.ipv4.ping_group_range,"
    " grant CAP_NET_RAW, or use a tcp probe"
)


@dataclass(slots=True)
class _Echo:
    """One ICMP request that waits for its reply."""

    address: str
    sent_ns: int  # by the wall clock, which is the one the kernel stamps packets with
    started_ns: int
    rtt_ns: asyncio.Future[int]
    stamped: bool = False


class Pinger:
    """Sends ICMP echo requests and times their replies.

    All targets with one source address share a socket, since every raw socket gets a copy of every
    reply.
    """

    def __init__(self, source: str = "") -> None:
        self._source = source
        self._sockets: dict[socket.AddressFamily, Any] = {}
        self._waiting: dict[bytes, _Echo] = {}
        self._warm_at_ns = 0
        self._id = secrets.randbits(16)
        self._sequence = 0

    @cached_property
    def _loop(self) -> asyncio.AbstractEventLoop:
        return asyncio.get_running_loop()

    async def ping(self, endpoint: Endpoint, timeout: float) -> int | None:
        """Sends one probe, and returns its round trip in nanoseconds, or None for a loss.

        Raises OSError if the probe never left this host.
        """
        while True:
            echo = await self._exchange(endpoint, timeout)
            if not echo.rtt_ns.done():
                return None
            if echo.stamped or echo.started_ns >= self._warm_at_ns:
                return echo.rtt_ns.result() if echo.rtt_ns.result() <= timeout * 1e9 else None
            await asyncio.sleep(_WARM_UP_PAUSE_SECONDS)

    async def _exchange(self, endpoint: Endpoint, timeout: float) -> _Echo:
        family, (address, *rest) = endpoint
        scoped = f"{address}%{rest[2]}" if family == socket.AF_INET6 and rest[2] else address
        payload = secrets.token_bytes(_PAYLOAD_BYTES)
        self._sequence = (self._sequence + 1) & 0xFFFF
        request = icmplib.ICMPRequest(scoped, self._id, self._sequence, payload=payload)
        started = time.monotonic_ns()
        try:
            (self._sockets.get(family) or self._open(family)).send(request)
        except icmplib.SocketPermissionError:
            raise OSError(NO_PERMISSION) from None
        except icmplib.SocketBroadcastError:
            raise OSError("this host forbids it: a firewall rule, or a broadcast address") from None
        except icmplib.ICMPLibError as error:
            raise OSError(str(error)) from None
        echo = _Echo(address, int(request.time * 1e9), started, self._loop.create_future())
        self._waiting[payload] = echo
        try:
            await asyncio.wait([echo.rtt_ns], timeout=timeout)
            if not echo.rtt_ns.done():
                self._drain(family)  # the reply may be here, and this process the slow one
        finally:
            del self._waiting[payload]
        return echo

    def close(self) -> None:
        for icmp in self._sockets.values():
            self._loop.remove_reader(icmp.sock)
            icmp.close()
        self._sockets.clear()

    def _open(self, family: socket.AddressFamily) -> Any:
        kind = icmplib.ICMPv4Socket if family == socket.AF_INET else icmplib.ICMPv6Socket
        try:
            icmp = kind(privileged=False)
        except icmplib.ICMPSocketError:
            icmp = kind(privileged=True)
        try:
            _bind(icmp.sock, self._source)
        except OSError:
            icmp.close()
            raise
        icmp.blocking = False
        with suppress(OSError):
            icmp.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
            if _LINUX:
                icmp.sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPING, _STAMP_ARRIVALS)
                self._warm_at_ns = time.monotonic_ns() + _WARM_UP_SECONDS * 10**9
        self._loop.add_reader(icmp.sock, self._drain, family)
        self._sockets[family] = icmp
        return icmp

    def _drain(self, family: socket.AddressFamily) -> None:
        for _ in range(_READS_AT_ONCE):
            try:
                packet, stamps, _, source = self._sockets[family].sock.recvmsg(2048, 128)
            except OSError:
                return
            # Counted from the end, since only some sockets leave the IP header on. An error
            # message ends with a copy of our request, which has another type.
            message = packet[-_PAYLOAD_BYTES - 8 :]
            echo = self._waiting.get(message[8:])
            if echo is None or echo.rtt_ns.done():
                continue
            if message[0] == _ECHO_REPLY[family] and source[0] == echo.address:
                elapsed = time.monotonic_ns() - echo.started_ns
                by_kernel = _arrival_ns(stamps) - echo.sent_ns
                echo.stamped = 0 < by_kernel <= elapsed  # not so if the wall clock stepped
                echo.rtt_ns.set_result(by_kernel if echo.stamped else elapsed)


def _bind(sock: socket.socket, source: str) -> None:
    if source:
        try:
            sock.bind(socket.getaddrinfo(source, 0, flags=socket.AI_NUMERICHOST)[0][4])
        except OSError as error:
            raise OSError(f"this host cannot send from {source}: {error.strerror}") from None


def _arrival_ns(stamps: list[tuple[int, int, bytes]]) -> int:
    """When the kernel received a packet, by the wall clock; 0 if it did not say."""
    for _, kind, data in stamps:
        if kind == _SO_TIMESTAMPING and len(data) >= _TIMESPEC.size:
            seconds, nanoseconds = _TIMESPEC.unpack_from(data)
            return int(seconds * 10**9 + nanoseconds)
    return 0


async def handshake(endpoint: Endpoint, timeout: float, source: str = "") -> int | None:
    """The time of a TCP handshake, in the same terms as `Pinger.ping`."""
    loop = asyncio.get_running_loop()
    with socket.socket(endpoint.family, socket.SOCK_STREAM) as sock:
        sock.setblocking(False)
        _bind(sock, source)
        started = time.monotonic_ns()
        outcome = sock.connect_ex(endpoint.address)
        if outcome not in (0, errno.EINPROGRESS, errno.ECONNREFUSED):
            raise OSError(outcome, os.strerror(outcome))
        if outcome == errno.EINPROGRESS:
            settled = asyncio.Event()
            loop.add_writer(sock, settled.set)
            timer = loop.call_later(timeout, settled.set)
            try:
                await settled.wait()
            finally:
                timer.cancel()
                loop.remove_writer(sock)
            outcome = sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
        elapsed = time.monotonic_ns() - started
        if outcome == errno.ECONNREFUSED:
            return elapsed  # the refusal crossed the circuit, so it is an answer
        try:
            sock.getpeername()
        except OSError:
            # A far end that accepts and resets at once has answered too.
            return elapsed if outcome in (errno.ECONNRESET, errno.EPIPE) else None
        return _kernel_rtt(sock) or elapsed


def _kernel_rtt(sock: socket.socket) -> int:
    if not _LINUX:
        return 0
    info = sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO_RTT.size)
    return int(_TCP_INFO_RTT.unpack(info)[0]) * 1000
