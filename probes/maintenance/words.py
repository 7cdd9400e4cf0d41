"""What carriers' words say about a window: whether it is on, and whether the line will stop."""

import re
from contextlib import suppress

from probes.parsing.text import BadValueError, Vocabulary, plain, quote
from probes.tables.rows import ParseLog

_CALLED_OFF = (
    "cancelled|canceled|cancel|cancellation|called off|withdrawn|aborted|postponed|postponement"
    "|deferred|中止|取消|取消し|取り消し|取りやめ|取り止め|取止め|取下げ|取り下げ|キャンセル|延期"
    "|順延|見送り"
)
_JOB = "(?:作業|工事|メンテナンス|maintenance |event )?"

_parse_status = Vocabulary(
    "status",
    {
        "confirmed": "tentative|planned|scheduled|approved|upcoming|reminder|updated|no-change"
        "|in-process|in progress|started|extended|予定|実施予定|計画|確定|実施中|作業中|延長",
        "completed": "complete|done|finished|完了|作業完了|工事完了|終了|済|実施済|実施済み",
        "rescheduled": "変更|日程変更|日時変更|再設定",
        "cancelled": f"{_CALLED_OFF}|作業中止|工事中止|中止済|中止済み|作業延期|工事延期|延期中"
        "|実施せず|実施なし|不実施|未使用|not used|not required",
    },
)
_parse_impact = Vocabulary(
    "impact",
    {
        "no impact": "none|no|not service affecting|non service affecting|non-impacting|nsa"
        "|no outage|no service impact|なし|無|無し|影響なし|影響無|影響無し|通信影響なし"
        "|サービス影響なし|影響ありません|影響はありません|通信への影響はありません|ありません"
        "|通信影響無し|断なし|通信断なし|回線断なし|停止なし|無停止|無瞬断",
        "only reduced redundancy": "reduced-redundancy|loss of redundancy|at risk|冗長性低下"
        "|冗長低下|片系運用",
    },
)
_parse_owner = Vocabulary(
    "cause",
    {
        "customer": "own|ours|自社|自社作業|自社工事|お客様|お客さま|お客様作業|お客様都合",
        "carrier": "maintenance|emergency_maintenance|キャリア|通信事業者|事業者|計画工事|緊急工事",
    },
)

# 【中止】装置交換, "Canceled: card swap", "card swap - cancelled", 工事中止のお知らせ
_MARK = re.compile(
    rf"(?:^|[【\[(<〈《「※★■●]|: | - ) ?{_JOB}(?:{_CALLED_OFF})(?:のお知らせ|のご連絡|連絡|通知)?"
    rf" ?(?:$|[】\])>〉》」※★■●:\[]|- )|(?:{_CALLED_OFF})の(?:お知らせ|ご連絡|ご案内)",
    re.IGNORECASE,
)
_NO_IMPACT = "no[ -]impact|non[ -]service[ -]affecting|影響なし|影響無"
_MENTION = re.compile(rf"(?<![a-z])(?:{_CALLED_OFF}|{_NO_IMPACT})(?![a-z])", re.IGNORECASE)
_REMARK = re.compile(r" ?\(.*\)$")


def parse_status(text: str) -> str:
    """Reads a status. One that calls the work off may give its reason, as in 中止(荒天のため)."""
    with suppress(BadValueError):
        if _parse_status(_REMARK.sub("", plain(text[:200]))) == "cancelled" and "一部" not in text:
            return "cancelled"
    return _parse_status(text)


def harmless_impact(text: str) -> str | None:
    """Names an impact under which the line stays up. Any other word means that it may stop."""
    for word in (text, _REMARK.sub("", plain(text[:200]))):
        with suppress(BadValueError):
            if word == text or not re.search(r"断|停止|\d", text):  # なし(瞬断あり)
                return _parse_impact(word)
    return None


def is_own_work(text: str, log: ParseLog, where: str) -> bool:
    try:
        return bool(text) and _parse_owner(text) == "customer"
    except BadValueError as error:
        log.note_once(
            where, f"{error.what}, so the work is the carrier's", "for your own, write customer"
        )
        return False


def title_cancels(title: str, status: str | None, log: ParseLog, where: str) -> bool:
    """Whether a title marks its window as called off. One that only speaks of it is pointed out."""
    text = plain(title)
    if _MARK.search(text) and status not in ("completed", "rescheduled"):
        log.note(where, f"{quote(title)} marks the work as called off, so there is no window")
        return True
    if mention := _MENTION.search(text):
        what = f"{quote(title)} says {quote(mention[0])}, but the window stands"
        log.note(where, what, "if the line will not stop, give it the status cancelled")
    return False
