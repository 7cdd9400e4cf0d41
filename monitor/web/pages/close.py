"""The form that closes a month, or prices a closed one again."""

from functools import partial

from aiohttp import web

from monitor.books.worker import run_long_work
from monitor.closing.listing import contracts_in
from monitor.closing.month_end import close_now
from monitor.i18n import bilingual
from monitor.web.pages.form import done, form_page
from monitor.web.pages.request import PageRequest


async def show(page_request: PageRequest) -> web.Response:
    month = page_request.month()
    is_closed = await contracts_in(page_request.books, month)
    return page_request.render(
        "close.html", month=month, closed=sum(is_closed.values()), count=len(is_closed)
    )


async def close(page_request: PageRequest) -> web.Response:
    month, fields = page_request.month(), page_request.fields
    # Today's files replace the terms that a month was closed under, so it is one contract only.
    contract = fields.text("contract", needed=True) if fields.shown("reprice") else ""
    fields.check()
    work = partial(
        close_now,
        now=page_request.now,
        month=month,
        contracts=[contract] if contract else None,
        reprice=bool(contract),
    )
    result = await run_long_work(page_request.books, work)
    said = bilingual(
        "Statements closed or revised: {n:,}.",
        "{n:,}件の計算書を締め、又は改訂しました。",
        n=len(result.value),
    )
    address = page_request.link("/statements", month=month)
    return await done(page_request, address, [said], [*result.problems, *result.warnings])


routes = form_page("/close", show, close)
