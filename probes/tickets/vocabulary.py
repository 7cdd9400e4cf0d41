"""The headers and words of tickets. Only a word that can mean one thing belongs here."""

from typing import Literal

from probes.facts import Cause, Section
from probes.parsing.text import Vocabulary
from probes.tables.columns import ZONES, Column

Status = Literal["open", "closed", "reopened", "withdrawn"]

parse_cause = Vocabulary(
    "cause",
    {
        Cause.CARRIER: "carrier fault|キャリア|キャリア起因|キャリア障害"
        "|通信事業者|事業者起因|当社の責め",
        Cause.GROSS_NEGLIGENCE: "重過失|重大な過失|故意又は重大な過失",
        Cause.THIRD_PARTY: "3rd party|第三者|第三者起因",
        Cause.FORCE_MAJEURE: "natural disaster|不可抗力|天災|天災、事変|自然災害",
        Cause.MAINTENANCE: "planned maintenance|scheduled maintenance"
        "|メンテナンス|計画メンテナンス|計画工事",
        Cause.EMERGENCY_MAINTENANCE: "緊急メンテナンス|緊急工事",
        Cause.RELOCATION: "移転",
        Cause.RECONNECTION: "接続変更|他社接続回線接続変更",
        Cause.INTERCONNECT_SUSPENSION: "接続休止",
        Cause.CUSTOMER: "subscriber|お客様|お客様起因|契約者|利用者|一時中断",
        Cause.SUSPENSION: "利用停止",
    },
)

parse_section = Vocabulary(
    "section", {Section.REDUNDANT: "冗長|冗長区間|冗長化区間", Section.OTHER: "その他|非冗長区間"}
)

parse_status: Vocabulary[Status] = Vocabulary(
    "status",
    {
        "open": "new|opened|active|assigned|in progress|work in progress|on hold|pending|feedback"
        "|to do|waiting for support|waiting for customer|escalated"
        "|backlog|selected for development|in review|under review|under investigation|investigating"
        "|waiting for approval|waiting for vendor|awaiting vendor|awaiting caller|awaiting change"
        "|awaiting problem|awaiting user info|awaiting evidence|triggered|acknowledged"
        "|pending reminder|未着手|作業前|作業中|処理中|レビュー中|バックログ|保留中|サポート待ち"
        "|継続中|新規|進行中|対応中|調査中|未対応|未復旧|保留|フィードバック|オープン",
        "closed": "resolved|restored|done|completed|solved|closed complete|closed successful"
        "|対応済|対応済み|対応完了|回復|クローズ済み"
        "|終了|完了|解決|解決済み|復旧|復旧済|復旧済み|クローズ",
        "reopened": "reopen|再オープン|再開",
        "withdrawn": "cancelled|canceled|rejected|declined|duplicate|won't do|merged"
        "|キャンセル済み|却下済み|辞退|重複|誤報|却下|取消|取り消し|取下げ|取り下げ|キャンセル",
    },
)

CIRCUIT = Column(
    "circuit",
    "circuit id|circuit name|u_circuit|u_circuit_id|回線|回線ID|回線番号|回線名|対象回線",
    required=True,
    fallbacks="circuits|circuit ids|circuit no|circuit number|回線名称|回線No|影響回線",
    hints="circuit|回線",
    many=True,
)

COLUMNS = (
    Column(
        "ticket",
        "ticket id|ticket no|ticket number|受付番号|受付No|チケット|チケット番号|障害番号|管理番号",
        required=True,
        fallbacks="incident number|incident id|case number|故障番号|障害ID"
        "|障害No|管理No|インシデント番号",
    ),
    CIRCUIT,
    Column(
        "started_at",
        "started|start|start time|outage start|u_outage_start"
        "|発生日時|障害発生日時|発生時刻|開始日時",
        fallbacks="began|occurred|断日時|停止日時|障害日時|故障日時",
        spans="障害期間|故障期間|停止期間|outage period|期間|日時",
        hints="start|begin|began|occur|発生",
        units=ZONES,
    ),
    Column(
        "reported_at",
        "reported|report time|申告日時|申告時刻|通報日時|受付日時",
        fallbacks="キャリア申告日時|キャリア連絡日時|事業者申告日時|reported to carrier",
        not_yet=("未申告", "申告なし", "未連絡", "なし", "未", "not reported"),
        hints="reported|opened|created|notif|known|申告|通報|連絡日",
        units=ZONES,
    ),
    Column(
        "restored_at",
        "restored|restore time|end|end time|outage end|u_outage_end|復旧日時|復旧時刻|回復日時",
        fallbacks="復旧完了日時|解消日時|終了日時|recovered|service restored",
        not_yet=(
            "未復旧",
            "未回復",
            "継続中",
            "対応中",
            "調査中",
            "障害中",
            "復旧待ち",
            "未定",
            "未",
            "ongoing",
            "open",
            "not restored",
            "tbd",
        ),
        hints="restor|recover|resolved|closed|ended|fixed|復旧日|復旧時|回復",
        units=ZONES,
        blank_speaks=True,
    ),
    Column(
        "cause",
        "u_cause|原因|原因区分|障害原因",
        fallbacks="root cause|cause category|根本原因|原因分類|責任区分|起因",
        hints="cause|reason|原因|起因|責任",
        keywords=(parse_cause, Cause),
    ),
    Column("section", "区間|障害区間", hints="section|区間", keywords=(parse_section, Section)),
    Column("status", "state|ステータス|状態|状況|対応状況", keywords=(parse_status, Status)),
    Column("updated_at", "updated|updated on|sys_updated_on|更新日|更新日時", units=ZONES),
    Column("summary", "subject|title|short description|題名|件名|概要|要約", many=True),
    Column("carrier_ticket", "事業者受付番号|キャリア受付番号", added_later=True),
    Column("notified_at", "事業者からの通知日時", units=ZONES, added_later=True),
    Column("on_hold", "保留期間", added_later=True),
)
