"""What some new facts changed: the values that stood before them, and the refunds."""

from collections import defaultdict
from collections.abc import AsyncIterator, Iterator, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime, tzinfo
from decimal import Decimal

from monitor.books.books import BATCH, Books, RatingJob, priceable
from monitor.closing.close import frozen_job, unclosed
from monitor.i18n import format_decimal, format_time
from monitor.ledger.changes import Changes
from monitor.ledger.records import load_records
from monitor.ledger.statements import heads_touched, load_closed
from monitor.runtime.batches import batches
from monitor.timeline.spans import from_micros, to_micros
from monitor.timeline.tickets import fold_tickets
from monitor.timeline.windows import fold_windows
from probes.facts import Maintenance, Record, Ticket

# These say which version of a ticket it is, and nothing about the outage.
_BOOKKEEPING = {"circuit", "ticket", "source", "recorded_at", "updated_at"}

Values = dict[str, object]


@dataclass(frozen=True, slots=True)
class ChangedValue:
    """One value of a ticket, a window or a month, before and after. None is a blank."""

    circuit: str
    subject: str  # such as "ticket INC-1"
    field: str
    before: str | None
    after: str | None


@dataclass(frozen=True, slots=True)
class ChangedAmount:
    """One contract's refund for a month, before and after."""

    contract: str
    month: str
    currency: str
    before: Decimal
    after: Decimal


@dataclass(frozen=True, slots=True)
class Effects:
    """All that some new facts changed. A ticket or window that is new changes no value."""

    values: list[ChangedValue] = field(default_factory=list)
    amounts: list[ChangedAmount] = field(default_factory=list)


async def effects_of(touched: Changes, before: Books, after: Books, now: datetime) -> Effects:
    """Compares two views of the ledger, over the circuits and times that a write touched."""
    effects = Effects([value async for value in _changed_values(touched, before, after)])
    touched.spread(after.inventory.dependents)
    async for jobs in _jobs(touched, after, now):
        old = {
            (rated.statement.contract, rated.statement.month): rated.statement
            async for rated, _ in before.rate(jobs, now)
        }
        async for rated, _ in after.rate(jobs, now):
            new = rated.statement
            was = old[new.contract, new.month]
            if was.total != new.total:
                effects.amounts.append(
                    ChangedAmount(new.contract, new.month, new.currency, was.total, new.total)
                )
            if was.latency.mean_ms not in (None, new.latency.mean_ms):
                means = (_shown(each.latency.mean_ms) for each in (was, new))
                effects.values.append(
                    ChangedValue(new.circuit, f"month {new.month}", "mean_latency_ms", *means)
                )
    effects.amounts.sort(key=lambda each: (each.month, each.contract))
    return effects


async def _jobs(touched: Changes, books: Books, now: datetime) -> AsyncIterator[list[RatingJob]]:
    """Yields the months that the changes can bear on. A closed one keeps its own terms."""
    for heads in batches(await books.ledger.read(heads_touched, touched), BATCH):
        yield [frozen_job(each) for each in await books.ledger.read(load_closed, heads)]
    since = {
        lease.contract.name: at
        for circuit, at in touched.since.items()
        for lease in books.inventory.leases_of(circuit)
    }
    # The month before counts too: an outage that began in it may just have been lengthened.
    jobs = [
        job
        async for job in unclosed(books, now, contracts=since)
        if to_micros(job.lease.account.period(job.month.plus(1)).span.end)
        > since[job.lease.contract.name]
    ]
    for batch in batches((await priceable(jobs))[0], BATCH):
        yield list(batch)


async def _changed_values(
    touched: Changes, before: Books, after: Books
) -> AsyncIterator[ChangedValue]:
    for circuits in batches(sorted(touched.urgent), BATCH):
        since = from_micros(min(touched.since[name] for name in circuits))
        old = await before.ledger.read(load_records, circuits, since)
        new = await after.ledger.read(load_records, circuits, since)
        for circuit in circuits:
            zone, standing = after.inventory.zone_of(circuit), dict(_standing(new[circuit]))
            for subject, was in _standing(old[circuit]):
                for name, value in standing.get(subject, {}).items():
                    if name in was and was[name] != value:
                        shown = _shown(was[name], zone), _shown(value, zone)
                        yield ChangedValue(circuit, subject, name, *shown)


def _standing(records: Sequence[Record]) -> Iterator[tuple[str, Values]]:
    """Yields each ticket and each window, with the values that stand."""
    for ticket in fold_tickets(each for each in records if isinstance(each, Ticket)):
        names = (each.name for each in fields(ticket) if each.name not in _BOOKKEEPING)
        yield f"ticket {ticket.ticket}", {name: getattr(ticket, name) for name in names}
    notices: dict[str, list[Maintenance]] = defaultdict(list)
    for notice in (each for each in records if isinstance(each, Maintenance)):
        notices[notice.uid].append(notice)
    for uid, versions in notices.items():
        values: Values = {"status": "cancelled"}
        for window in fold_windows(versions):
            values = {"status": "standing", **window.span._asdict(), "cause": window.cause}
        yield f"window {uid}", values


def _shown(value: object, zone: tzinfo | None = None) -> str | None:
    if isinstance(value, datetime) and zone:
        return format_time(value, zone)
    if isinstance(value, tuple):
        return " / ".join(filter(None, (_shown(each, zone) for each in value))) or None
    if isinstance(value, Decimal):
        return format_decimal(value)
    return None if value in (None, "") else str(value)
