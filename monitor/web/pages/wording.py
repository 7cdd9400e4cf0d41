# ruff: noqa: E501 (a table with one phrase on each line)
"""An action's problems and warnings in a page's words: no flags, and in Japanese too.

What is not listed here is shown as the action words it, in English.
"""

import re

from monitor.i18n import Text
from probes.parsing.problems import Problem

# The action's words; the page's English, where it differs; and its Japanese. {0} is a group.
_PHRASES: tuple[tuple[str, str | None, str], ...] = (
    # Outages, tickets and windows
    ("is blank or too long;.*", None, "理由を簡潔に入力してください。"),
    ("changes nothing;.*", None, "変更がありません。原因・日時・区間のいずれかを指定するか、対象外にしてください。"),
    (r"(.+) is in the future; check the date and the zone", None, "{0} は未来の日時です。日付とタイムゾーンを確認してください。"),
    ("the restoration would not be after the start;.*", None, "復旧日時が発生日時より後になりません。両方の日時を入力するか、対象外にしてください。"),
    (".+ is not after the start .*", "the end is not after the start", "終了日時は開始日時より後にしてください。"),
    ("is before the outage began;.*", None, "故障の発生より前の日時です。日付とタイムゾーンを確認してください。"),
    ("is the number of another outage of (.+), or .*", None, "{0} の別の故障で使われたか、取り消された番号です。別の番号を入力してください。"),
    ("(.+) had no outage at (.+);.*", "{0} had no outage at {1}", "{0} には {1} の故障がありません。"),
    ("there is no incident (.+);.*", "there is no incident {0}", "インシデント {0} はありません。"),
    ("'(.+)' is unknown;.*", None, "「{0}」は登録されていません。"),
    ("the ticket falls in this dismissed outage;.*", "the ticket falls in a dismissed outage; to count it, reinstate the outage on its page", "対象外とした故障のチケットです。計算に含めるには、故障のページで対象に戻してください。"),
    ("it counts as down, though the monitor saw the line up;.*", "it counts as down, though the monitor saw the line up", "監視では正常でしたが、故障として扱います。"),
    # The review and closing
    ("the review has no entry .*", "the entry is no longer in the review; a later fact may have settled it", "この項目は一覧にありません。その後の記録で解消された可能性があります。"),
    ("was accepted before.*", None, "承認済みのため、新たな記録はしていません。"),
    ("(.+) does not end until (.+);.*", "{0} does not end until {1}", "{0} は {1} まで終了しないため、まだ締められません。"),
    # Claims
    ("(.+) is in the future; record a step .*", None, "{0} は未来の日付です。実施した後に記録してください。"),
    ("(.+) is before the (?:outage|period) began; give a date from (.+)", None, "{0} は対象の期間より前です。{1} 以降の日付を入力してください。"),
    ("(.+) is before it was (.+), on (.+);.*", "{0} is before it was {1}, on {2}; check the date, or put it back to due", "{0} は前回の記録（{2}）より前です。日付を確認するか、未請求に戻してください。"),
    ("(.+) is no credit;.*", "{0} is no credit; if nothing was credited, record it as rejected", "{0} は返還済みの額として記録できません。返還がない場合は、却下として記録してください。"),
    ("(.+) is finer than (.+) allows;.*", None, "{0} は {1} の最小単位より細かい金額です。"),
    ("was never filed, so .*", "was never filed, so it cannot have been rejected; record the filing first", "未請求のため、却下は記録できません。先に請求済みとして記録してください。"),
    ("is an outage, and the money .*; record it on (.+)", None, "故障ごとの請求には金額がありません。{0} に記録してください。"),
    ("is .+, with no step to take back", None, "取り消す記録がありません。"),
    ("it is recorded as filed in full, with the (.+) that is in doubt;.*", "it is recorded as filed in full, with the {0} that is in doubt; if you sent the package, record the filing on its page", "要確認の {0} を含む全額を請求済みとして記録しました。請求書類を送付した場合は、請求書類のページから記録してください。"),
    ("this replaces the (.+) recorded before", None, "以前に記録した {0} を置き換えました。"),
    ("that is the refund with tax; before tax it is (.+)", None, "税込の金額と一致します。税抜では {0} です。"),
    ("(.+) is far above the claim of (.+);.*", None, "{0} は請求額 {1} を大きく上回ります。桁を確認してください。記録し直すと置き換わります。"),
    ("is credited in full, so .*", "is credited in full, so there is nothing to ask for", "全額が返還済みのため、請求するものはありません。"),
    ("has no amount any more;.*", "has no amount any more", "返還額がなくなりました。"),
    ("provisional", None, "暫定"),
    ("still down: its deadline runs from the restoration", None, "未復旧（請求期限は復旧から起算）"),
    ("filed after its deadline", None, "期限後に請求"),
    ("the amount counts (.+) outages? not claimed in time, or rejected", None, "期限切れ又は却下の故障{0}件を金額に含みます"),
    ("(.+) has no deadline; the rest has expired", None, "{0} は期限なし、残りは期限切れ"),
    ("(.+) has no deadline; the rest is bound by one", None, "{0} は期限なし、残りは期限あり"),
    ("filed for (.+), and changed since", None, "請求した額は {0} で、現在の額と異なります"),
    ("rejected at (.+), and raised since", None, "{0} で却下された後に増額"),
    ("credited (.+) more than the statement", None, "計算書より {0} 多く返還済み"),
    # Packages and letters
    ("(.+) is still in doubt, and is left out; settle it with `review` before (.+), .*", "{0} is still in doubt, and is left out; settle it on the Review page before {1}", "{0} は要確認のため含めていません。{1} までに「要確認」のページで確認してください。"),
    ("(.+) is still in doubt, and is left out;.*", "{0} is still in doubt, and is left out; settle it on the Review page", "{0} は要確認のため含めていません。「要確認」のページで確認してください。"),
    ("is left out: its deadline passed on (.+);.*", "is left out: its deadline passed on {0}", "請求期限（{0}）を過ぎたため含めていません。"),
    ("is left out: the carrier has rejected it", None, "却下されたため含めていません。"),
    ("is left out: it is credited in full", None, "全額が返還済みのため含めていません。"),
    ("is left out: it was filed on (.+)", None, "{0} に請求済みのため含めていません。"),
    ("there is nothing to ask of .+", None, "この事業者と料金月には、請求するものがありません。"),
    ("is not set, so the cover letter lacks it;.*", "is not set in the configuration, so the cover letter lacks it", "設定ファイルにないため、送付状に記載されません。"),
    ("fill in the carrier's id for the circuit.*", None, "回線番号が未設定です。書類に記入するか、契約ファイルの carrier_id に設定してください。"),
    ("its deadline passed on (.+)", None, "請求期限（{0}）を過ぎています。"),
    ("explain its manual adjustment yourself.*", None, "手動調整の理由は書類に記載されません。別途説明してください。"),
    ("only a ticket speaks for (.+): .*", None, "{0} の根拠はチケットだけで、監視では正常でした。"),
    ("is for latency and maintenance only;.*", None, "遅延と工事通知のファイルでのみ指定できます。"),
    ("is for latency only;.*", None, "遅延のファイルでのみ指定できます。"),
    ("is missing; give what was credited.*", None, "返還済みの額（税抜）を入力してください。"),
    ("has changed since .*", None, "請求書類の内容が変わりました。送付した書類と同じか確認してください。"),
)  # fmt: skip

