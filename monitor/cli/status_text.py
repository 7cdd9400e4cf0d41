"""The overview as `status` prints it, in English or Japanese."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from monitor.claims.rows import ClaimRow, claim_rows
from monitor.cli.output import print_line, print_table
from monitor.i18n import CAUSES, Language, Text, bilingual, duration, listed, untranslated
from monitor.live.incidents import OpenIncident, open_incidents
from monitor.live.overview import Money, Overview, is_unreported
from monitor.live.status import CircuitStatus
from monitor.reports.display import PROVISIONAL, STATES, UNCONFIRMED, in_doubt, money
from monitor.site.inventory import Inventory

_LISTED = 20
_BLANK = untranslated("")
_DOWN = (
    Text("Down", "故障中の回線"),
    Text("For", "継続時間"),
    Text("Cause", "原因"),
    Text("Carrier", "事業者への申告"),
    Text("Refund", "返還見込額"),
    Text("Lost to late notice", "申告の遅れによる逸失額"),
    Text("Next band", "次の返還区分"),
)
_BLIND = (Text("Cannot be polled", "ポーリングできない回線"), Text("Why", "理由"))
_CLAIMS = (
    Text("Claim by", "請求期限"),
    Text("Left", "残り"),
    Text("Claim", "返還請求"),
    Text("Carrier", "事業者"),
    Text("Amount", "返還額（税抜）"),
    Text("Remarks", "備考"),
)


def print_overview(overview: Overview, inventory: Inventory, language: Language) -> None:
    def say(*lines: Text) -> None:
        for line in lines:
            print_line(line[language])

    now = overview.as_of
    say(*_headlines(overview, inventory))
    for incident in open_incidents(overview.failed, inventory):
        say(_BLANK, *_incident(incident, now))
    if overview.down:
        say(_BLANK)
        rows = (row for each in overview.down for row in _down_rows(each))
        print_table(_DOWN, rows, "", _DOWN[4:6], language)
    if blind := [each for each in overview.blind if inventory.circuits[each.circuit].interface]:
        say(_BLANK)
        reasons = ((each.circuit, each.link_detail) for each in blind[:_LISTED])
        print_table(_BLIND, reasons, "", language=language)
        if len(blind) > _LISTED:
            say(_more(len(blind)))
    say(_BLANK, *map(_refunds, overview.money))
    if claims := claim_rows([*overview.deadlines, *overview.undated]):
        say(_BLANK)
        print_table(_CLAIMS, (_claim_row(row, now) for row in claims), "", _CLAIMS[4:5], language)
    else:
        say(Text("No claim is due.", "未請求の返還はありません。"))


def _headlines(overview: Overview, inventory: Inventory) -> Iterator[Text]:
    yield bilingual(
        "{now:%Y-%m-%d %H:%M:%S %Z}: {down:,} down, {unknown:,} unknown, {up:,} up.",
        "{now:%Y-%m-%d %H:%M:%S %Z} 現在：故障 {down:,}、不明 {unknown:,}、正常 {up:,}。",
        now=overview.as_of.astimezone(inventory.zone),
        down=len(overview.down),
        unknown=overview.unknown,
        up=overview.up,
    )
    if not overview.watching:
        yield Text(
            "Nothing is being watched: no poll or probe speaks for any circuit just now. "
            "Is `circuit-sla run` running?",
            "監視中の回線がありません。`circuit-sla run` が動作しているか確認してください。",
        )
    if overview.unreported:
        yield bilingual(
            "Not reported to the carrier: {n:,}. Report them now.",
            "{n:,}回線が事業者へ未申告です。すぐに申告してください。",
            n=overview.unreported,
        )
    for group in overview.degraded[:_LISTED]:
        yield bilingual(
            "{group} is {state}, and is running without {members}.",
            "{group} は{state}ですが、{members} が故障中で、冗長性が低下しています。",
            group=group.circuit,
            state=Text(group.state, STATES[group.state].ja),
            members=listed(map(untranslated, group.members_down or ())),
        )


def _incident(incident: OpenIncident, now: datetime) -> Iterator[Text]:
    yield bilingual(
        "Incident {id} began {ago} ago: {down:,} of {all:,} circuits of {carrier} are down.",
        "インシデント {id}（{ago}前に発生）：{carrier}の{all:,}回線中{down:,}回線が故障中です。",
        id=incident.id,
        ago=_length(now - incident.start),
        down=incident.down,
        all=len(incident.members),
        carrier=incident.carrier if incident.carrier.en else Text("no carrier", "契約なし"),
    )
    ids = sorted(each.carrier_id or each.circuit for each in incident.members if each.end is None)
    more = untranslated(" ") + _more(len(ids)) if len(ids) > _LISTED else _BLANK
    yield Text("  Circuit ids: ", "  回線番号：") + listed(map(untranslated, ids[:_LISTED])) + more
    for stake in incident.stakes:
        yield bilingual(
            "  Line charges {charges} a month; refunds so far {total}; lost to late notice {lost}",
            "  回線使用料（月額）{charges}、返還見込額 {total}、申告の遅れによる逸失額 {lost}",
            charges=money(stake.monthly_charges, stake.currency),
            total=money(stake.total, stake.currency),
            lost=money(stake.lost_to_late_notice, stake.currency),
        )
    if incident.unreported:
        yield bilingual(
            "  Not reported: {n:,}. Once you have called, run `{command}`",
            "  {n:,}回線が未申告です。申告したら `{command}` を実行してください。",
            n=incident.unreported,
            command=f"circuit-sla ticket NUMBER --incident {incident.id} --reported now",
        )


def _down_rows(status: CircuitStatus) -> Iterator[tuple[Text | str, ...]]:
    """One for each contract. The money is the period's, not this outage's alone."""
    outage = status.outage
    assert outage is not None
    cause = Text(outage.cause, CAUSES[outage.cause].ja)
    told = Text("NOT TOLD", "未申告") if is_unreported(status) else _BLANK
    if outage.known_at:
        knows = Text("knows", "申告済み" if outage.tickets else "不要")
        told = listed([knows, *map(untranslated, outage.tickets)], " ", " ")
    for month in status.months:
        unit, gain = month.currency, _BLANK
        if band := month.next_band:
            gain = bilingual(
                "+{n} in {t}", "{t}後に +{n}", n=money(band.gain, unit), t=_length(band.after)
            )
        amounts = (money(month.total, unit), money(month.lost_to_late_notice, unit), gain)
        yield (
            status.circuit,
            _length(status.as_of - outage.start),
            cause if outage.confirmed else cause + UNCONFIRMED,
            told,
            *(amounts if month.contract else (Text("not priced", "契約なし"), "", "")),
        )


def _refunds(sums: Money) -> Text:
    total, doubt, lost = (
        money(each, sums.currency) for each in (sums.total, sums.in_doubt, sums.lost_to_late_notice)
    )
    said = bilingual("Refunds so far this period: {n}.", "当月の返還見込額は{n}です。", n=total)
    if sums.in_doubt:
        said += bilingual(
            " In doubt: {n}; see `review`.", "うち要確認額は{n}です（`review` で確認）。", n=doubt
        )
    if sums.lost_to_late_notice:
        said += bilingual(
            " Lost because a carrier was told late or never: {n}.",
            "申告の遅れによる逸失額は{n}です。",
            n=lost,
        )
    return said


def _claim_row(row: ClaimRow, now: datetime) -> tuple[object, ...]:
    claim = row.claim
    remarks = [row.about] if claim.outage_start else []
    remarks += [PROVISIONAL] if claim.provisional else []
    remarks += [in_doubt(claim.in_doubt)] if claim.in_doubt else []
    amount = "" if row.amount is None else money(row.amount, claim.currency)
    return claim.claim_by, row.time_left(now), claim.id, claim.carrier, amount, listed(remarks)


def _more(count: int) -> Text:
    return bilingual("and {n:,} more", "ほか{n:,}件", n=count - _LISTED)


def _length(length: timedelta) -> Text:
    unit = timedelta(minutes=1) if length >= timedelta(minutes=10) else timedelta(seconds=1)
    return duration(length - length % unit)
