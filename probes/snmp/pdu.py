"""Requests and replies (RFC 3416), and the v1 and v2c message around them."""

from collections.abc import Iterable
from typing import NamedTuple

from probes.snmp import ber
from probes.snmp.ber import Oid, Value

GET, GET_NEXT, RESPONSE, GET_BULK, REPORT = 0xA0, 0xA1, 0xA2, 0xA5, 0xA8
TOO_BIG, NO_SUCH_NAME, GEN_ERR = 1, 2, 5
V1, V2C, V3 = 0, 1, 3

_NULL = ber.value(None)


class Pdu(NamedTuple):
    """A protocol data unit, with its header parsed and its bindings still as bytes."""

    kind: int
    request_id: int
    status: int  # non-repeaters, in a GETBULK
    position: int  # of the binding at fault, from 1; max-repetitions, in a GETBULK
    bindings: bytes


class Reply(NamedTuple):
    """An agent's response: its error status, and the OIDs and values that it holds."""

    status: int
    position: int
    oids: tuple[Oid, ...]
    values: tuple[Value, ...]


class Request:
    """A GET, GETNEXT or GETBULK that can be sent many times.

    To save CPU, it is encoded once, and remembers the last reply that it decoded.
    """

    __slots__ = ("_body", "_known", "_known_oids", "_known_values", "kind", "oids", "repetitions")

    def __init__(self, kind: int, oids: Iterable[Oid], repetitions: int = 0) -> None:
        self.kind = kind
        self.oids = tuple(oids)
        self.repetitions = repetitions
        bindings = ber.sequence(*(ber.element(ber.SEQUENCE, ber.oid(o) + _NULL) for o in self.oids))
        self._body = ber.integer(0) + ber.integer(repetitions) + bindings
        self._known = b""
        self._known_oids: tuple[Oid, ...] = ()
        self._known_values: tuple[Value, ...] = ()

    def encode(self, request_id: int) -> bytes:
        return ber.element(self.kind, ber.integer(request_id) + self._body)

    def read(self, pdu: Pdu) -> Reply:
        """Decodes the first binding, and the others only if their bytes have changed.

        A poll asks for sysUpTime first, and nothing else in it moves while the circuits are steady.
        """
        if not pdu.bindings:
            return Reply(pdu.status, pdu.position, (), ())
        oid, value, at = _take_binding(pdu.bindings, 0)
        rest = pdu.bindings[at:]
        if rest != self._known:
            self._known_oids, self._known_values = parse_bindings(rest)
            self._known = rest
        return Reply(
            pdu.status, pdu.position, (oid, *self._known_oids), (value, *self._known_values)
        )


def _take_binding(data: bytes, at: int) -> tuple[Oid, Value, int]:
    binding, end = ber.take(data, at, ber.SEQUENCE)
    name, middle = ber.take(binding, 0, ber.OID)
    body, _ = ber.take(binding, middle)
    return ber.parse_oid(name), ber.parse_value(binding[middle], body), end


def parse_bindings(data: bytes) -> tuple[tuple[Oid, ...], tuple[Value, ...]]:
    oids, values, at = [], [], 0
    while at < len(data):
        oid, value, at = _take_binding(data, at)
        oids.append(oid)
        values.append(value)
    return tuple(oids), tuple(values)


def parse_pdu(data: bytes, at: int = 0) -> Pdu:
    body, _ = ber.take(data, at)
    request_id, inner = ber.take_integer(body)
    status, inner = ber.take_integer(body, inner)
    position, inner = ber.take_integer(body, inner)
    return Pdu(data[at], request_id, status, position, ber.take(body, inner, ber.SEQUENCE)[0])


def encode_reply(request_id: int, reply: Reply) -> bytes:
    pairs = zip(reply.oids, reply.values, strict=True)
    bindings = ber.sequence(*(ber.sequence(ber.oid(oid), ber.value(item)) for oid, item in pairs))
    header = ber.integer(request_id) + ber.integer(reply.status) + ber.integer(reply.position)
    return ber.element(RESPONSE, header + bindings)


def community_header(version: int, community: bytes) -> bytes:
    return ber.integer(version) + ber.octets(community)


def parse_community_message(datagram: bytes) -> tuple[int, bytes, Pdu]:
    message, _ = ber.take(datagram, 0, ber.SEQUENCE)
    version, at = ber.take_integer(message)
    community, at = ber.take(message, at, ber.OCTETS)
    return version, community, parse_pdu(message, at)


def message_id(datagram: bytes) -> int:
    """The number that ties a reply to its request: msgID in v3, else the request-id."""
    message, _ = ber.take(datagram, 0, ber.SEQUENCE)
    version, at = ber.take_integer(message)
    if version != V3:
        _, at = ber.take(message, at, ber.OCTETS)
    return ber.take_integer(ber.take(message, at)[0])[0]
