"""Lists a device's interfaces, each under a name that finds it and no other."""

import time
from dataclasses import dataclass

from probes.facts import Link
from probes.polling.resolver import Host
from probes.snmp import mib
from probes.snmp.agent import Agent
from probes.snmp.interfaces import InterfaceTable, Match
from probes.snmp.link import Row
from probes.snmp.reference import ReferenceSession
from probes.snmp.settings import Credentials


@dataclass(frozen=True, slots=True)
class Interface:
    index: int
    names: tuple[str, ...]  # those that are its alone, best first; there may be none
    description: str
    alias: str
    state: Link


async def list_interfaces(host: Host, credentials: Credentials, timeout: float) -> list[Interface]:
    """Raises SnmpError."""
    session = ReferenceSession(host, credentials, timeout)
    try:
        agent = Agent(session, time.monotonic)
        table = await InterfaceTable.read(agent)
        admin = await agent.walk(mib.IF_ADMIN_STATUS)
        oper = await agent.walk(mib.IF_OPER_STATUS)
    finally:
        session.close()

    def finds(name: str, index: int) -> bool:
        found = table.find(name)
        return isinstance(found, Match) and found.index == index

    interfaces = []
    for index in sorted(key[0] for key in oper if len(key) == 1):
        name, description, alias = (column.get(index, "") for column in table.names.values())
        names = tuple(text for text in (name, description, alias) if text and finds(text, index))
        row = Row(index, mib.number(admin.get((index,))), mib.number(oper[index,]), None)
        interfaces.append(Interface(index, names, description, alias, row.state))
    return interfaces
