"""One carrier's claim for one month: what to check, the files to send, and the filing."""

import asyncio
from functools import partial

from aiohttp import web

from monitor.books.worker import run_long_work
from monitor.claims.document import FORMATS, render
from monitor.claims.package import Package
from monitor.claims.packaging import contents_of, package_for, record_package_filed
from monitor.i18n import bilingual
from monitor.reports.names import file_stem
from monitor.runtime.failures import Failure
from monitor.runtime.result import Result
from monitor.web.pages.claims import DATE_ADVICE
from monitor.web.pages.downloads import attachment, chosen_format
from monitor.web.pages.form import done, form_page
from monitor.web.pages.request import PageRequest
from monitor.web.pages.wording import in_page_words, phrase
from probes.parsing import limits
from probes.parsing.dates import parse_date
from probes.parsing.problems import InputError


async def _package(page_request: PageRequest) -> Result[Package]:
    work = partial(
        package_for,
        carrier=page_request.required("carrier"),
        month=page_request.month(),
        now=page_request.now,
        number=page_request.query.get("number", "").strip()[: limits.NAME_CHARACTERS],
    )
    return await run_long_work(page_request.books, work)


async def show(page_request: PageRequest) -> web.Response:
    show_page = partial(page_request.render, "package.html", month=page_request.month())
    wants_file = "format" in page_request.query
    try:
        result = await _package(page_request)
    except InputError as error:
        if error.problems[0].where != "package":
            raise
        reasons = list(map(in_page_words, error.problems))
        return show_page(404 if wants_file else 200, package=None, warnings=reasons)
    package, warnings, status = result.value, list(map(in_page_words, result.warnings)), 200
    if wants_file:
        form = chosen_format(page_request, FORMATS)
        try:
            body = await asyncio.to_thread(render, package, form, page_request.language)
            return attachment(body, file_stem(package.number), form)
        except Failure as error:  # it says which package or font to install
            warnings, status = [phrase(str(error)), *warnings], 501
    return show_page(status, package=package, contents=contents_of(package), warnings=warnings)


async def record_filed(page_request: PageRequest) -> web.Response:
    fields = page_request.fields
    on = fields.parsed("on", parse_date, DATE_ADVICE)
    fields.check()
    package = (await _package(page_request)).value
    await record_package_filed(
        page_request.books,
        package,
        page_request.now,
        on=on,
        author=page_request.visitor.name,
        sent=fields.shown("contents"),
    )
    said = bilingual(
        "Recorded {number} as filed.",
        "{number} を請求済みとして記録しました。",
        number=package.number,
    )
    return await done(page_request, page_request.back("/claims"), [said])


routes = form_page("/package", show, record_filed)
