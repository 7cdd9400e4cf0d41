"""How a carrier's published figures are written, and which circuits they are for."""

from collections.abc import Sequence
from decimal import Decimal

from monitor.i18n import format_decimal
from monitor.rating.period import Month
from monitor.site.inventory import Inventory
from probes.parsing.amounts import parse_rtt, parse_share
from probes.parsing.problems import InputError, suggest
from probes.parsing.text import BadValueError


def circuits_meant(
    inventory: Inventory, month: Month, circuits: Sequence[str], tariff: str | None
) -> set[tuple[str, str]]:
    """The circuits that the figures are for, each with the tariff that they belong to."""
    named = set(inventory.circuits_named(circuits))
    if not named and not tariff:
        raise InputError.of("published", "names no circuit", "give --circuit or --tariff")
    leases = [
        each for each in inventory.serving(month) if not named or each.contract.circuit in named
    ]
    if tariff:
        used = {lease.tariff.id for lease in leases}
        leases = [lease for lease in leases if lease.tariff.id == tariff]
        others = sorted(named - {lease.contract.circuit for lease in leases})
        if others or not leases:
            whose = f" of {others[0]}" if others else ""
            what = f"no contract{whose} is on {tariff!r} in {month}"
            raise InputError.of("--tariff", what, suggest(tariff, used))
    found: dict[str, str] = {}
    for contract, terms in leases:
        carrier = terms.heading.carrier.en
        if found.setdefault(contract.circuit, carrier) != carrier:
            what = f"{contract.circuit} has more than one carrier in {month}"
            raise InputError.of("--circuit", what, "say whose figures they are with --tariff")
    unpriced = {(name, "") for name in named - found.keys()}
    return unpriced | {(contract.circuit, contract.tariff) for contract, _ in leases}


def parse_milliseconds(text: str) -> Decimal:
    try:
        return Decimal(format_decimal(Decimal(parse_rtt(text)).scaleb(-6)))
    except BadValueError as error:
        # A published figure, unlike a sample, is never a loss.
        raise ValueError(error.fix.partition("; blank")[0]) from None


def parse_percent(text: str) -> Decimal:
    advice, text = "write a percentage up to 100, such as 99.95%", text.strip()
    digits = text.rstrip("%％")
    try:
        value = Decimal(format_decimal(parse_share(f"{digits}%") * 100))
    except ValueError:
        raise ValueError(advice) from None
    # 0.9995 meant as a share would earn the whole month's charge.
    if value <= 1 and digits == text:
        raise ValueError(advice)
    return value


def parse_loss(text: str) -> Decimal:
    """Reads a percentage. A bare 0.3 is 0.3%, as carriers write it."""
    try:
        return Decimal(format_decimal(parse_share(text.strip().rstrip("%％") + "%") * 100))
    except ValueError:
        raise ValueError("write the percentage that was lost, such as 0.3%") from None