# The flags that a file's errors advise, and the upload form's fields that do the same.
_FIELDS = {
    "--encoding": Text("“Encoding”", "「文字コード」"),
    "--date-order": Text("“Order of dates”", "「日付の順序」"),
    "--repeated-hour": Text("“Repeated hour”", "「重複する時刻」"),
    "--sheet": Text("“Worksheet”", "「シート名」"),
    "--timezone": Text("“Time zone”", "「タイムゾーン」"),
    "--circuit": Text("“Circuit”", "「回線」"),
    "--at": Text("“When it ran”", "「実行日時」"),
}
# These places name an action or a flag, which tells the reader of a page nothing.
_NO_PLACE = re.compile(r"--.*|correction|package|entry|outage|incident|claim")


def phrase(said: str) -> Text:
    for pattern, en, ja in _PHRASES:
        if found := re.fullmatch(pattern, said):
            groups = found.groups()
            in_yen = (re.sub(r"(?<=[0-9]) JPY$", "円", each) for each in groups)
            return Text(en.format(*groups) if en else said, ja.format(*in_yen))
    en = ja = said
    for flag, label in _FIELDS.items():
        en, ja = re.sub(rf"{flag}\b", label.en, en), re.sub(rf"{flag}\b", label.ja, ja)
    return Text(en, ja)


def in_page_words(problem: Problem, with_place: bool = True) -> Text:
    said = phrase(problem.what + (f"; {problem.fix}" if problem.fix else ""))
    if not with_place or _NO_PLACE.fullmatch(problem.where):
        return said
    return Text(f"{problem.where}: ", f"{problem.where}：") + said
