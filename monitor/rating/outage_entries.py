"""Outages as a reader sees them: their evidence, its disagreements, and what they earned."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from functools import lru_cache

from monitor.i18n import CAUSES, SECTIONS, Text, bilingual, format_time, listed, untranslated
from monitor.rating.counting import NO_REPORT, continuous, time_outage
from monitor.rating.doubt_texts import sentence_of
from monitor.rating.statement import DoubtText, OutageEntry, PricedOutage
from monitor.rating.worksheet import Remark, Worksheet
from monitor.tariffs.counting import Counting
from monitor.tariffs.rules import LengthRule, NoRefund, Rule, WaiverRule
from monitor.timeline.outage import Outage
from monitor.timeline.spans import TICK
from probes.facts import Cause, Correction, Ticket

# Tickets are written to the minute, so a smaller difference is no disagreement.
_TOLERANCE = timedelta(minutes=1)
SEEN_UP = Text(
    "Only a ticket speaks for it: polls or probes saw the line up",
    "チケットのみに基づく故障で、監視上は正常でした",
)


def outage_id(circuit: str, start: datetime) -> str:
    return f"{circuit}@{start.astimezone(UTC):%Y%m%dT%H%M%SZ}"


@lru_cache(maxsize=256)  # most circuits have the same few, and a Decimal takes 104 bytes
def exact_seconds(length: timedelta) -> Decimal:
    whole, micro = divmod(length // TICK, 1_000_000)
    return Decimal(f"{whole}.{micro:06}".rstrip("0").rstrip("."))


def outage_entry(circuit: str, outage: Outage, zone: tzinfo) -> OutageEntry:
    known = outage.known_at
    doubts = ((doubt.code, sentence_of(doubt, zone)) for doubt in outage.doubts)
    return OutageEntry(
        id=outage_id(circuit, outage.start),
        circuit=circuit,
        start=outage.start.astimezone(zone),
        end=None if outage.open else outage.end.astimezone(zone),
        seconds=exact_seconds(outage.end - outage.start),
        cause=outage.cause,
        section=outage.section,
        known_at=known and known.astimezone(zone),
        sources=list(outage.sources),
        tickets=[ticket.ticket for ticket in outage.tickets],
        confirmed=bool(outage.measured),
        dismissed=outage.dismissed,
        notes=[
            *(
                note
                for ticket in outage.tickets
                for note in _ticket_notes(outage, ticket, circuit, zone)
            ),
            *([SEEN_UP] if outage.seen_up else []),
            *(_correction_note(fix, zone) for fix in outage.corrections),
        ],
        doubts=[DoubtText(code=code, en=text.en, ja=text.ja) for code, text in doubts],
    )


def priced_outage(outage: Outage, sheet: Worksheet) -> PricedOutage:
    entry = outage_entry(sheet.account.contract.circuit, outage, sheet.account.zone)
    if outage.dismissed:
        remarks = [Text("Dismissed by the operator", "運用者が対象外と判断")]
        return PricedOutage(**dict(entry), earns=False, remarks=remarks)
    earns = outage.start in sheet.earning
    made = sheet.remarks[outage.start] + [
        Remark(rule.title, why)
        for rule in sheet.terms.rules.values()
        if not earns and (why := _passed_over(rule, outage, sheet))
    ]
    # Rules that say the same thing say it once.
    titles: dict[Text, list[Text]] = {}
    for title, text in dict.fromkeys(made):
        titles.setdefault(text, []).append(title)
    remarks = [listed(some, ja="・") + Text(": ", "：") + text for text, some in titles.items()]
    return PricedOutage(
        **dict(entry),
        earns=earns,
        remarks=remarks,
        awaits_notice=outage.start in sheet.awaiting_notice,
    )


def causes_of(rule: Rule) -> tuple[Cause, ...]:
    if isinstance(rule, WaiverRule):
        return rule.block_causes + rule.all_time_causes + rule.whole_day_causes
    if isinstance(rule, LengthRule):
        return rule.causes + rule.whole_day_causes
    return rule.causes if isinstance(rule, Counting) else ()


def _passed_over(rule: Rule, outage: Outage, sheet: Worksheet) -> Text | None:
    """Why a rule did not count an outage at all."""
    if isinstance(rule, NoRefund):
        return rule.reason
    if not isinstance(rule, Counting | WaiverRule):
        return None
    if outage.cause not in causes_of(rule):
        return bilingual("this cause ({c}) is not covered", "{c}は対象外", c=CAUSES[outage.cause])
    if isinstance(rule, WaiverRule):
        lists, section, from_when = (rule.block_causes, rule.all_time_causes), None, "known"
    else:
        lists, section, from_when = (rule.causes, ()), rule.section, rule.clock
    if section not in (None, outage.section):
        return bilingual("the {s} is not covered", "{s}は対象外", s=SECTIONS[outage.section])
    for whole in (
        found for causes in lists for found in continuous(sheet.outages, causes, section)
    ):
        if whole.span.holds(outage.start):
            span = whole.clock(from_when)
            if span is None:
                return NO_REPORT
            if isinstance(rule, Counting):
                timed = time_outage(rule, whole, sheet.account)
                if isinstance(timed, Text):
                    return timed
                span = timed.span
            if not span.overlaps(sheet.bill.span):
                return Text("its clock started in another period", "起算時刻が他の料金月")
            if isinstance(rule, Counting) and rule.count_in and not sheet.remarks[outage.start]:
                unit = rule.count_in.text
                return bilingual("it adds no unit of {t}", "{t}単位で算入する時間がない", t=unit)
    return None


def _ticket_notes(outage: Outage, ticket: Ticket, circuit: str, zone: tzinfo) -> Iterator[Text]:
    name = bilingual("Ticket {t}", "チケット{t}", t=ticket.ticket)
    if ticket.circuit != circuit:  # it is a group's outage, and the ticket is a member's
        name += bilingual(" on {c}", "（{c}）", c=ticket.circuit)
    if ticket.summary:
        yield name + Text(": ", "：") + untranslated(ticket.summary)
    if ticket.cause and ticket.cause != outage.cause:
        yield name + bilingual(" gives the cause as {c}", "の原因は「{c}」", c=CAUSES[ticket.cause])
    if ticket.notified_at:
        at = format_time(ticket.notified_at, zone)
        yield name + bilingual(": the carrier gave notice at {t}", "：事業者からの通知は{t}", t=at)
    for hold in ticket.on_hold or ():
        start, end = (format_time(time, zone) if time else "" for time in hold)
        until = f" to {end}" if end else ""
        yield name + Text(f" was on hold from {start}{until}", f"の保留期間は{start}～{end}")
    if not outage.measured or ticket.circuit != circuit:
        return
    seen = (outage.measured[0].start, outage.measured[-1].end)
    edges = (
        (Text("start", "発生"), ticket.started_at, seen[0]),
        (Text("restoration", "復旧"), ticket.restored_at, seen[1]),
    )
    for edge, told, measured in edges:
        if told and abs(told - measured) >= _TOLERANCE:
            yield name + bilingual(
                " puts the {edge} at {told}; the monitor saw it down {how} {measured}",
                "の{edge}は{told}、監視上の故障は{measured}{how}",
                edge=edge,
                told=format_time(told, zone),
                measured=format_time(measured, zone),
                how=Text("from", "から") if edge.en == "start" else Text("until", "まで"),
            )


def _correction_note(fix: Correction, zone: tzinfo) -> Text:
    times = (
        ("start {t}", "発生 {t}", fix.start),
        ("restoration {t}", "復旧 {t}", fix.end),
        ("known to the carrier {t}", "事業者が知った時刻 {t}", fix.known_at),
    )
    changes = [bilingual(en, ja, t=format_time(time, zone)) for en, ja, time in times if time]
    changes += [CAUSES[fix.cause]] if fix.cause else []
    changes += [SECTIONS[fix.section]] if fix.section else []
    if fix.dismissed is not None:
        changes.append(
            Text("dismissed", "対象外") if fix.dismissed else Text("reinstated", "対象に戻す")
        )
    note = bilingual(
        "Corrected {at}{by} ({changes}): {reason}",
        "{at}訂正{by}（{changes}）：{reason}",
        at=format_time(fix.made_at, zone),
        by=Text(f" by {fix.author}", f"・{fix.author}") if fix.author else "",
        changes=listed(changes),
        reason=fix.reason,
    )
    if fix.start or fix.end:
        start, end = format_time(fix.target_start, zone), format_time(fix.target_end, zone)
        note += Text(f". It had stood as {start} to {end}", f"。訂正前は{start}～{end}")
    return note
