"""What an operator does with a package: make it, and record that it was sent."""

from datetime import date, datetime

from monitor.books.books import Books
from monitor.claims.actions import Wanted, carrier_id_of, record_steps
from monitor.claims.claim import Claim
from monitor.claims.listing import list_claims, rated_for
from monitor.claims.package import Package, document_number, item_of
from monitor.closing.warnings import warnings_for
from monitor.rating.period import Month
from monitor.reports.selection import find_carrier, is_named
from monitor.runtime.result import Result
from probes.parsing.problems import InputError, Problem


async def package_for(
    books: Books, carrier: str, month: Month, now: datetime, number: str = ""
) -> Result[Package]:
    """Gathers all that a carrier can be asked for a month. It records nothing.

    The warnings name every amount that is left out, and what to check before sending.
    """
    config, inventory = books.site.config, books.inventory
    everyones, _ = await list_claims(books, now)
    carriers = {lease.tariff.heading.carrier for lease in inventory.leases.values()}
    addressee = find_carrier(carrier, carriers | {claim.carrier for claim in everyones})
    # A contract that cannot be priced would be missing from the claim without a word.
    served = inventory.serving(month)
    await books.statements(
        month, now, [c.name for c, tariff in served if tariff.heading.carrier.en == addressee.en]
    )
    claims = [
        claim
        for claim in everyones
        if (claim.carrier.en, claim.month) == (addressee.en, str(month)) and not claim.outage_start
    ]
    items = []
    warnings: list[Problem] = []
    for claim in sorted(claims, key=lambda claim: claim.id):
        rated = await rated_for(books, claim, now)
        item, found = item_of(claim, rated, carrier_id_of(inventory, claim), now)
        items += [item] if item else []
        warnings += found
    if not items:
        nothing = Problem("package", f"there is nothing to ask of {addressee.en} for {month}")
        raise InputError([nothing, *warnings])

    for key, value in (
        ("organisation", config.organisation),
        ("claims.contact", config.claims.contact),
    ):
        if not value:
            warnings.append(Problem(key, "is not set, so the cover letter lacks it", "set it"))
    departments = config.claims.departments.items()
    package = Package(
        carrier=addressee,
        department=next((each for name, each in departments if is_named(addressee, name)), ""),
        organisation=config.organisation,
        contact=config.claims.contact,
        number=number or document_number(str(month), items),
        month=str(month),
        today=claims[0].today(now),
        items=items,
    )
    return Result(package, [*await warnings_for(books, claims), *warnings])


async def record_package_filed(
    books: Books,
    package: Package,
    now: datetime,
    *,
    on: date | None = None,
    author: str = "",
    sent: str | None = None,
) -> Result[list[Claim]]:
    """Records each claim of a package as filed, for the amount that the package states.

    `sent` is the `contents` of the package that was sent, in case an amount has moved since.
    """
    if sent is not None and sent != contents_of(package):
        fix = "check that it is still what you sent"
        raise InputError.of("package", "has changed since it was made", fix)
    wanted = [Wanted(item.claim_id, item.total) for item in package.items]
    result = await record_steps(
        books, wanted, "filed", now, on=on, note=package.number, author=author
    )
    return Result(result.value)  # making the package has given each claim's warnings already


def contents_of(package: Package) -> str:
    """A short text that changes when the package's claims or amounts do."""
    return document_number(package.month, package.items)
