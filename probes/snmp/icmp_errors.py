"""Reads the ICMP errors that our UDP requests draw, such as "port unreachable". Linux only.

An unconnected socket is not told of them unless it asks, with IP_RECVERR (see ip(7)).
"""

import socket
import struct
import sys
from contextlib import suppress
from typing import Any

from probes.snmp.session import SnmpError

_RECVERR: dict[int, tuple[int, int]] = {
    socket.AF_INET: (socket.IPPROTO_IP, 11),
    socket.AF_INET6: (socket.IPPROTO_IPV6, 25),
}
_SENDER: dict[int, slice] = {socket.AF_INET: slice(20, 24), socket.AF_INET6: slice(24, 40)}
_KIND = struct.Struct("4xBBB")  # of sock_extended_err: origin, type and code
_ICMP, _ICMP6 = 2, 3
_PORT_UNREACHABLE = {(_ICMP, 3, 3), (_ICMP6, 1, 4)}
_PROHIBITED = {(_ICMP, 3, 9), (_ICMP, 3, 10), (_ICMP, 3, 13), (_ICMP6, 1, 1), (_ICMP6, 1, 5)}
_READS_AT_ONCE = 10_000


def ask_for_errors(sock: socket.socket) -> None:
    """After this, an error also fails the socket's next send or receive, whoever that is for."""
    if sys.platform == "linux":
        with suppress(OSError):
            sock.setsockopt(*_RECVERR[sock.family], 1)


def read_errors(sock: socket.socket) -> list[tuple[tuple[Any, ...], SnmpError | None]]:
    """Empties the socket's queue of errors.

    Each comes as the address that was polled, and the refusal that it amounts to. That is None for
    an error such as "host unreachable" from a router on the way, which is as good as silence.
    """
    errors: list[tuple[tuple[Any, ...], SnmpError | None]] = []
    with suppress(OSError):
        while sys.platform == "linux" and len(errors) < _READS_AT_ONCE:
            _, notes, _, polled = sock.recvmsg(1, 256, socket.MSG_ERRQUEUE)
            if notes and polled:
                errors.append((polled, _refusal(sock.family, notes[0][2], polled[0])))
    return errors


def _refusal(family: int, note: bytes, polled: str) -> SnmpError | None:
    kind = _KIND.unpack_from(note)
    if kind[0] not in (_ICMP, _ICMP6):
        return None
    sender = socket.inet_ntop(family, note[_SENDER[family]])
    if sender == polled.partition("%")[0]:
        if kind in _PORT_UNREACHABLE:
            return SnmpError("reply", 'the host answers "port unreachable"; no agent listens')
        return SnmpError("reply", "the host answers with an ICMP error; check its firewall")
    if kind in _PORT_UNREACHABLE or kind in _PROHIBITED:
        return SnmpError("local", f"{sender} refuses the request; check its firewall")
    return None
