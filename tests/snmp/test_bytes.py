"""Our own BER against pysnmp's, and against damaged input."""

from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st
from pyasn1.codec.ber import decoder, encoder
from pysnmp.proto.api import v2c

from probes.polling.resolver import Host
from probes.snmp import ber, pdu
from probes.snmp.ber import Absent, MalformedError, Ticks
from probes.snmp.pdu import Reply, Request
from probes.snmp.session import SnmpError
from probes.snmp.settings import Credentials
from probes.snmp.transport import Transport
from probes.snmp.usm import Keys
from probes.snmp.v3 import AUTH, PRIV, Envelope, UserSession
from tests.snmp.reference import from_pysnmp

oids = st.lists(st.integers(0, 2**32 - 1), max_size=12).map(lambda arcs: (1, 3, *arcs))
values = st.one_of(
    st.integers(-(2**31), 2**31 - 1),
    st.integers(0, 2**32 - 1).map(Ticks),
    st.binary(max_size=300),
    oids,
    st.sampled_from([None, *Absent]),
)
replies = st.lists(st.tuples(oids, values), max_size=8).map(
    lambda pairs: Reply(0, 0, tuple(o for o, _ in pairs), tuple(v for _, v in pairs))
)
damage = st.lists(
    st.tuples(st.integers(0, 10_000), st.integers(0, 2), st.binary(max_size=2)),
    min_size=1,
    max_size=3,
)


def message(body):
    return ber.sequence(pdu.community_header(pdu.V2C, b"public"), body)


def damaged(data, edits):
    for position, length, replacement in edits:
        at = position % (len(data) + 1)
        data = data[:at] + replacement + data[at + length :]
    return data


@given(st.lists(oids, max_size=41), st.integers(0, 2**31 - 1))
def test_a_request_is_byte_for_byte_what_pysnmp_would_send(names, request_id):
    body = v2c.GetRequestPDU()
    v2c.apiPDU.set_defaults(body)
    v2c.apiPDU.set_request_id(body, request_id)
    v2c.apiPDU.set_varbinds(body, [(name, v2c.null) for name in names])
    assert Request(pdu.GET, names).encode(request_id) == encoder.encode(body)


@given(replies)
def test_a_reply_reads_the_same_to_us_and_to_pysnmp(reply):
    datagram = message(pdu.encode_reply(7, reply))
    theirs, _ = decoder.decode(datagram, asn1Spec=v2c.Message())
    bindings = v2c.apiPDU.get_varbinds(v2c.apiMessage.get_pdu(theirs))
    assert tuple(from_pysnmp(value) for _, value in bindings) == reply.values
    assert tuple(tuple(oid) for oid, _ in bindings) == reply.oids
    assert pdu.message_id(datagram) == 7
    assert Request(pdu.GET, ()).read(pdu.parse_community_message(datagram)[2]) == reply


@given(st.lists(replies, min_size=1, max_size=3), st.lists(st.integers(0, 2), max_size=8), damage)
def test_the_remembered_reply_never_stands_in_for_another(choices, order, edits):
    request = Request(pdu.GET, ())
    for choice in order:
        reply = choices[choice % len(choices)]
        good = pdu.parse_pdu(pdu.encode_reply(1, reply))
        with suppress(MalformedError):
            request.read(good._replace(bindings=damaged(good.bindings, edits)))
        assert request.read(good) == reply


@settings(max_examples=500)
@given(replies, damage)
def test_damaged_bytes_are_read_or_refused_and_nothing_else(reply, edits):
    datagram = damaged(message(pdu.encode_reply(7, reply)), edits)
    with suppress(MalformedError):
        pdu.message_id(datagram)
    with suppress(MalformedError):
        Envelope.parse(datagram)
    with suppress(MalformedError):
        Request(pdu.GET, ()).read(pdu.parse_community_message(datagram)[2])


def test_a_length_in_long_form_is_accepted_however_small():
    assert ber.take(b"\x04\x82\x00\x02hi!") == (b"hi", 6)


ENGINE = b"\x80\x00\x1f\x88\x04test"
USER = Credentials(version="3", user="noc", auth_password="password1", priv_password="password2")
KEYS = Keys(USER, ENGINE)
TRUTH = Reply(0, 0, ((1, 3, 6),), (1,))


def v3_reply(flags=AUTH | PRIV, user=b"noc", request_id=7):
    scoped = ber.sequence(ber.octets(ENGINE), ber.octets(b""), pdu.encode_reply(request_id, TRUTH))
    salt = b""
    if flags & PRIV:
        sealed, salt = KEYS.encrypt(1, 2, scoped)
        scoped = ber.octets(sealed)
    envelope = Envelope(7, flags, ENGINE, 1, 2, user, b"", salt, scoped)
    return envelope.sign(KEYS) if flags & AUTH else envelope.encode()


def believed(datagram):
    session = UserSession(Transport(), Host("127.0.0.1"), USER, 1)
    session.engine_id = ENGINE
    with suppress(MalformedError, SnmpError):
        return isinstance(session._read(Request(pdu.GET, ()), KEYS, datagram), Reply)
    return False


def test_no_single_bit_of_a_v3_reply_can_change_unnoticed():
    good = v3_reply()
    assert believed(good)
    for at in range(len(good)):
        for bit in range(8):
            assert not believed(good[:at] + bytes([good[at] ^ 1 << bit]) + good[at + 1 :])


@settings(max_examples=300)
@given(damage)
def test_a_damaged_v3_reply_is_never_believed(edits):
    good = v3_reply()
    datagram = damaged(good, edits)
    assert believed(datagram) == (datagram == good)


def test_a_v3_reply_with_less_protection_or_for_someone_else_is_not_believed():
    assert not believed(v3_reply(flags=0))
    assert not believed(v3_reply(flags=AUTH))
    assert not believed(v3_reply(user=b""))
    assert not believed(v3_reply(request_id=8))
