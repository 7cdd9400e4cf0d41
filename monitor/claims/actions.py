"""What an operator does with claims: review them, draft a letter, and record a step."""

from collections.abc import Collection
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from monitor.books.books import Books
from monitor.claims.claim import Claim, Step
from monitor.claims.events import store_event
from monitor.claims.letter import DraftLetter, draft_letter
from monitor.claims.listing import IsQuiet, find_claim, list_claims, never_quiet
from monitor.claims.steps import step_of
from monitor.closing.corrected import under_corrected_rules
from monitor.closing.left_out import left_out
from monitor.closing.listing import check_contract, lately_closed
from monitor.closing.warnings import warnings_for
from monitor.i18n import Language
from monitor.runtime.result import Result
from monitor.site.inventory import Inventory
from probes.parsing.amounts import check_currency
from probes.parsing.problems import InputError, Problem

_FAR_ABOVE = Decimal("1.25")  # times the claim: more than tax or rounding can explain


class ClaimList(NamedTuple):
    """The claims to show, soonest deadline first."""

    claims: list[Claim]
    hidden: int  # how many more are settled or long expired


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
    claim, rated = await find_claim(books, claim_id, now)
    statement = rated.statement
    try:
        check_currency(written_as, statement.currency)
    except ValueError as error:
        raise InputError.of("--amount", str(error)) from None
    event = step_of(
        claim, statement, step, now, on=on, filed=filed, credited=credited, note=note, author=author
    )
    await store_event(books, event)

    warnings = await warnings_for(books, [claim])
    if step == "filed" and filed is None and claim.amount and statement.in_doubt:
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
    after, _ = await list_claims(books, now, [claim.contract])
    return Result([each for each in after if event in each.events or each.id == claim.id], warnings)
