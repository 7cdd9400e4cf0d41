"""An SNMP session made wholly of pysnmp, which the tests compare our own sessions with."""

import asyncio
from typing import Any

from pyasn1.type import univ
from pysnmp.entity.rfc3413 import cmdgen
from pysnmp.hlapi.v3arch import asyncio as hlapi
from pysnmp.hlapi.v3arch.asyncio.lcd import CommandGeneratorLcdConfigurator
from pysnmp.proto import errind, rfc1905

from probes.polling.resolver import Host
from probes.snmp import pdu
from probes.snmp.ber import Absent, Value
from probes.snmp.pdu import Reply, Request
from probes.snmp.session import SnmpError
from probes.snmp.settings import Credentials, reveal
from probes.snmp.transport import locate
from probes.snmp.usm import AUTH_PROTOCOLS, PRIV_PROTOCOLS

_COMMANDS = {
    pdu.GET: cmdgen.GetCommandGenerator,
    pdu.GET_NEXT: cmdgen.NextCommandGeneratorSingleRun,
    pdu.GET_BULK: cmdgen.BulkCommandGeneratorSingleRun,
}


class ReferenceSession:
    def __init__(self, host: Host, credentials: Credentials, timeout: float) -> None:
        self.bulk = credentials.version != "1"
        self.timeout = timeout
        self._host = host
        self._engine = hlapi.SnmpEngine()
        self._context = credentials.context.encode()
        self._peers = CommandGeneratorLcdConfigurator()
        self._identity = _identity(credentials)

    async def ask(self, request: Request) -> Reply:
        _, address = await locate(self._host)
        kind = hlapi.Udp6TransportTarget if ":" in address[0] else hlapi.UdpTransportTarget
        target = await kind.create(address[:2], timeout=self.timeout / 2, retries=1)
        # Below get_cmd and its like, which would load a MIB compiler just to read numbers.
        peer, _ = self._peers.configure(self._engine, self._identity, target, self._context)
        outcome: asyncio.Future[Any] = asyncio.get_running_loop().create_future()

        def answered(_engine: Any, _handle: Any, *result: Any) -> None:
            if not outcome.done():
                outcome.set_result(result[:4])

        bulk = (0, request.repetitions) if request.kind == pdu.GET_BULK else ()
        bindings = [(oid, univ.Null("")) for oid in request.oids]
        _COMMANDS[request.kind]().send_varbinds(
            self._engine, peer, None, self._context, *bulk, bindings, answered
        )
        failure, status, position, found = await outcome
        if isinstance(failure, errind.RequestTimedOut):
            raise SnmpError("timeout", f"no answer in {self.timeout:g} s")
        if failure:
            raise SnmpError("authentication", str(failure))
        oids = tuple(tuple(oid) for oid, _ in found)
        return Reply(
            int(status), int(position), oids, tuple(from_pysnmp(item) for _, item in found)
        )

    def close(self) -> None:
        self._engine.close_dispatcher()


def _identity(credentials: Credentials) -> Any:
    if credentials.version != "3":
        model = pdu.V1 if credentials.version == "1" else pdu.V2C
        return hlapi.CommunityData("circuit-sla", reveal(credentials.community), mpModel=model)
    private = credentials.priv_password is not None
    return hlapi.UsmUserData(
        credentials.user.encode(),
        authKey=reveal(credentials.auth_password),
        authProtocol=AUTH_PROTOCOLS[credentials.auth_protocol],
        privKey=reveal(credentials.priv_password) if private else None,
        privProtocol=PRIV_PROTOCOLS[credentials.priv_protocol] if private else None,
    )


def from_pysnmp(item: Any) -> Value:
    match item:
        case rfc1905.EndOfMibView():
            return Absent.END
        case rfc1905.NoSuchObject() | rfc1905.NoSuchInstance():
            return Absent.INSTANCE
        case univ.Null():
            return None
        case univ.Integer():
            return int(item)
        case univ.ObjectIdentifier():
            return tuple(item)
    return bytes(item)
