"""Receives traps and informs through pysnmp, from polled devices with their own credentials."""

import asyncio
import hmac
import socket
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

import structlog
from pyasn1.codec.ber import decoder, encoder
from pyasn1.type.univ import OctetString
from pysnmp.carrier.asyncio.dgram.udp import DOMAIN_NAME
from pysnmp.entity import config
from pysnmp.entity.engine import SnmpEngine
from pysnmp.entity.rfc3413.ntfrcv import NotificationReceiver
from pysnmp.proto.api import v1, v2c

from probes.parsing.problems import InputError
from probes.polling.stats import Stats
from probes.snmp import ber, pdu
from probes.snmp.device import Device
from probes.snmp.settings import Credentials, reveal
from probes.snmp.usm import AUTH_PROTOCOLS, PRIV_PROTOCOLS, Keys
from probes.snmp.v3 import AUTH, PRIV, REPORTABLE, Envelope

log = structlog.get_logger()

# Fixed, since some routers must be told the engine id of whoever receives their informs.
ENGINE_ID = bytes.fromhex("8000000004") + b"circuit-sla"

_TRAP_OID = (1, 3, 6, 1, 6, 3, 1, 1, 4, 1, 0)
# coldStart, warmStart, linkDown and linkUp. Polling on authenticationFailure could never end.
_WORTH_A_POLL = {(1, 3, 6, 1, 6, 3, 1, 1, 5, number) for number in (1, 2, 3, 4)}
_MOST_LOGGED = 100  # refused senders

Send = Callable[[bytes], None]


class RefusedError(Exception):
    """A datagram is not a trap or inform from a polled device. The text says why."""


class TrapReceiver:
    """Listens for traps and informs, and asks for a poll of the device that sent one."""

    def __init__(
        self, address: tuple[str, int], confirm: Callable[[Device], None], stats: Stats
    ) -> None:
        self.address = address
        self._confirm = confirm
        self._stats = stats
        self._by_address: dict[str, list[Device]] = {}
        self._by_name: list[Device] = []
        self._users: dict[Credentials, _User] = {}
        self._logged: set[str] = set()
        self._socket = _bind(address)
        asyncio.get_running_loop().add_reader(self._socket, self._readable)

    def admit(self, devices: Iterable[Device]) -> None:
        self._by_address, self._by_name, in_use = {}, [], set()
        for device in devices:
            in_use.add(device.credentials)
            if device.host.literal and device.host.endpoint:
                self._by_address.setdefault(device.host.endpoint.address[0], []).append(device)
            else:
                self._by_name.append(device)
        self._users = {key: user for key, user in self._users.items() if key in in_use}

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._socket)
        self._socket.close()

    def _readable(self) -> None:
        try:
            datagram, source = self._socket.recvfrom(65535)
        except OSError:
            return
        sender = source[0].removeprefix("::ffff:")
        try:
            self._receive(datagram, sender, partial(self._send, source))
        except RefusedError as refusal:
            self._stats.traps_refused += 1
            if sender not in self._logged and len(self._logged) < _MOST_LOGGED:
                self._logged.add(sender)
                log.warning("trap refused", sender=sender, reason=str(refusal))

    def _send(self, address: Any, message: bytes) -> None:
        with suppress(OSError):  # the sender of an inform tries again
            self._socket.sendto(message, address)

    def _receive(self, datagram: bytes, sender: str, send: Send) -> None:
        devices = self._by_address.get(sender, []) + [
            device
            for device in self._by_name
            if device.host.endpoint and device.host.endpoint.address[0] == sender
        ]
        refusal = RefusedError("no polled device has this address")
        for credentials in dict.fromkeys(device.credentials for device in devices):
            try:
                worth_a_poll = self._open(credentials, datagram, send)
            except RefusedError as error:
                refusal = error
                continue
            if worth_a_poll is not None:
                self._stats.traps += 1
            for device in devices:
                if worth_a_poll and device.credentials == credentials:
                    self._confirm(device)
            return
        raise refusal

    def _open(self, credentials: Credentials, datagram: bytes, send: Send) -> bool | None:
        """Checks and decodes a datagram, and returns whether it tells of a link or a restart.

        Returns None if it only prepares a v3 inform.
        """
        try:
            version, _ = ber.take_integer(ber.take(datagram, 0, ber.SEQUENCE)[0])
            if (version == pdu.V3) != (credentials.version == "3"):
                raise RefusedError("the device is polled with another version of SNMP")
            if version != pdu.V3:
                return _open_with_community(credentials, version, datagram, send)
            if credentials not in self._users:
                self._users[credentials] = _User(credentials)
            return self._users[credentials].open(datagram, send)
        except RefusedError:
            raise
        except Exception:
            # pyasn1 raises many kinds of error on bad bytes, and their text may quote a community.
            raise RefusedError("it is malformed, or has a wrong digest") from None


def _bind(address: tuple[str, int]) -> socket.socket:
    host, port = address
    sock = None
    try:
        sock = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
        sock.bind(address)
    except OSError as error:
        if sock is not None:
            sock.close()
        fix = (
            "grant CAP_NET_BIND_SERVICE, or use a port above 1023"
            if isinstance(error, PermissionError)
            else "use an address of this host, and a port that nothing else listens on"
        )
        what = f"cannot listen on {host} port {port}: {error.strerror}"
        raise InputError.of("snmp.traps", what, fix) from None
    sock.setblocking(False)
    return sock


