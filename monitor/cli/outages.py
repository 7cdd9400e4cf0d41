"""`outages`: the timeline's outages."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Annotated

import typer

from monitor.cli.ledger import with_books
from monitor.cli.options import AnyMonth, ConfigFile, Format, OutputFormat, month_of
from monitor.cli.output import print_json, print_line, print_table
from monitor.evidence.outages import list_outages
from monitor.i18n import CAUSES, Language, Text, bilingual, duration, listed, untranslated
from monitor.rating.statement import OutageEntry
from monitor.reports.display import UNCONFIRMED, sources_of
from monitor.site.site import load_for_command

OutageId = Annotated[
    str, typer.Argument(help="An id from `outages`, or CIRCUIT@TIME with a time during it.")
]
_HEADERS = (
    Text("Id", "故障ID"),
    Text("Start", "発生日時"),
    Text("Length", "継続時間"),
    Text("Cause", "原因"),
    Text("Carrier knew", "事業者が知った時刻"),
    Text("Evidence", "根拠"),
)
_SEE_REVIEW = Text(
    "`circuit-sla review` shows the money that hangs on each doubt.",
    "要確認事項ごとの金額は `circuit-sla review` で確認できます。",
)


def outages(
    config: ConfigFile,
    circuit: Annotated[
        list[str] | None, typer.Option(help="Only this one; may be repeated.")
    ] = None,
    month: AnyMonth = None,
    dismissed: Annotated[bool, typer.Option("--dismissed", help="List those too.")] = False,
    output_format: OutputFormat = Format.TABLE,
) -> None:
    """List outages with their cause, their evidence and when the carrier knew."""
    period = month_of(month) if month else None
    found = with_books(
        load_for_command(config),
        lambda books, now: list_outages(books, now, circuit, period, dismissed),
    )
    if output_format is Format.JSON:
        print_json(found)
    else:
        print_outages(found)


def print_outages(entries: Sequence[OutageEntry], language: Language = "en") -> None:
    none = Text("No outages.", "故障はありません。")
    print_table(_HEADERS, map(_row, entries), none, language=language)
    for entry in entries:
        for doubt in entry.doubts:
            said = bilingual(
                "Doubt about {id} ({code}): {text}",
                "{id} の要確認事項（{code}）：{text}",
                id=entry.id,
                code=doubt.code,
                text=Text(doubt.en, doubt.ja),
            )
            print_line(said[language])
    if any(entry.doubts for entry in entries):
        print_line(_SEE_REVIEW[language])


def _row(entry: OutageEntry) -> tuple[object, ...]:
    length = duration(timedelta(seconds=int(entry.seconds)))
    knew = entry.known_at
    if knew is None or knew == entry.start:
        told = Text("at once", "発生と同時") if knew else Text("not told", "未申告")
    else:
        late = timedelta(seconds=int(knew.timestamp() - entry.start.timestamp()))
        told = bilingual("after {t}", "発生の{t}後", t=duration(late))
    measured = [source for source in entry.sources if source != "ticket"]
    evidence = listed(
        [
            *(Text(each, sources_of([each]).ja) for each in measured),
            *map(untranslated, entry.tickets),
        ]
    )
    cause = Text(entry.cause, CAUSES[entry.cause].ja)
    if entry.dismissed:
        cause += Text(", dismissed", "（対象外）")
    elif entry.doubts:
        cause += Text(", in doubt", "（要確認）")
    return (
        entry.id,
        entry.start,
        length if entry.end else length + Text(", open", "（未復旧）"),
        cause,
        told,
        evidence if entry.confirmed else evidence + UNCONFIRMED,
    )
