"""The form that imports a file. It shows the dry run's result first."""

from functools import partial
from hashlib import sha256
from typing import get_args

from aiohttp import web

from monitor.books.from_files import FileKind
from monitor.evidence.imports import Imported
from monitor.evidence.uploads import import_upload
from monitor.i18n import Text, bilingual
from monitor.runtime.result import Result
from monitor.web.pages.form import done, form_page
from monitor.web.pages.held import Upload
from monitor.web.pages.request import PageRequest
from monitor.web.pages.wording import in_page_words
from probes.parsing.options import DateOrder, ReadOptions
from probes.parsing.settings import parse_zone

_DATE_ORDERS: dict[str, DateOrder] = {each: each for each in get_args(DateOrder)}
_SETTINGS = ("held", "kind", "encoding", "date_order", "repeated_hour", "sheet", "timezone")


def _held(page_request: PageRequest) -> Upload | None:
    """The file that was sent, now or earlier: a browser does not fill a file's field in again."""
    fields, uploads, user = (
        page_request.fields,
        page_request.held.uploads,
        page_request.visitor.name,
    )
    if sent := fields.files.pop("file", None):
        with sent.file as file:
            fields.set("held", uploads.put(user, Upload(sent.filename, file.read())))
    return uploads.get(user, fields.shown("held"))


async def show(
    page_request: PageRequest, dry_run: Result[Imported] | None = None, seen: str = ""
) -> web.Response:
    return page_request.render(
        "upload.html",
        upload=_held(page_request),
        dry_run=dry_run and dry_run.value,
        warnings=list(map(in_page_words, dry_run.warnings if dry_run else ())),
        seen=seen,
    )


async def record(page_request: PageRequest) -> web.Response:
    fields, inventory, upload = page_request.fields, page_request.inventory, _held(page_request)
    if upload is None:
        fields.refuse("file", Text("Choose a file.", "ファイルを選択してください。"))
    kind = fields.choice("kind", list(FileKind), needed=True)
    zone = fields.parsed("timezone", parse_zone, "Asia/Tokyo のように入力してください。")
    circuit = fields.text("circuit")
    at = fields.time("at", [zone or inventory.zone_of(inventory.directory.resolve(circuit))])
    hour = fields.choice("repeated_hour", ("first", "second"))
    options = ReadOptions(
        encoding=fields.text("encoding") or None,
        date_order=_DATE_ORDERS.get(fields.choice("date_order", _DATE_ORDERS)),
        repeated_hour="first" if hour == "first" else "second" if hour else None,
        sheet=fields.text("sheet") or None,
    )
    fields.check()
    assert upload is not None
    run = partial(
        import_upload,
        page_request.books,
        FileKind(kind),
        upload.name,
        upload.content,
        page_request.now,
        options=options,
        author=page_request.visitor.name,
        zone=zone,
        circuit=circuit or None,
        at=at,
    )
    # Only what had its dry run can be confirmed: the file or a field may have changed since.
    shown = [fields.shown(name) for name in (*_SETTINGS, "circuit", "at")]
    seen = sha256(repr(shown).encode()).hexdigest()
    if fields.shown("confirm") != seen:
        return await show(page_request, await run(dry_run=True), seen)
    result = await run(dry_run=False)
    said = bilingual(
        "Imported {name}: {read:,} read, {new:,} new.",
        "{name} を取り込みました（{read:,}件中、新規{new:,}件）。",
        name=upload.name,
        read=result.value.read,
        new=result.value.changed,
    )
    return await done(page_request, page_request.back("/upload"), [said], result.warnings)


routes = form_page("/upload", show, record)
