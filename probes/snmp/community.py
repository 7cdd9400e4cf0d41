"""Polling over v1 and v2c."""

from functools import partial

from probes.polling.resolver import Host
from probes.snmp import ber, pdu
from probes.snmp.pdu import Reply, Request
from probes.snmp.session import SnmpError
from probes.snmp.settings import Credentials, reveal
from probes.snmp.transport import Transport, locate


class CommunitySession:
    """An SNMP v1 or v2c session with one agent."""

    def __init__(
        self, transport: Transport, host: Host, credentials: Credentials, timeout: float
    ) -> None:
        self.bulk = credentials.version != "1"
        self.timeout = timeout
        self._transport = transport
        self._host = host
        self._version = pdu.V2C if self.bulk else pdu.V1
        self._community = reveal(credentials.community)
        self._header = pdu.community_header(self._version, self._community)

    async def ask(self, request: Request) -> Reply:
        endpoint = await locate(self._host)
        request_id = self._transport.new_id()
        message = ber.element(ber.SEQUENCE, self._header + request.encode(request_id))
        read = partial(self._read, request)
        return await self._transport.exchange(endpoint, request_id, message, read, self.timeout)

    def _read(self, request: Request, datagram: bytes) -> Reply:
        version, community, reply = pdu.parse_community_message(datagram)
        if version != self._version or community != self._community:
            raise SnmpError("authentication", "the reply has another version or community")
        if reply.kind != pdu.RESPONSE:
            raise ber.MalformedError("it is not a response")
        return request.read(reply)
