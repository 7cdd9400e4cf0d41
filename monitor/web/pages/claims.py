"""The claims, with the form that files or credits several at once, and one claim's letter."""

from collections.abc import Iterable
from typing import NamedTuple

from aiohttp import web

from monitor.books.worker import is_large
from monitor.claims.actions import Wanted, letter_for, record_steps, review_claims
from monitor.claims.claim import Claim, Step
from monitor.claims.entry import remarks_on
from monitor.claims.rows import status_in_words
from monitor.i18n import Text, bilingual
from monitor.live.quiet import quiet_in
from monitor.web.pages.form import done, form_page
from monitor.web.pages.request import PageRequest, page
from monitor.web.pages.wording import in_page_words, phrase
from probes.parsing.amounts import parse_amount
from probes.parsing.dates import parse_date

DATE_ADVICE = "2026-12-03 のように入力してください。"

_STEPS: dict[Step, tuple[str, str]] = {
    "filed": ("Claims recorded as filed: {n}.", "{n}件を請求済みとして記録しました。"),
    "credited": ("Credits recorded: {n}.", "{n}件の返還を記録しました。"),
    "rejected": ("Claims recorded as rejected: {n}.", "{n}件を却下として記録しました。"),
    "due": ("Claims put back to due: {n}.", "{n}件を未請求に戻しました。"),
}
_NOT_TICKED = Text(
    "Tick this claim, and record the credit; or clear the amount.",
    "この請求を選択して返還を記録するか、金額を消去してください。",
)


class Row(NamedTuple):
    """One contract's claims in a month: the month's own, or those of all its outages."""

    addressee: tuple[str, str]  # the carrier's English name, and the month
    claims: list[Claim]


def rows_of(claims: Iterable[Claim]) -> list[Row]:
    """Groups claims by carrier and month. Each group comes where its first deadline does."""
    groups: dict[tuple[str, str], dict[tuple[str, bool], list[Claim]]] = {}
    for claim in claims:
        group = groups.setdefault((claim.carrier.en, claim.month), {})
        group.setdefault((claim.contract, claim.outage_start is not None), []).append(claim)
    return [Row(key, group[row]) for key, group in groups.items() for row in sorted(group)]


async def show(page_request: PageRequest) -> web.Response:
    books, query = page_request.books, page_request.query
    contract = query.get("contract")
    result = await review_claims(
        books,
        page_request.now,
        [contract] if contract else None,
        everything=bool(query.get("all")),
        is_quiet=quiet_in(page_request.daemon_state.cache.statuses),
        check_unclaimed=bool(contract) or not is_large(books.site),
    )
    claims, hidden = result.value
    if query.get("month"):
        claims = [claim for claim in claims if claim.month == str(page_request.month())]
    return page_request.render(
        "claims.html",
        rows=page_request.paged(rows_of(claims)),
        hidden=hidden,
        status_of=status_in_words,
        remarks=lambda claim: list(map(phrase, remarks_on(claim))),
        problems=result.problems,
        warnings=result.warnings,
    )


async def record(page_request: PageRequest) -> web.Response:
    fields = page_request.fields
    chosen = fields.choice("step", _STEPS, needed=True)
    ids, note = fields.all("claim"), fields.text("note")
    on = fields.parsed("on", parse_date, DATE_ADVICE)
    if not ids:
        fields.refuse("", Text("Tick at least one claim.", "請求を1件以上選択してください。"))
    wanted = []
    for claim in ids:
        name = f"amount of {claim}"
        amount = fields.parsed(name, parse_amount, "80,033 のように入力してください。")
        wanted.append(Wanted(claim, amount, fields.shown(name)))
    # An amount that was typed must not be dropped without a word.
    for name in fields.filled("amount of "):
        if chosen != "credited" or name.removeprefix("amount of ") not in ids:
            fields.refuse(name, _NOT_TICKED)
    fields.check()
    step = next(each for each in _STEPS if each == chosen)
    books, author = page_request.books, page_request.visitor.name
    result = await record_steps(
        books, wanted, step, page_request.now, on=on, note=note, author=author
    )
    said = bilingual(*_STEPS[step], n=len(ids))
    return await done(page_request, page_request.here(), [said], result.warnings)


async def show_letter(page_request: PageRequest) -> web.Response:
    claim = page_request.required("claim")
    result = await letter_for(page_request.books, claim, page_request.now, page_request.language)
    return page_request.render(
        "letter.html",
        claim=claim,
        text=result.value.text,
        cautions=[*map(phrase, result.value.cautions), *map(in_page_words, result.warnings)],
    )


routes = [*form_page("/claims", show, record), web.get("/letter", page(show_letter))]