def _worth_a_poll(bindings: Iterable[tuple[Any, Any]]) -> bool:
    return any(tuple(oid) == _TRAP_OID and tuple(value) in _WORTH_A_POLL for oid, value in bindings)


def _open_with_community(
    credentials: Credentials, version: int, datagram: bytes, send: Send
) -> bool:
    api = v1 if version == pdu.V1 else v2c
    message, _ = decoder.decode(datagram, asn1Spec=api.Message())
    community = bytes(api.apiMessage.get_community(message))
    if not hmac.compare_digest(community, reveal(credentials.community)):
        raise RefusedError("it has another community than the one the device is polled with")
    body = api.apiMessage.get_pdu(message)
    if body.tagSet == v1.TrapPDU.tagSet:
        # In v1, the same four traps are the generic traps 0 to 3.
        return int(v1.apiTrapPDU.get_generic_trap(body)) < len(_WORTH_A_POLL)
    if body.tagSet not in (v2c.SNMPv2TrapPDU.tagSet, v2c.InformRequestPDU.tagSet):
        raise RefusedError("it is neither a trap nor an inform")
    bindings = v2c.apiPDU.get_varbinds(body)
    if body.tagSet == v2c.InformRequestPDU.tagSet:
        response = v2c.apiMessage.get_response(message)
        v2c.apiPDU.set_varbinds(v2c.apiMessage.get_pdu(response), bindings)
        send(encoder.encode(response))
    return _worth_a_poll(bindings)


class _User:
    """Decodes the v3 traps and informs of one set of credentials, in a pysnmp engine.

    Each set has its own engine, since two sets may have the same user name. This class stands in as
    that engine's transport dispatcher, so that the sender is checked first.
    """

    def __init__(self, credentials: Credentials) -> None:
        self._credentials = credentials
        self._level = AUTH | (PRIV if credentials.priv_password else 0)
        self._keys: dict[bytes, Keys] = {}
        self._outbox: list[bytes] = []
        self._inbox: list[bool] = []
        self._engine = engine = SnmpEngine()
        engine.transport_dispatcher = self
        # Given an id, the constructor would count boots in a file under /tmp. Senders need only
        # that the count never goes back.
        identity, boots = engine.get_mib_builder().import_symbols(
            "__SNMP-FRAMEWORK-MIB", "snmpEngineID", "snmpEngineBoots"
        )
        engine.snmpEngineID = identity.syntax = identity.syntax.clone(ENGINE_ID)
        boots.syntax = boots.syntax.clone(max(1, int(time.time()) - 1_700_000_000))
        NotificationReceiver(engine, self._notified)

    def open(self, datagram: bytes, send: Send) -> bool | None:
        envelope = Envelope.parse(datagram)
        level = envelope.flags & (AUTH | PRIV)
        if envelope.engine_id or level:  # else a sender of informs is discovering our engine
            if envelope.user != self._credentials.user.encode() or not level:
                raise RefusedError(
                    "it has another user than the device is polled with, or no digest"
                )
            self._authenticate(envelope, datagram)
            # RFC 3414 section 4 has a sender ask for the time unencrypted.
            if level != self._level and (envelope.boots or envelope.engine_id != ENGINE_ID):
                raise RefusedError("it has another security level than the device is polled with")

        self._inbox, self._outbox = [], []
        engine = self._engine
        engine.message_dispatcher.receive_message(engine, DOMAIN_NAME, ("", 0), datagram)
        for model in (
            *engine.security_models.values(),
            *engine.message_processing_subsystems.values(),
        ):
            model.receive_timer_tick(engine, 0)  # lets their caches expire
        for message in self._outbox:
            send(message)
        if self._inbox and level == self._level:
            return self._inbox[0]
        if self._outbox and envelope.flags & REPORTABLE:
            return None
        raise RefusedError("it cannot be decrypted, or is neither a trap nor an inform")

    def _authenticate(self, envelope: Envelope, datagram: bytes) -> None:
        """Verifies the digest, and only then tells pysnmp of the engine that it is signed for."""
        credentials, engine_id = self._credentials, envelope.engine_id
        keys = self._keys.get(engine_id) or Keys(credentials, engine_id)
        keys.verify(datagram, envelope.digest)
        if engine_id not in self._keys:
            config.add_v3_user(
                self._engine,
                credentials.user.encode(),
                AUTH_PROTOCOLS[credentials.auth_protocol],
                keys.auth_key,
                PRIV_PROTOCOLS[credentials.priv_protocol]
                if keys.priv_key
                else config.USM_PRIV_NONE,
                keys.priv_key,
                securityEngineId=OctetString(engine_id),
                authKeyType=config.USM_KEY_TYPE_LOCALIZED,
                privKeyType=config.USM_KEY_TYPE_LOCALIZED,
            )
            self._keys[engine_id] = keys

    def _notified(
        self, _engine: Any, _state: Any, _id: Any, _name: Any, bindings: Any, _: Any
    ) -> None:
        self._inbox.append(_worth_a_poll(bindings))

    def send_message(self, message: bytes, *_: Any) -> None:
        self._outbox.append(bytes(message))

    def get_timer_resolution(self) -> float:
        return 1.0
