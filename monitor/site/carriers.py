"""Which carrier a circuit is leased from, and what that carrier calls it."""

from datetime import datetime
from typing import NamedTuple

from monitor.i18n import Text, untranslated
from monitor.site.inventory import Inventory, Lease


class Carried(NamedTuple):
    """A circuit's carrier and the carrier's id for it. Each is blank if it is not known."""

    carrier: Text
    carrier_id: str


def leases_at(inventory: Inventory, circuit: str, instant: datetime) -> list[Lease]:
    return [each for each in inventory.leases_of(circuit) if each.account.service.holds(instant)]


def carried_by(
    inventory: Inventory, circuit: str, instant: datetime, contract: str = ""
) -> Carried:
    """The carrier under `contract` if one is named, or else the one that served at `instant`."""
    named = inventory.leases.get(contract)
    leases = [named] if named else leases_at(inventory, circuit, instant)
    listed = inventory.circuits[circuit].carrier_id if circuit in inventory.circuits else ""
    if not leases:
        return Carried(untranslated(""), listed)
    lease = min(leases, key=lambda each: (not each.contract.carrier_id, each.contract.name))
    return Carried(lease.tariff.heading.carrier, lease.contract.carrier_id or listed)
