"""What a subscriber pays for a circuit, and under which tariff."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal


@dataclass(frozen=True, slots=True, kw_only=True)
class Charges:
    """The monthly charges in force from a date."""

    effective: date
    line: Decimal
    addon: Decimal = Decimal(0)
    discount: Decimal = Decimal(0)  # a share of the line charge: 0.07 is 7%


@dataclass(frozen=True, slots=True, kw_only=True)
class Contract:
    """A circuit leased under a tariff between two dates, with its charges."""

    name: str
    circuit: str
    tariff: str
    start: date
    charges: tuple[Charges, ...]  # by date; the first is in force from `start`
    end: date | None = None
    billing_day: int = 1
    tax_rate: Decimal | None = None  # a share: 0.1 is 10%
    readings: tuple[str, ...] = ()  # the readings switched to their alternative, sorted
    carrier_id: str = ""
    members: tuple[str, ...] = ()  # the circuit is down only while all of these are
    baseline_ms: Decimal | None = None  # the round trip agreed for this circuit

    @property
    def circuits(self) -> tuple[str, ...]:
        """Those whose facts are evidence for it."""
        return (self.circuit, *self.members)

    def charges_on(self, day: date) -> Charges:
        return next((c for c in reversed(self.charges) if c.effective <= day), self.charges[0])
