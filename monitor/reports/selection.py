"""Finds the statements that a report is asked for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from monitor.books.books import Books
from monitor.i18n import Language, Text
from monitor.ledger.statements import closed_contracts, find_heads, load_statements
from monitor.rating.period import Month
from monitor.rating.statement import Statement
from monitor.reports.report import Report
from probes.circuit import fold_name
from probes.parsing.problems import InputError, Problem, suggest


@dataclass(frozen=True)
class Selection:
    """Which statements a report is asked for, and in which language."""

    month: Month
    contracts: Sequence[str] = ()
    carrier: str | None = None
    revision: int | None = None
    language: Language | None = None  # None: the site's


def blank_report(books: Books, month: str, now: datetime) -> Report:
    config = books.site.config
    return Report(
        month=month,
        statements=[],
        made_at=now.astimezone(books.inventory.zone),
        language=config.language,
        organisation=config.organisation,
    )


async def gather(books: Books, wanted: Selection, now: datetime) -> Report:
    """Builds the report that was asked for, or raises InputError."""
    report = blank_report(books, str(wanted.month), now)
    report = replace(report, language=wanted.language or report.language)
    leases = books.inventory.leases
    # A contract that has left the contracts file still has its closed statements.
    closed = await books.ledger.read(closed_contracts, report.month)
    _check_contracts(books, wanted, closed)
    carriers = {name: lease.tariff.heading.carrier for name, lease in leases.items()}

    if wanted.revision is not None:
        report = await _revision(books, wanted, report)
    else:
        names = set(wanted.contracts) or None
        if wanted.carrier is not None and names is None:
            # Another carrier's contract that cannot be priced must not stop this report.
            names = closed | {n for n, c in carriers.items() if is_named(c, wanted.carrier)}
        report = replace(report, statements=await books.statements(wanted.month, now, names))
    if wanted.carrier is None:
        return report

    found = report.statements
    carrier = find_carrier(wanted.carrier, {*carriers.values(), *(each.carrier for each in found)})
    if wanted.contracts and (others := [each for each in found if each.carrier.en != carrier.en]):
        raise InputError(
            Problem("contract", f"{each.contract!r} is not with {carrier.en}", "leave it out")
            for each in others
        )
    own = [each for each in found if each.carrier.en == carrier.en]
    return replace(report, statements=own, addressee=carrier)


def _check_contracts(books: Books, wanted: Selection, closed: set[str]) -> None:
    leases, problems = books.inventory.leases, []
    for name in dict.fromkeys(wanted.contracts):
        if name in closed:
            continue
        if name not in leases:
            problems.append(
                Problem("contract", f"{name!r} is unknown", suggest(name, {*leases, *closed}))
            )
        elif not leases[name].account.serves(wanted.month):
            contract = leases[name].contract
            runs = f"it runs from {contract.start} to {contract.end or 'further notice'}"
            what = f"{name!r} has no service day in {wanted.month}"
            problems.append(Problem("contract", what, runs))
    if problems:
        raise InputError(problems)


async def _revision(books: Books, wanted: Selection, report: Report) -> Report:
    if len(set(wanted.contracts)) != 1:
        raise InputError.of("revision", "each contract has its own", "name exactly one contract")
    name = wanted.contracts[0]
    heads = await books.ledger.read(
        find_heads, month=report.month, contracts=[name], every_revision=True
    )
    chosen = [head for head in heads if head.revision == wanted.revision]
    if not chosen:
        fix = f"the latest is {heads[-1].revision}" if heads else "the month is not closed yet"
        what = f"{name} has no revision {wanted.revision} for {report.month}"
        raise InputError.of("revision", what, fix)
    statements: list[Statement] = await books.ledger.read(load_statements, chosen)
    later = None if chosen[0] == heads[-1] else heads[-1].revision
    return replace(report, statements=statements, superseded_by=later)


def is_named(carrier: Text, word: str) -> bool:
    return fold_name(word) in (fold_name(carrier.en), fold_name(carrier.ja))


def find_carrier(word: str, known: Iterable[Text]) -> Text:
    carriers = sorted(known, key=lambda carrier: (carrier.en != word, carrier.en, carrier.ja))
    for carrier in carriers:
        if is_named(carrier, word):
            return carrier
    fix = suggest(word, {carrier.en for carrier in carriers})
    raise InputError.of("carrier", f"{word!r} is unknown", fix)
