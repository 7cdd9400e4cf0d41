"""The review, with the form that accepts its entries."""

from functools import partial

from aiohttp import web

from monitor.books.worker import is_large, run_long_work
from monitor.i18n import Text, bilingual
from monitor.review.accepting import accept_entries
from monitor.review.listing import list_review
from monitor.web.pages.form import done, form_page, source
from monitor.web.pages.request import PageRequest


async def show(page_request: PageRequest) -> web.Response:
    books, query, now = page_request.books, page_request.query, page_request.now
    current, contract = books.inventory.month_at(now), query.get("contract")
    # Every month of a large site would take too long.
    one_month = query.get("month") or (is_large(books.site) and not contract)
    month = page_request.month(otherwise=current.plus(-1)) if one_month else None
    work = partial(
        list_review,
        now=now,
        month=month,
        contracts=[contract] if contract else None,
        accepted_too=bool(query.get("all")),
    )
    result = await (work(books) if contract else run_long_work(books, work))
    return page_request.render(
        "review.html",
        entries=page_request.paged(result.value.entries),
        in_doubt=result.value.in_doubt,
        problems=result.problems,
        month=month,
        current=current,
    )


async def accept(page_request: PageRequest) -> web.Response:
    fields = page_request.fields
    reason = fields.text("reason", needed=True)
    if not fields.all("entry"):
        fields.refuse("", Text("Tick at least one entry.", "項目を1件以上選択してください。"))
    fields.check()
    result = await accept_entries(
        page_request.books,
        fields.all("entry"),
        page_request.now,
        reason=reason,
        author=page_request.visitor.name,
        source=source(page_request),
    )
    said = bilingual("Entries accepted: {n}.", "{n}件を承認しました。", n=len(result.value))
    return await done(page_request, page_request.here(), [said], result.warnings)


routes = form_page("/review", show, accept)
