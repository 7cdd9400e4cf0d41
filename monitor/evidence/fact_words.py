"""A fact in words, in English and Japanese."""

from datetime import datetime, tzinfo

from monitor.i18n import CAUSES, SECTIONS, Text, bilingual, format_time, listed, untranslated
from probes.circuit import LOCAL
from probes.facts import Cause, Hold, Link, Reason, Record, Scope, Section

KINDS = {
    "interface": Text("Interface", "インターフェース"),
    "probes": Text("Probes", "疎通監視"),
    "ticket": Text("Ticket", "チケット"),
    "maintenance": Text("Maintenance", "工事"),
    "correction": Text("Correction", "訂正"),
    "acceptance": Text("Acceptance", "承認"),
    "difference": Text("Difference", "差異"),
}
UNSAID = {
    "kind",
    "circuit",
    "source",
    "recorded_at",
    "watch",
    "target_start",
    "target_end",
    "made_at",
}
# In English a field goes by its own name, unless that would say too little.
_ENGLISH = {"ticket": "number", "stamps": "only the helpdesk's stamps"}
FIELDS = {
    "observer": "監視元",
    "state": "状態",
    "seen_at": "観測日時",
    "since": "状態の開始日時",
    "proven": "開始日時は機器の記録で確認済み",
    "port": "ポート",
    "detail": "詳細",
    "reason": "理由",
    "poll_seconds": "ポーリング間隔（秒）",
    "booted_at": "機器の起動日時",
    "in_octets": "受信オクテット数",
    "remade": "インターフェースの再作成あり",
    "inferred": "他の監視システムの警報から推定",
    "event": "事象",
    "at": "日時",
    "ticket": "番号",
    "started_at": "発生日時",
    "reported_at": "申告日時",
    "restored_at": "復旧日時",
    "cause": "原因",
    "section": "区間",
    "status": "状態",
    "updated_at": "更新日時",
    "summary": "件名",
    "carrier_ticket": "事業者の受付番号",
    "notified_at": "事業者からの通知日時",
    "on_hold": "保留期間",
    "stamps": "ヘルプデスクの記録日時で代用",
    "uid": "工事ID",
    "start": "開始日時",
    "end": "終了日時",
    "sequence": "版",
    "stamp": "作成日時",
    "cancelled": "中止",
    "scope": "工事番号",
    "author": "記録者",
    "known_at": "事業者が知った時刻",
    "dismissed": "対象外",
    "code": "要確認事項",
}
STATES = {
    Link.UP: "正常",
    Link.DOWN: "故障",
    Link.SHUT: "管理者による停止",
    Link.UNREACHABLE: "機器の応答なし",
    Link.ISOLATED: "機器の応答なし（この回線が唯一の経路）",
    Link.UNKNOWN: "不明",
}
REASONS = {
    Reason.ANSWERED: "SNMP以外の応答あり",
    Reason.CUT_OFF: "すべての監視先が応答なし",
    Reason.RECONNECTED: "監視先への到達が回復",
    Reason.PARENT_SHUT: "親ポートの停止",
    Reason.BGP: "BGPセッションの状態",
    Reason.ABSENT: "インターフェースが存在しない",
}
_CHOICES = {
    "observer": {LOCAL: "このデーモン"},
    "event": {"bounce": "瞬断", "reboot": "機器の再起動", "missed": "ポーリングの応答なし"},
    "status": {"open": "対応中", "closed": "完了", "reopened": "再開", "withdrawn": "取下げ"},
}


def in_words(record: Record, zone: tzinfo) -> Text:
    """Words each field that the fact states."""
    stated = []
    for name, field in record.__dataclass_fields__.items():
        value = getattr(record, name)
        if isinstance(value, Scope):
            value = value.job or field.default
        if name in UNSAID or value == field.default:
            continue
        label = _label(name)
        if value is not True:
            label += Text(": ", "：") + _value(name, value, zone)
        stated.append(label)
    return listed(stated, "; ", "、")


def _label(name: str) -> Text:
    return Text(_ENGLISH.get(name, name.replace("_", " ")), FIELDS.get(name, name))


def _value(name: str, value: object, zone: tzinfo) -> Text:
    match value:
        case datetime():
            return untranslated(format_time(value, zone))
        case Cause():
            return Text(value, CAUSES[value].ja)
        case Section():
            return Text(value, SECTIONS[value].ja)
        case Link():
            return Text(value, STATES[value])
        case Reason():
            return Text(value, REASONS[value])
        case Hold():
            start, end = (format_time(time, zone) if time else "" for time in value)
            return Text(f"{start}/{end}", f"{start}～{end}")
        case False:
            return Text("no", "いいえ")
        case ():
            return Text("none", "なし")
        case tuple():
            return listed((_value(name, each, zone) for each in value), ja="・")
        case float():
            return untranslated(f"{value:g}")
    if name == "stamps":
        return _label(str(value))
    return Text(str(value), _CHOICES.get(name, {}).get(str(value), str(value)))


def lost_probes(rounds: int, first: datetime, last: datetime, zone: tzinfo) -> Text:
    what = bilingual("{n} rounds lost", "{n}回の測定で応答なし", n=rounds)
    return bilingual(
        "{what}, {first} to {last}",
        "{what}（{first}～{last}）",
        what=what if rounds else Text("nothing could be probed", "測定できず"),
        first=format_time(first, zone),
        last=format_time(last, zone),
    )
