"""What the stock exports of Redmine, ServiceNow and Jira hold, and what their own fields mean."""

from datetime import UTC, timedelta

from probes.parsing.text import BadValueError, Vocabulary, fold, plain, quote
from probes.parsing.times import parse_time
from probes.tables.columns import Export
from probes.tables.rows import Row

REDMINE = Export(
    "Redmine",
    ("#", "作成日|created|終了日|closed"),
    {"ticket": "#", "reported_at": "作成日|created", "restored_at": "終了日|closed"},
    # Its 開始日 is for planning, and has no time of day.
    stock="project|tracker|parenttask(subject)?|priority|author|assignee|category|targetversion"
    "|(start|due)date|(total)?(estimated|spent)(remaining)?time|%done|lastupdatedby|relatedissues"
    "|files|private|description|lastnotes|watchers|プロジェクト|トラッカー|親チケット(の題名)?"
    "|優先度|作成者|担当者|カテゴリ|対象バージョン|開始日|期日|(合計|残)?(予定)?(工数|作業時間)"
    "|進捗率|最終更新者|関連するチケット|ファイル|プライベート|説明|最新のコメント|ウォッチャー",
)
SERVICENOW = Export(
    "ServiceNow",
    ("number", "opened_at|opened|resolved_at|sys_created_on"),
    {
        "ticket": "number",
        "circuit": "cmdb_ci|configuration item",
        "reported_at": "opened_at|opened|sys_created_on|created",
        # Not closed_at: an incident is closed by a timer, days after the service is back.
        "restored_at": "resolved_at|resolved",
        "status": "incident_state",
    },
    stock=r"sys\w+|\w+(by|count|duration|stc)|closed(at)?|created|caller(id)?|priority|impact"
    "|urgency|severity|(sub)?category|assignedto|assignmentgroup|description|active|location"
    "|company|contacttype|channel|(close|work|resolution)notes(list)?|(additional)?comments"
    "|commentsandworknotes|(business)?service(offering)?|(on)?holdreason|parent(incident)?"
    "|problem(id)?|rfc|changerequest|childincidents|duedate|sladue|madesla|escalation|knowledge"
    "|notify|approval(set|history)?|upon(approval|reject)|(group|watch)list|correlation(id|display)"
    "|activitydue|expectedstart|followup|timeworked|reopenedtime|order|userinput|contract|skills",
)
JIRA = Export(
    "Jira",
    ("issue key|課題キー",),
    {
        "ticket": "issue key|課題キー",
        "reported_at": "created|作成日",
        "restored_at": "resolved|解決日",
    },
    # Jira marks every field that a site can add as a custom one.
    stock=r"(?!customfield|カスタムフィールド)(issue|project|parent|status|reporter|creator|assignee"
    r"|watchers|(in|out)ward|課題|プロジェクト|ステータス|報告者|作成者|担当者|ウォッチャー)\w*"
    r"|priority|lastviewed|(due|start)date|votes|labels|description|environment|comments?|sprint"
    r"|components?|(affects|fix)versions?|attachment|logwork|workratio|securitylevel"
    r"|σ?((original|remaining)estimate|timespent)|優先度|最終閲覧日|期限|開始日|投票|ラベル|説明"
    r"|環境|コメント|コンポーネント|添付ファイル|親|スプリント"
    r"|(customfield|カスタムフィールド)(rank|sprint|team|flagged|development|epic\w+|story\w+"
    r"|startdate|開始日|target(start|end)|(customer)?request\w+|organizations|approv\w+|impact"
    r"|urgency|severity|satisfaction\w*|timeto\w+|chart\w+|issuecolor|parentlink|source|ランク)",
)
EXPORTS = (REDMINE, SERVICENOW, JIRA)

# Headers under which any helpdesk says when someone typed, and not what the circuit did.
_STAMPS = frozenset(
    fold(word + ending)
    for word in (
        *("created", "opened", "resolved", "closed", "updated", "sys_created", "sys_updated"),
        *("作成日", "終了日", "解決日", "更新日", "登録日", "起票日", "クローズ日"),
    )
    for ending in ("", "at", "on", "date", "time", "時")
) - {"終了日時"}
_SERVICENOW_STATES = {
    **dict.fromkeys("12345", "open"),
    **dict.fromkeys("67", "closed"),
    "8": "withdrawn",
}

parse_resolution = Vocabulary(
    "resolution",
    {
        "counts": "done|fixed|resolved|unresolved|completed|known error|hardware failure"
        "|software failure|solved|solved (work around)|solved (permanently)"
        "|solved remotely (work around)|solved remotely (permanently)|not solved (too costly)"
        "|closed/resolved by caller|resolved by caller|resolved by change|resolved by problem"
        "|resolved by request|solution provided|workaround provided|no resolution provided"
        "|完了|修正済み|解決済み|対応済み|未解決|既知のエラー",
        "withdrawn": "duplicate|cannot reproduce|not reproducible|not solved (not reproducible)"
        "|won't do|won't fix|declined|rejected|canceled|cancelled|invalid|incomplete|not a bug"
        "|false alarm|false positive|重複|再現不可|再現できない|再現しない|対応しない|修正しない"
        "|却下|辞退|不完全|誤報|誤検知",
        "customer": "user error|ユーザーエラー",
    },
)


def status_word(row: Row) -> str:
    """The row's status. ServiceNow writes it as a number unless it is asked for labels."""
    text = row.cells.get("status", "")
    return _SERVICENOW_STATES.get(text, text) if row.header.export is SERVICENOW else text


def stamps_of(row: Row, *, closed: bool) -> tuple[str, ...]:
    """Names the times that are only the helpdesk's stamps.

    Where a site's own field is blank and the stamp must stand in for it, this puts it there.
    """
    header, cells, stamps = row.header, row.cells, []
    for name in ("reported_at", "restored_at"):
        # A blank report says that the carrier never knew, but a closed ticket must have an end.
        may_stand_in = name in header.guessed or (name == "restored_at" and closed)
        if may_stand_in and not cells.get(name) and (stamp := cells.get(f"spare {name}")):
            cells[name] = stamp
            stamps.append(name)
            theirs = quote(header.cells[header.spare[name]])
            what = f"where {quote(header.label(name))} is blank, read {theirs} as {name}"
            row.log.note_once(row.source, what)
        elif name in header.places and _label(row, name) in _STAMPS:
            stamps.append(name)
    return tuple(stamps)


def is_closing_stamp(row: Row, stamps: tuple[str, ...]) -> bool:
    """Whether restored_at is the export's own stamp, which a reopening does not clear."""
    header = row.header
    if not header.export or "restored_at" not in stamps:
        return False
    theirs = map(fold, header.export.headers["restored_at"].split("|"))
    return "restored_at" in header.spare or _label(row, "restored_at") in theirs


def _label(row: Row, column: str) -> str:
    return fold(plain(row.header.label(column)).partition("(")[0])


def is_stale(row: Row) -> bool:
    """Whether a Redmine ticket is 解決, with the 終了日 of an earlier closing.

    解決 does not close a ticket unless the site has made it so, and then the two stamps agree.
    """
    cells = row.cells
    if row.header.export is not REDMINE or fold(cells.get("status", "")) not in (
        "解決",
        "resolved",
    ):
        return False
    try:
        closed, updated = (
            parse_time(cells.get(name, ""), UTC, row.log.options)
            for name in ("restored_at", "updated_at")
        )
    except BadValueError:
        return True
    return updated - closed > timedelta(minutes=1)
