"""A month's statements, one statement with its revisions, and reports to download."""

import asyncio
from datetime import datetime
from functools import partial

from aiohttp import web

from monitor.books.books import Books
from monitor.books.worker import is_large, run_long_work
from monitor.claims.listing import claims_of
from monitor.claims.progress import Progress, progress_of
from monitor.closing.listing import closed_months, contracts_in, revisions_of
from monitor.closing.warnings import warnings_for
from monitor.i18n import Text
from monitor.rating.period import Month
from monitor.rating.statement import Statement
from monitor.reports.formats import MEDIA_TYPES, render
from monitor.reports.names import file_stem
from monitor.reports.selection import Selection, gather
from monitor.runtime.batches import yielding
from monitor.site.search import Search
from monitor.web.pages.downloads import attachment, chosen_format
from monitor.web.pages.request import PageRequest

_REVISIONS_SHOWN = 100


async def show_month(page_request: PageRequest) -> web.Response:
    books, inventory = page_request.books, page_request.inventory
    months = await closed_months(books)
    current = inventory.month_at(page_request.now)
    month = page_request.month(otherwise=Month.parse(months[-1]) if months else current)
    is_closed = await contracts_in(books, month)
    names, search = list(is_closed), Search(inventory, page_request.search)
    page = page_request.paged(list(filter(search.finds_contract, names)))
    # Totals need every statement, so a large site's are in its reports alone.
    whole = not is_large(books.site)
    statements, problems = await books.statements_and_problems(
        month, page_request.now, names if whole else page.items
    )
    carriers = {each.carrier.en: each.carrier for each in statements}
    if not whole:
        carriers |= {carrier.en: carrier for carrier in await _carriers(page_request, month)}
    claims = await claim_progress(page_request, statements)
    # The totals name the first deadline, which must be one that has still to be met.
    unmet = [s.model_copy(update={"claim_by": claims[s.contract].claim_by}) for s in statements]
    return page_request.render(
        "statements.html",
        claims=claims,
        month=month,
        current=current,
        months=sorted({*months, str(current), str(month)}, reverse=True),
        closed=sum(is_closed.values()),
        count=len(names),
        page=page,
        listed=[each for each in statements if each.contract in page.items],
        everything=unmet if whole and not problems else None,
        carriers=[carriers[name] for name in sorted(carriers)],
        problems=problems,
        warnings=await warnings_for(books, statements),
    )


async def claim_progress(
    page_request: PageRequest, statements: list[Statement]
) -> dict[str, Progress]:
    claims = await claims_of(page_request.books, statements, page_request.now)
    return {contract: progress_of(each) for contract, each in claims.items()}


async def _carriers(page_request: PageRequest, month: Month) -> set[Text]:
    """The carriers of the contracts that have a service day in the month."""
    return {
        lease.tariff.heading.carrier
        async for lease in yielding(page_request.inventory.leases.values())
        if lease.account.serves(month)
    }


async def show_one(page_request: PageRequest) -> web.Response:
    books, contract, month = (
        page_request.books,
        page_request.required("contract"),
        page_request.month(),
    )
    wanted = Selection(month, [contract], revision=page_request.number("revision"))
    report = await gather(books, wanted, page_request.now)
    latest = report
    if report.superseded_by:
        latest = await gather(books, Selection(month, [contract]), page_request.now)
    return page_request.render(
        "one_statement.html",
        claims=await claim_progress(page_request, list(latest.statements)),
        s=report.statements[0],
        superseded_by=report.superseded_by,
        revisions=await revisions_of(books, contract, month, _REVISIONS_SHOWN),
        warnings=await warnings_for(books, report.statements),
    )


async def download(page_request: PageRequest) -> web.Response:
    form = chosen_format(page_request, MEDIA_TYPES)
    contract, carrier = page_request.query.get("contract"), page_request.query.get("carrier")
    month, revision = page_request.month(), page_request.number("revision")
    wanted = Selection(
        month, [contract] if contract else [], carrier, revision, page_request.language
    )
    work = partial(_report_file, wanted=wanted, form=form, now=page_request.now)
    books = page_request.books
    body = await (work(books) if contract else run_long_work(books, work))
    name = f"sla-{month}-{file_stem(contract or carrier or 'site')}"
    return attachment(body, f"{name}.r{revision}" if revision else name, form)


async def _report_file(books: Books, wanted: Selection, form: str, now: datetime) -> bytes:
    return await asyncio.to_thread(render, await gather(books, wanted, now), form)
