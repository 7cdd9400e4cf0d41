"""Polling over v3 (RFC 3412 section 6, RFC 3414).

What is known of the agent's engine is kept for each device. An SnmpEngine keeps it by engine id,
so that routers cloned from one configuration would put each other out of the time window.
"""

import time
from functools import partial
from typing import NamedTuple

from probes.polling.resolver import Endpoint, Host
from probes.snmp import ber, pdu
from probes.snmp.pdu import Reply, Request
from probes.snmp.session import SnmpError
from probes.snmp.settings import Credentials
from probes.snmp.transport import Transport, locate
from probes.snmp.usm import Keys

AUTH, PRIV, REPORTABLE = 1, 2, 4
_USM = 3
_LARGEST_MESSAGE = 65507
_LARGEST_COUNT = (1 << 31) - 1

_USM_STATS = (1, 3, 6, 1, 6, 3, 15, 1, 1)
_OUT_OF_STEP = {(*_USM_STATS, 2, 0), (*_USM_STATS, 4, 0)}  # time window, engine id
_REFUSALS: dict[ber.Oid, str] = {
    (*_USM_STATS, 1, 0): "the agent wants another security level; check priv_password",
    (*_USM_STATS, 3, 0): "the agent does not know the user",
    (*_USM_STATS, 5, 0): "the agent refused the digest; check auth_protocol and auth_password",
    (*_USM_STATS, 6, 0): "the agent cannot decrypt; check priv_protocol and priv_password",
}
_DISCOVERY = Request(pdu.GET, ())


class Envelope(NamedTuple):
    """An SNMPv3 message: its header and security parameters, around the scoped PDU."""

    message_id: int
    flags: int
    engine_id: bytes
    boots: int
    time: int
    user: bytes
    digest: bytes
    salt: bytes
    scoped: bytes  # the whole element: a ScopedPDU, or an octet string of its cipher text

    def encode(self) -> bytes:
        header = ber.sequence(
            ber.integer(self.message_id),
            ber.integer(_LARGEST_MESSAGE),
            ber.octets(bytes((self.flags,))),
            ber.integer(_USM),
        )
        security = ber.sequence(
            ber.octets(self.engine_id),
            ber.integer(self.boots),
            ber.integer(self.time),
            *map(ber.octets, (self.user, self.digest, self.salt)),
        )
        return ber.sequence(ber.integer(pdu.V3), header, ber.octets(security), self.scoped)

    def sign(self, keys: Keys) -> bytes:
        """Encodes the message with its digest.

        The digest is placed by its offset. pysnmp looks for the first run of zeros instead, and an
        engine id can hold one.
        """
        blank = self._replace(digest=keys.blank_digest).encode()
        end = len(blank) - len(self.scoped) - len(ber.octets(self.salt))
        return blank[: end - len(keys.blank_digest)] + keys.digest(blank) + blank[end:]

    @classmethod
    def parse(cls, datagram: bytes) -> "Envelope":
        message, _ = ber.take(datagram, 0, ber.SEQUENCE)
        version, at = ber.take_integer(message)
        header, at = ber.take(message, at, ber.SEQUENCE)
        wrapped, at = ber.take(message, at, ber.OCTETS)
        scoped = message[at:]

        message_id, at = ber.take_integer(header)
        _, at = ber.take_integer(header, at)
        flags, at = ber.take(header, at, ber.OCTETS)
        model, _ = ber.take_integer(header, at)
        if (
            version != pdu.V3
            or model != _USM
            or len(flags) != 1
            or flags[0] & (AUTH | PRIV) == PRIV
        ):
            raise ber.MalformedError("it is not a v3 USM message")

        security, _ = ber.take(wrapped, 0, ber.SEQUENCE)
        engine_id, at = ber.take(security, 0, ber.OCTETS)
        boots, at = ber.take_integer(security, at)
        seconds, at = ber.take_integer(security, at)
        user, at = ber.take(security, at, ber.OCTETS)
        digest, at = ber.take(security, at, ber.OCTETS)
        salt, _ = ber.take(security, at, ber.OCTETS)
        if len(engine_id) > 32 or not all(0 <= n <= _LARGEST_COUNT for n in (boots, seconds)):
            raise ber.MalformedError("the engine's id, boots or time is out of range")
        return cls(message_id, flags[0], engine_id, boots, seconds, user, digest, salt, scoped)


