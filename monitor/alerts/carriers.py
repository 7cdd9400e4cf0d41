"""Adds to an alert whom to call, and which circuit id to give them."""

from collections.abc import Sequence
from dataclasses import replace

from monitor.alerts.alert import Alert
from monitor.i18n import Text, listed
from monitor.site.carriers import carried_by
from monitor.site.inventory import Inventory
from probes.circuit import Circuit

_MOST_IDS = 20


def with_carrier(alert: Alert, inventory: Inventory, circuits: Sequence[Circuit] = ()) -> Alert:
    """`circuits` are those of the device or remote probe, if the alert is about one."""
    names = [alert.circuit] if alert.circuit else [circuit.name for circuit in circuits]
    found = [carried_by(inventory, name, alert.started_at, alert.contract) for name in names]
    carriers: list[Text] = sorted({each.carrier for each in found}, key=lambda text: text.en)
    ids = sorted({each.carrier_id for each in found} - {""})
    return replace(
        alert,
        carrier=listed(carrier for carrier in carriers if carrier.en),
        carrier_id=", ".join(ids[:_MOST_IDS]),
    )
