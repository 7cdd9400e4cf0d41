"""The subset of BER that SNMP uses (RFC 3417 section 8): definite lengths and one-byte tags."""

from enum import Enum
from functools import lru_cache

INTEGER, OCTETS, NULL, OID, SEQUENCE = 0x02, 0x04, 0x05, 0x06, 0x30
TIME_TICKS = 0x43
NO_SUCH_OBJECT, NO_SUCH_INSTANCE, END_OF_VIEW = 0x80, 0x81, 0x82
_UNSIGNED = frozenset({0x41, 0x42, TIME_TICKS, 0x46})  # counters, gauges and ticks
_LONGEST_OID = 640  # bytes: 128 arcs of 32 bits


class Absent(Enum):
    """What an agent sends in place of a value: no such object, or the end of its MIB."""

    INSTANCE = NO_SUCH_INSTANCE
    END = END_OF_VIEW


class Ticks(int):
    """Marks a number to be written as TimeTicks."""


Oid = tuple[int, ...]
Value = int | bytes | Oid | Absent | None


class MalformedError(ValueError):
    """The bytes are not a well-formed SNMP message."""


def element(tag: int, body: bytes) -> bytes:
    size = len(body)
    if size < 0x80:
        return bytes((tag, size)) + body
    if size < 0x100:
        return bytes((tag, 0x81, size)) + body
    return bytes((tag, 0x82, size >> 8, size & 0xFF)) + body


def sequence(*parts: bytes) -> bytes:
    return element(SEQUENCE, b"".join(parts))


def octets(body: bytes) -> bytes:
    return element(OCTETS, body)


def integer(number: int, tag: int = INTEGER) -> bytes:
    size = (number if number >= 0 else ~number).bit_length() // 8 + 1
    return bytes((tag, size)) + number.to_bytes(size, signed=True)


# A site's devices have mostly the same OIDs, so the two caches save both time and memory.
@lru_cache(maxsize=1 << 15)
def oid(arcs: Oid) -> bytes:
    body = bytearray()
    for arc in (arcs[0] * 40 + arcs[1], *arcs[2:]):
        for shift in range((arc.bit_length() - 1) // 7 * 7, 0, -7):
            body.append(arc >> shift & 0x7F | 0x80)
        body.append(arc & 0x7F)
    return element(OID, bytes(body))


@lru_cache(maxsize=1 << 15)
def parse_oid(body: bytes) -> Oid:
    if not 0 < len(body) <= _LONGEST_OID or body[-1] & 0x80:
        raise MalformedError("an OID is empty, cut short or too long")
    arcs, arc = [], 0
    for byte in body:
        arc = arc << 7 | byte & 0x7F
        if byte < 0x80:
            arcs.append(arc)
            arc = 0
    first = min(arcs[0] // 40, 2)
    return (first, arcs[0] - first * 40, *arcs[1:])


def value(item: Value) -> bytes:
    match item:
        case Ticks():
            return integer(item, TIME_TICKS)
        case int():
            return integer(item)
        case bytes():
            return octets(item)
        case tuple():
            return oid(item)
        case Absent():
            return bytes((item.value, 0))
        case None:
            return bytes((NULL, 0))


def parse_value(tag: int, body: bytes) -> Value:
    if tag == INTEGER or tag in _UNSIGNED:
        if not 0 < len(body) <= 9:
            raise MalformedError("a number is empty or too long")
        # Some agents leave out the zero byte that keeps a large unsigned number positive.
        return int.from_bytes(body, signed=tag == INTEGER)
    if tag == OID:
        return parse_oid(body)
    if tag in (NO_SUCH_OBJECT, NO_SUCH_INSTANCE):
        return Absent.INSTANCE
    if tag == END_OF_VIEW:
        return Absent.END
    return None if tag == NULL else body


def take(data: bytes, at: int = 0, expected: int | None = None) -> tuple[bytes, int]:
    """The body of the element that starts at `at`, and where the next one starts."""
    try:
        tag, size = data[at], data[at + 1]
    except IndexError:
        raise MalformedError("an element is missing") from None
    if expected is not None and tag != expected:
        raise MalformedError(f"tag {tag:#x} stands where {expected:#x} belongs")
    start = at + 2
    if size & 0x80:
        if not 0x80 < size <= 0x84:
            raise MalformedError("a length is indefinite or too long")
        start += size & 0x7F
        size = int.from_bytes(data[at + 2 : start])
    end = start + size
    if end > len(data):
        raise MalformedError("an element is cut short")
    return data[start:end], end


def take_integer(data: bytes, at: int = 0) -> tuple[int, int]:
    body, end = take(data, at, INTEGER)
    if not 0 < len(body) <= 5:
        raise MalformedError("a number is empty or too long")
    return int.from_bytes(body, signed=True), end
