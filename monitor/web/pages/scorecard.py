"""The scorecard's page, and its files to download."""

from functools import partial

from aiohttp import web

from monitor.books.worker import run_long_work
from monitor.scorecard.chart import bars
from monitor.scorecard.gather import scorecard_for
from monitor.scorecard.sheets import AMOUNTS, FORMATS, render, title_of
from monitor.web.pages.downloads import attachment, chosen_format
from monitor.web.pages.request import PageRequest


async def show(page_request: PageRequest) -> web.Response:
    first, last = (
        page_request.month(key=key) if page_request.query.get(key) else None
        for key in ("from", "to")
    )
    form = chosen_format(page_request, FORMATS) if "format" in page_request.query else None
    work = partial(scorecard_for, now=page_request.now, first=first, last=last)
    result = await run_long_work(page_request.books, work)
    card = result.value
    if form:
        body = render(
            card, form, page_request.language, page_request.books.site.config.organisation
        )
        return attachment(body, f"scorecard-{card.first_month}-{card.last_month}", form)
    return page_request.render(
        "scorecard.html",
        card=card,
        heading=title_of(card),
        AMOUNTS=AMOUNTS,
        charts_by_currency={
            each.currency: bars(card.months, each.currency) for each in card.totals
        },
        page=page_request.paged(card.circuits),
        warnings=result.warnings,
        problems=result.problems,
    )
