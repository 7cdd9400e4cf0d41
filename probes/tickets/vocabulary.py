"""The headers and words of tickets. Only a word that can mean one thing belongs here."""

from typing import Literal

from probes.facts import Cause, Section
from probes.parsing.text import Vocabulary
from probes.tables.columns import ZONES, Column, Export

Status = Literal["open", "closed", "reopened", "withdrawn"]

CIRCUIT = Column(
    "circuit",
    "circuit id|circuit name|u_circuit|u_circuit_id|回線|回線ID|回線番号|回線名|対象回線",
    required=True,
    hints="circuit|回線",
    many=True,
)

COLUMNS = (
    Column(
        "ticket",
        "ticket id|ticket no|ticket number|受付番号|受付No|チケット|チケット番号|障害番号|管理番号",
        required=True,
    ),
    CIRCUIT,
    Column(
        "started_at",
        "started|start|start time|outage start|u_outage_start"
        "|発生日時|障害発生日時|発生時刻|開始日時",
        hints="start|begin|began|occur|発生",
        units=ZONES,
    ),
    Column(
        "reported_at",
        "reported|report time|申告日時|申告時刻|通報日時|受付日時",
        hints="reported|opened|created|notif|known|申告|通報|連絡日",
        units=ZONES,
    ),
    Column(
        "restored_at",
        "restored|restore time|end|end time|outage end|u_outage_end|復旧日時|復旧時刻|回復日時",
        hints="restor|recover|resolved|closed|ended|fixed|復旧日|復旧時|回復",
        units=ZONES,
        blank_speaks=True,
    ),
    Column("cause", "u_cause|原因|原因区分|障害原因", hints="cause|reason|原因|起因|責任"),
    Column("section", "区間|障害区間", hints="section|区間"),
    Column("status", "state|ステータス|状態|状況|対応状況"),
    Column("updated_at", "updated|updated on|sys_updated_on|更新日|更新日時", units=ZONES),
    Column("summary", "subject|title|short description|題名|件名|概要|要約", many=True),
    Column("carrier_ticket", "事業者受付番号|キャリア受付番号", added_later=True),
    Column("notified_at", "事業者からの通知日時", units=ZONES, added_later=True),
    Column("on_hold", "保留期間", added_later=True),
)

EXPORTS = (
    Export(
        "Redmine",
        ("#", "作成日|created|終了日|closed"),
        {"ticket": "#", "reported_at": "作成日|created", "restored_at": "終了日|closed"},
        unread="開始日|start date",  # for planning, and with no time of day
    ),
    # Not closed_at: an incident is closed by a timer, days after the service is back.
    Export(
        "ServiceNow",
        ("number", "opened_at|opened|resolved_at|sys_created_on"),
        {
            "ticket": "number",
            "circuit": "cmdb_ci|configuration item",
            "reported_at": "opened_at|opened",
            "restored_at": "resolved_at|resolved",
            "status": "incident_state",
        },
    ),
    Export(
        "Jira",
        ("issue key|課題キー",),
        {
            "ticket": "issue key|課題キー",
            "reported_at": "created|作成日",
            "restored_at": "resolved|解決日",
        },
        unread="開始日|start date",
    ),
)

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
        "|新規|進行中|対応中|調査中|未対応|未復旧|保留|フィードバック|オープン",
        "closed": "resolved|restored|done|completed"
        "|終了|完了|解決|解決済み|復旧|復旧済|復旧済み|クローズ",
        "reopened": "reopen|再オープン|再開",
        "withdrawn": "cancelled|canceled|rejected|却下|取消|取り消し|取下げ|取り下げ|キャンセル",
    },
)
