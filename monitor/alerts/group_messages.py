"""What a hook is told about a whole incident, or about many alerts of one kind."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from monitor.alerts.alert import Alert, Notification, money
from monitor.alerts.group import Group
from monitor.i18n import Text, bilingual, listed, untranslated
from monitor.live.incidents import Stake, stakes_of
from monitor.live.overview import is_unreported
from monitor.live.status import CircuitStatus
from monitor.site.inventory import Inventory
from monitor.timeline.incidents import incident_id

# A chat service refuses a long message. The link leads to the rest.
_IN_SUMMARY, _IN_DETAILS = 20, 500
_NO_CARRIER = Text("No contract", "契約なし")


def group_notification(
    group: Group, inventory: Inventory, statuses: Mapping[str, CircuitStatus], now: datetime
) -> Notification:
    """The next message about a group: it fires, it is over, or it was over before it was told."""
    alert = _incident(group, inventory, statuses) if group.kind == "incident" else _many(group)
    if old := group.told:  # receivers know it by the rest
        alert = replace(old, summary=alert.summary, details=alert.details)
    if group.firing:
        return Notification("firing", replace(alert, told_at=now))
    ended_at = max(group.ended_at or now, alert.started_at)
    if old:
        return Notification("resolved", replace(alert, details={}), ended_at)
    return Notification("notice", alert, ended_at)


def _incident(group: Group, inventory: Inventory, statuses: Mapping[str, CircuitStatus]) -> Alert:
    start, down = group.onset.first, group.count("circuit_down")
    about = group.told.about if group.told else incident_id(group.carrier.en, start)
    own = [statuses[name] for name in group.members if name in statuses]
    still = [status for status in own if f"circuit_down/{status.circuit}" in group.firing]
    unreported, stakes = sum(map(is_unreported, still)), stakes_of(own, inventory)
    ids = sorted([group.members[status.circuit] for status in still] or group.members.values())
    zone = inventory.zone_of(next(iter(group.members)))
    if not down:
        en = "the outages of all {n:,} circuits that failed at {at} are over."
        ja = "{at}に発生した{n:,}回線の故障は、すべて解消しました。"
    elif down < len(group.members):
        en = "{down:,} of {n:,} circuits are still down since {at}."
        ja = "{at}に故障した{n:,}回線のうち、{down:,}回線が引き続き故障中です。"
    else:
        en, ja = "{n:,} circuits are down since {at}.", "{at}から{n:,}回線が故障中です。"
    at = f"{start.astimezone(zone):%Y-%m-%d %H:%M:%S %Z}"
    sentences = [bilingual(en, ja, n=len(group.members), down=down, at=at)]
    if unreported:
        en, ja = "Not reported to the carrier: {n:,}.", "{n:,}回線が事業者へ未申告です。"
        sentences.append(bilingual(en, ja, n=unreported))
    sentences.append(bilingual("Circuit ids: {ids}.", "回線番号：{ids}。", ids=_some(ids)))
    sentences += map(_stake, stakes)
    sentences.append(bilingual("Incident {id}", "インシデントID：{id}", id=about))
    carrier = group.carrier if group.carrier.en else _NO_CARRIER
    return Alert(
        kind="incident",
        about=about,
        started_at=start,
        summary=carrier + untranslated(": ") + listed(sentences, " ", ""),
        carrier=group.carrier,
        details={
            "incident": about,
            "circuits": len(group.members),
            "down": down,
            "unreported": unreported,
            "carrier_ids": ", ".join(ids[:_IN_DETAILS]),
            **{
                f"{name}_{stake.currency}": f"{amount:f}"
                for stake in stakes
                for name, amount in (
                    ("monthly_charges", stake.monthly_charges),
                    ("total", stake.total),
                    ("forgone", stake.lost_to_late_notice),
                    ("gain", stake.next_bands),
                )
            },
        },
    )


def _stake(stake: Stake) -> Text:
    currency = stake.currency
    text = bilingual(
        "Their line charges are {charges} a month, and this month's refunds are {total} so far.",
        "回線使用料（月額）は合計{charges}で、当月の返還額は現在{total}です。",
        charges=money(stake.monthly_charges, currency),
        total=money(stake.total, currency),
    )
    if stake.next_bands:
        text += bilingual(
            " The next bands add {gain}.",
            "次の返還区分に達すると{gain}増えます。",
            gain=money(stake.next_bands, currency),
        )
    if stake.lost_to_late_notice:
        text += bilingual(
            " Late reports have cost {lost}.",
            "申告の遅れによる逸失額は{lost}です。",
            lost=money(stake.lost_to_late_notice, currency),
        )
    return text


def _many(group: Group) -> Alert:
    names = sorted({group.members[key] for key in group.firing or group.members})
    if group.firing or not group.told:
        en = "{n:,} alerts like this one: {example} They are about {names}."
        ja = "同じ種類のアラートが{n:,}件あります。例：{example}対象：{names}。"
    else:
        en = "All {n:,} alerts are over. They were about {names}."
        ja = "{n:,}件のアラートはすべて解消しました。対象：{names}。"
    count = len(group.firing or group.members)
    return Alert(
        kind=group.kind,
        about=f"group/{group.name}",
        started_at=group.onset.first,
        summary=bilingual(en, ja, n=count, example=group.example, names=_some(names)),
        carrier=group.carrier,
        details={"alerts": count, "names": ", ".join(names[:_IN_DETAILS])},
    )


def _some(names: Sequence[str]) -> Text:
    shown: Iterable[Text] = map(untranslated, names[:_IN_SUMMARY])
    if len(names) <= _IN_SUMMARY:
        return listed(shown)
    return listed(shown) + bilingual(" and {n:,} more", "ほか{n:,}件", n=len(names) - _IN_SUMMARY)
