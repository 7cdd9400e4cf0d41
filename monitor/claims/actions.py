"""What an operator does with claims: review them, draft a letter, and record a step."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from monitor.books.books import Books
from monitor.claims.claim import Claim, ClaimEvent, Step
from monitor.claims.events import store_events
from monitor.claims.letter import DraftLetter, draft_letter
from monitor.claims.listing import IsQuiet, find_claim, list_claims, never_quiet
from monitor.claims.steps import step_of
from monitor.closing.corrected import under_corrected_rules
from monitor.closing.left_out import left_out
from monitor.closing.listing import check_contract, lately_closed
from monitor.closing.warnings import warnings_for
from monitor.i18n import Language
from monitor.rating.statement import Statement
from monitor.runtime.result import Result
from monitor.site.inventory import Inventory
from probes.parsing.amounts import check_currency
from probes.parsing.problems import InputError, Problem

_FAR_ABOVE = Decimal("1.25")  # times the claim: more than tax or rounding can explain


class ClaimList(NamedTuple):
    """The claims to show, soonest deadline first."""

    claims: list[Claim]
    hidden: int  # how many more are settled or long expired


class Wanted(NamedTuple):
    """A claim to move, with the amount that was filed or credited, and how that was typed."""

    claim: str
    amount: Decimal | None = None
    written_as: str = ""


class _Checked(NamedTuple):
    claim: Claim
    event: ClaimEvent
    cautions: list[Problem]


async def review_claims(
    books: Books,
    now: datetime,
    contracts: Collection[str] | None = None,
    *,
    everything: bool = False,
    is_quiet: IsQuiet = never_quiet,
    check_unclaimed: bool = True,
) -> Result[ClaimList]:
    """Lists the claims that want attention, with the reasons to doubt their amounts.

    `check_unclaimed` also checks every statement of the last two months, since a slip in the
    files may have closed one with nothing due. That is slow for the whole of a large site.
    """
    for name in contracts or ():
        await check_contract(books, name)
    found, problems = await list_claims(books, now, contracts, is_quiet)
    shown = [claim for claim in found if everything or claim.wants_attention(now)]
    unclaimed = await lately_closed(books, now, contracts) if check_unclaimed else []
    warnings = [*await warnings_for(books, [*shown, *unclaimed]), *await left_out(books, now)]
    return Result(ClaimList(shown, len(found) - len(shown)), warnings, problems)


async def letter_for(
    books: Books, claim_id: str, now: datetime, language: Language | None = None
) -> Result[DraftLetter]:
    """Drafts a claim's letter to the carrier. It records nothing."""
    config = books.site.config
    claim, rated = await find_claim(books, claim_id, now)
    carrier_id = carrier_id_of(books.inventory, claim)
    letter = draft_letter(
        claim, rated, now, language or config.language, config.organisation, carrier_id
    )
    warnings = await warnings_for(books, [claim])
    for corrected in (await under_corrected_rules(books, [rated], now)).values():
        if corrected.total != rated.statement.total:
            what = f"an earlier release closed it, and the corrected rules give {corrected.total:,}"
            warnings.append(Problem(claim.id, what, f"see `review --month {claim.month}`"))
    return Result(letter, warnings)


def carrier_id_of(inventory: Inventory, claim: Claim) -> str:
    """The carrier's id for the circuit, from today's files.

    The id in the circuits file is not used if the circuit has moved between carriers.
    """
    lease, circuit = inventory.leases.get(claim.contract), inventory.circuits.get(claim.circuit)
    if lease and lease.contract.carrier_id:
        return lease.contract.carrier_id
    carriers = {each.tariff.heading.carrier for each in inventory.leases_of(claim.circuit)}
    return circuit.carrier_id if circuit and carriers <= {claim.carrier} else ""


async def record_step(
    books: Books,
    claim_id: str,
    step: Step,
    now: datetime,
    *,
    on: date | None = None,
    filed: Decimal | None = None,
    credited: Decimal | None = None,
    written_as: str = "",
    note: str = "",
    author: str = "",
) -> Result[list[Claim]]:
    """Records a step of a claim, and returns the claims that it moved.

    `filed` is the amount that was asked for, if not the statement's whole total.
    `written_as` is the amount as it was typed, so that another currency's sign is refused.
    """
    wanted = Wanted(claim_id, filed if credited is None else credited, written_as)
    return await _record(books, [await _checked(books, wanted, step, now, on, note, author)], now)


async def record_steps(
    books: Books,
    claims: Sequence[Wanted],
    step: Step,
    now: datetime,
    *,
    on: date | None = None,
    note: str = "",
    author: str = "",
) -> Result[list[Claim]]:
    """Records one step of several claims, all or none. An amount's problem names its claim."""
    if len({each.claim for each in claims}) < len(claims):
        raise InputError.of("claims", "a claim is named twice", "name each once")
    checked, problems = [], list[Problem]()
    for wanted in claims:
        try:
            checked.append(await _checked(books, wanted, step, now, on, note, author))
        except InputError as error:
            places = {"--amount": f"amount of {wanted.claim}", "--on": "on", "--note": "note"}
            problems += (replace(p, where=places.get(p.where, p.where)) for p in error.problems)
    if problems:
        raise InputError(dict.fromkeys(problems))
    return await _record(books, checked, now)


async def _checked(
    books: Books, wanted: Wanted, step: Step, now: datetime, on: date | None, note: str, author: str
) -> _Checked:
    claim, rated = await find_claim(books, wanted.claim, now)
    statement = rated.statement
    try:
        check_currency(wanted.written_as, statement.currency)
    except ValueError as error:
        raise InputError.of("--amount", str(error)) from None
    if step == "credited" and wanted.amount is None and not claim.outage_start:
        raise InputError.of("--amount", "is missing", "give what was credited, before tax")
    filed, credited = (wanted.amount if step == each else None for each in ("filed", "credited"))
    event = step_of(
        claim, statement, step, now, on=on, filed=filed, credited=credited, note=note, author=author
    )
    return _Checked(claim, event, _cautions(claim, statement, event, filed is None))


async def _record(books: Books, checked: Sequence[_Checked], now: datetime) -> Result[list[Claim]]:
    claims, events = [each.claim for each in checked], [each.event for each in checked]
    await store_events(books, events)
    warnings = await warnings_for(books, claims)
    after, _ = await list_claims(books, now, {claim.contract for claim in claims})
    ids = {claim.id for claim in claims}
    return Result(
        [each for each in after if each.id in ids or any(e in events for e in each.events)],
        [*warnings, *(caution for each in checked for caution in each.cautions)],
    )


def _cautions(
    claim: Claim, statement: Statement, event: ClaimEvent, in_full: bool
) -> list[Problem]:
    credited, warnings = event.credited, []
    if event.step == "filed" and in_full and claim.amount and statement.in_doubt:
        what = f"it is recorded as filed in full, with the {statement.in_doubt:,} that is in doubt"
        warnings.append(Problem(claim.id, what, "a package asks for less: then give --amount"))
    if credited and claim.credited is not None:
        warnings.append(Problem(claim.id, f"this replaces the {claim.credited:,} recorded before"))
    if statement.tax and credited == statement.total + statement.tax:
        what = f"that is the refund with tax; before tax it is {statement.total:,}"
        warnings.append(Problem(claim.id, what))
    elif credited and credited > _FAR_ABOVE * max(statement.total, claim.filed_amount):
        what = f"{credited:,} is far above the claim of {statement.total:,}"
        fix = "check the digits and the claim; recording the credit again replaces it"
        warnings.append(Problem(claim.id, what, fix))
    return warnings
