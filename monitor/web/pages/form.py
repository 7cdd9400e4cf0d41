"""A page that takes a form: who may send it, and what follows when it is done or refused."""

from collections.abc import Awaitable, Callable, Iterable, Sequence
from datetime import UTC, datetime

import structlog
from aiohttp import web

from monitor.closing.close import revise_touched
from monitor.i18n import Text, bilingual
from monitor.reports.display import money
from monitor.runtime.failures import Failure
from monitor.web.access import FORM, source_of
from monitor.web.pages.fields import Fields, Invalid
from monitor.web.pages.held import Outcome
from monitor.web.pages.request import PageRequest, page
from monitor.web.pages.wording import in_page_words
from monitor.web.visitors import is_from_another_site, same
from probes.parsing import limits
from probes.parsing.problems import InputError, Problem

log = structlog.get_logger()

View = Callable[[PageRequest], Awaitable[web.Response]]

_REVISIONS_NAMED = 10
ANOTHER_SITE = Text(
    "The form came from another site. If a proxy serves these pages, set http.public_url.",
    "別のサイトからの送信です。プロキシ経由の場合は http.public_url を設定してください。",
)
_NOT_SIGNED_IN = Text("You are not signed in as a user.", "ユーザーとしてサインインしていません。")
_STALE = Text(
    "The form is out of date. Open its page again.",
    "フォームの有効期限が切れています。ページを開き直してください。",
)
_UNREADABLE = bilingual(
    "The form is damaged, or larger than {n}. Split a large file, or use the import command.",
    "フォームが壊れているか、{n}を超えています。大きいファイルは分割してください。",
    n=limits.size(limits.MESSAGE_BYTES),
)
_LEDGER_AWAY = Text(
    "The ledger cannot be used just now. Send the form again in a moment.",
    "現在、台帳を利用できません。しばらくしてから送信し直してください。",
)


def form_page(path: str, show: View, act: View) -> list[web.RouteDef]:
    """The routes of a page and of its form. A refused form is shown again, as it was typed."""

    async def take(page_request: PageRequest) -> web.Response:
        if not page_request.visitor.name:
            return refused(page_request, _NOT_SIGNED_IN)
        if (answer := await read_form(page_request)) is not None:
            return answer
        status = 400
        try:
            return await act(page_request)
        except Invalid:
            pass
        except InputError as error:
            page_request.fields.explain(error.problems)
        except Failure as error:
            log.error("a form cannot be carried out", page=path, reason=str(error))
            page_request.fields.refuse("", _LEDGER_AWAY)
            status = 503
        response = await show(page_request)
        response.set_status(status)
        return response

    return [web.get(path, page(show)), form_route(path, take)]


def form_route(path: str, take: View) -> web.RouteDef:
    """A route that the tokens do not guard, so `take` must check its sender."""
    return web.post(path, page(take), name=FORM + path.strip("/").replace("-", "_"))


async def read_form(page_request: PageRequest, keyed: bool = True) -> web.Response | None:
    """Reads the form into `fields`, or returns the refusal if it is not from our own page."""
    request, key = page_request.request, page_request.visitor.form_key
    if is_from_another_site(request, page_request.daemon_state.config.http):
        return refused(page_request, ANOTHER_SITE)
    try:
        fields = Fields(page_request.now, (await request.post()).items())
    except web.HTTPRequestEntityTooLarge:
        return refused(page_request, _UNREADABLE, 413)
    except (ValueError, LookupError, AssertionError):  # aiohttp's words for a malformed form
        return refused(page_request, _UNREADABLE, 400)
    if keyed and not (key and same(fields.shown("form_key"), key)):
        return refused(page_request, _STALE)
    page_request.fields = fields
    return None


def refused(page_request: PageRequest, why: Text, status: int = 403) -> web.Response:
    page_request.daemon_state.intake.stats.refused["http"] += 1
    return page_request.render("refused.html", status, why=why)


def source(page_request: PageRequest) -> str:
    return source_of(page_request.request, "page")


def see_other(address: str) -> web.Response:
    return web.Response(status=303, headers={"Location": address})


async def done(
    page_request: PageRequest, address: str, said: Sequence[Text], warnings: Iterable[Problem] = ()
) -> web.Response:
    """Sends the browser on to a page that says what was done, so a reload does nothing twice."""
    name = page_request.visitor.name
    log.info("a form was carried out", page=page_request.path, user=name, outcome=said[0].en)
    outcome = Outcome([*said, *await _revised(page_request)], list(map(in_page_words, warnings)))
    key = page_request.held.outcomes.put(name, outcome)
    return see_other(f"{address}{'&' if '?' in address else '?'}done={key}")


async def _revised(page_request: PageRequest) -> list[Text]:
    """Revises the closed statements that were touched, so that the next page is up to date."""
    try:
        entered = (await revise_touched(page_request.books, datetime.now(UTC))).entered
    except Failure:  # the fact is stored, and the daemon will revise them
        return []
    return [
        bilingual(
            "{contract} {month} is now revision {n}: {total}.",
            "{contract} の{month}の計算書を第{n}版に改訂しました（{total}）。",
            contract=each.contract,
            month=each.month,
            n=each.revision,
            total=money(each.total, each.currency),
        )
        for each in entered[:_REVISIONS_NAMED]
    ]
