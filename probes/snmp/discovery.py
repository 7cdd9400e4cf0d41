"""Lists a device's interfaces, each under a name that finds it and no other."""

import time
from dataclasses import dataclass

from probes.facts import Link
from probes.polling.resolver import Host
from probes.snmp import mib
from probes.snmp.agent import Agent
from probes.snmp.interfaces import InterfaceTable, Match
from probes.snmp.poller import connect
from probes.snmp.settings import Credentials
from probes.snmp.status import InterfaceRow
from probes.snmp.transport import Transport


@dataclass(frozen=True, slots=True)
class Interface:
    """One interface of a device, as `discover` lists it."""

    index: int
    names: tuple[str, ...]  # those that are its alone, best first; there may be none
    description: str
    alias: str
    state: Link


async def list_interfaces(host: Host, credentials: Credentials, timeout: float) -> list[Interface]:
    """Walks a device's interfaces with the client that polls use, or raises SnmpError."""
    transport = Transport()
    try:
        agent = Agent(connect(transport, host, credentials, timeout), time.monotonic)
        table = await InterfaceTable.read(agent)
        admin = await agent.walk(mib.IF_ADMIN_STATUS)
        oper = await agent.walk(mib.IF_OPER_STATUS)
    finally:
        transport.close()

    def finds(name: str, index: int) -> bool:
        found = table.find(name)
        return isinstance(found, Match) and found.index == index

    interfaces = []
    for index in sorted(key[0] for key in oper if len(key) == 1):
        name, description, alias = (column.get(index, "") for column in table.names.values())
        names = tuple(text for text in (name, description, alias) if text and finds(text, index))
        row = InterfaceRow(index, mib.number(admin.get((index,))), mib.number(oper[index,]), None)
        interfaces.append(Interface(index, names, description, alias, row.state()))
    return interfaces