class UserSession:
    """An SNMPv3 session with one agent, which learns the agent's engine id and time."""

    bulk = True

    def __init__(
        self, transport: Transport, host: Host, credentials: Credentials, timeout: float
    ) -> None:
        self.timeout = timeout
        self.engine_id = b""
        self._transport = transport
        self._host = host
        self._credentials = credentials
        self._user = credentials.user.encode()
        self._context = credentials.context.encode()
        self._level = AUTH | (PRIV if credentials.priv_password else 0)
        self._keys: Keys | None = None
        self._in_step = False
        self._boots = 0
        self._booted_at = 0.0

    async def ask(self, request: Request) -> Reply:
        endpoint = await locate(self._host)
        discovered = not self._in_step
        if discovered:
            await self._exchange(endpoint, _DISCOVERY, None)
        try:
            # A report may correct the engine id, and a second one the time.
            for _ in range(3):
                if (reply := await self._exchange(endpoint, request, self._keys)) is not None:
                    self._in_step = True
                    return reply
            raise SnmpError("authentication", "the agent keeps refusing its own engine id or time")
        except SnmpError as error:
            self._in_step = False
            if error.kind == "timeout" and discovered:
                # net-snmp, for one, says nothing to a request that it cannot decrypt.
                reason = "the agent answers only discovery; check priv_protocol and priv_password"
                raise SnmpError("authentication", reason) from None
            raise

    async def _exchange(
        self, endpoint: Endpoint, request: Request, keys: Keys | None
    ) -> Reply | None:
        """The reply, or None if the agent told its engine id or time instead."""
        number = self._transport.new_id()
        message = self._encode(number, request, keys)
        read = partial(self._read, request, keys)
        outcome = await self._transport.exchange(endpoint, number, message, read, self.timeout)
        if isinstance(outcome, str):
            raise SnmpError("authentication", outcome)
        return outcome

    def _encode(self, number: int, request: Request, keys: Keys | None) -> bytes:
        if keys is None:
            scoped = ber.sequence(ber.octets(b""), ber.octets(b""), request.encode(number))
            return Envelope(number, REPORTABLE, b"", 0, 0, b"", b"", b"", scoped).encode()
        engine, boots, salt = self.engine_id, self._boots, b""
        seconds = min(int(time.monotonic() - self._booted_at), _LARGEST_COUNT)
        scoped = ber.sequence(ber.octets(engine), ber.octets(self._context), request.encode(number))
        if self._level & PRIV:
            sealed, salt = keys.encrypt(boots, seconds, scoped)
            scoped = ber.octets(sealed)
        flags = self._level | REPORTABLE
        envelope = Envelope(number, flags, engine, boots, seconds, self._user, b"", salt, scoped)
        return envelope.sign(keys)

    def _read(self, request: Request, keys: Keys | None, datagram: bytes) -> Reply | str | None:
        envelope = Envelope.parse(datagram)
        scoped = envelope.scoped
        if envelope.flags & AUTH:
            if keys is None or (envelope.engine_id, envelope.user) != (self.engine_id, self._user):
                raise SnmpError("authentication", "the reply is from another engine or user")
            keys.verify(datagram, envelope.digest)
            if envelope.flags & self._level & PRIV:
                sealed, _ = ber.take(scoped, 0, ber.OCTETS)
                scoped = keys.decrypt(envelope.boots, envelope.time, envelope.salt, sealed)
        body, _ = ber.take(scoped, 0, ber.SEQUENCE)
        _, at = ber.take(body, 0, ber.OCTETS)
        _, at = ber.take(body, at, ber.OCTETS)
        reply = pdu.parse_pdu(body, at)

        if reply.kind == pdu.REPORT:
            oids, _ = pdu.parse_bindings(reply.bindings)
            if keys is not None and _OUT_OF_STEP.isdisjoint(oids):
                known = (_REFUSALS[oid] for oid in oids if oid in _REFUSALS)
                return next(known, "the agent refused the request; check the user and context")
            self._follow(envelope)
            return None
        if envelope.flags & (AUTH | PRIV) != self._level:
            raise SnmpError("authentication", "the reply is less protected than the request")
        if reply.kind != pdu.RESPONSE or reply.request_id != envelope.message_id:
            raise ber.MalformedError("it is not a response to the request")
        self._follow(envelope)
        return request.read(reply)

    def _follow(self, envelope: Envelope) -> None:
        """Adopts the agent's engine id, boot count and time, even if the count went back.

        It does go back after a factory reset. Accepting that lets no replay in: a response counts
        only under a digest of this request's random id.
        """
        if not envelope.engine_id:
            raise ber.MalformedError("it has no engine id")
        if envelope.engine_id != self.engine_id:
            self.engine_id = envelope.engine_id
            self._keys = Keys(self._credentials, envelope.engine_id)
        self._boots, self._booted_at = envelope.boots, time.monotonic() - envelope.time
