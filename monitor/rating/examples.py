"""Prices a tariff's own worked examples, and says which come out otherwise."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from monitor.i18n import floored
from monitor.rating.basis import Basis
from monitor.rating.contract import Charges, Contract
from monitor.rating.period import Month
from monitor.rating.rate import rate
from monitor.rating.statement import Statement
from monitor.tariffs.examples import Example, ExampleOutage
from monitor.tariffs.quantities import Quantity
from monitor.tariffs.tariff import Tariff
from monitor.timeline.evidence import Evidence
from monitor.timeline.spans import length_of
from probes.facts import Hold, Published, Ticket
from probes.parsing.problems import InputError, Problem, suggest

_NAME = "example"
_MONTHS_BEFORE = 36
_LONG_AFTER = datetime(2400, 1, 1, tzinfo=UTC)


def failed_examples(tariff: Tariff) -> Iterator[Problem]:
    for number, example in enumerate(tariff.examples, 1):
        where = f"{tariff.files[-1].name}, examples[{number}]"
        where += f" ({example.name[:60]})" if example.name else ""
        for name in sorted(set(example.readings) - tariff.switchable):
            what = f"there is no reading {name[:60]!r} with an alternative"
            yield Problem(where, what, suggest(name[:60], tariff.switchable))
        try:
            statement = _price(tariff, example)
        except InputError as error:
            yield from (Problem(where, each.what, each.fix) for each in error.problems)
            continue
        if statement.total != example.total.value:
            lines = "; ".join(f"{line.title.en}: {line.working.en}" for line in statement.lines)
            unpaid = (why.en for o in statement.outages if not o.earns for why in o.remarks)
            working = "; ".join(filter(None, (lines, *dict.fromkeys(unpaid))))
            what = f"it expects {example.total.text.en}, but the rules give {statement.total:,}"
            yield Problem(where, f"{what} ({working})", "mend the rules or the example")
        if example.claim_by and example.claim_by != statement.claim_by:
            found = statement.claim_by or "no deadline"
            what = f"it expects a claim by {example.claim_by}, but the rules give {found}"
            yield Problem(where, what, "mend [claim] or the example")


def _exact(quantity: Quantity | None, times: int = 1) -> Decimal | None:
    return None if quantity is None else floored(quantity.value * times, 12)


def _price(tariff: Tariff, example: Example) -> Statement:
    month, decimals = Month.parse(example.month), tariff.heading.decimals
    start = month.plus(-_MONTHS_BEFORE).day(1)
    addon = floored(example.addon_charge.value, decimals) if example.addon_charge else Decimal()
    line = floored(example.line_charge.value, decimals)
    contract = Contract(
        name=_NAME,
        circuit=_NAME,
        tariff=tariff.id,
        start=start,
        charges=(Charges(effective=start, line=line, addon=addon),),
        readings=tuple(sorted(example.readings)),
        baseline_ms=_exact(example.baseline),
    )
    tickets = (_ticket(str(n), each, tariff) for n, each in enumerate(example.outages))
    figures = (
        Published(
            circuit=_NAME,
            month=str(month.plus(-back)),
            latency_ms=_exact(example.latency),
            jitter_ms=_exact(example.jitter),
            loss_percent=_exact(example.loss, 100),
            availability_percent=_exact(example.availability, 100),
        )
        for back in range(_MONTHS_BEFORE)
    )
    evidence = Evidence(records=(*tickets, *figures))
    return rate(tariff, Basis(contract=contract, month=month, evidence=evidence, now=_LONG_AFTER))


def _ticket(number: str, outage: ExampleOutage, tariff: Tariff) -> Ticket:
    zone = outage.start.tzinfo or tariff.heading.timezone
    start = outage.start.replace(tzinfo=zone).astimezone(UTC)

    def length(quantity: Quantity | None) -> timedelta:
        return length_of(quantity.value) if quantity else timedelta()

    end = start + length(outage.length)
    return Ticket(
        circuit=_NAME,
        ticket=number,
        started_at=start,
        reported_at=start + length(outage.reported_after),
        restored_at=end,
        cause=outage.cause,
        section=outage.section,
        notified_at=start + length(outage.notified_after) if outage.notified_after else None,
        on_hold=(Hold(end - length(outage.on_hold), end),) if outage.on_hold else None,
    )
