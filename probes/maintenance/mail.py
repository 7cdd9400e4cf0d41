"""Finds the calendars in an e-mail message, or in an mbox file of several."""

import codecs
import quopri
import re
from collections.abc import Iterator
from email import message_from_bytes
from email.errors import CloseBoundaryNotFoundDefect, MessageError
from email.header import decode_header
from email.message import Message
from typing import NamedTuple, cast

from probes.parsing import limits
from probes.parsing.problems import InputError
from probes.parsing.text import parse_summary, quote
from probes.tables.rows import ParseLog

_HEADERS = re.compile(rb"(?:From .*\n)?(?:[\w-]+:.*\n(?:[ \t].*\n)*)+")
_KNOWN = re.compile(rb"(?im)^(from|to|subject|date|received|mime-version|content-type):")
_NEXT_MESSAGE = re.compile(rb"(?m)^(?=From \S+ .*\d\d:\d\d.*\n[\w-]+:)")
_CALENDAR = re.compile(
    rb"(?im)^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[ \t]{0,20}BEGIN:V(CALENDAR|EVENT)"
)
_PADDED_GAP = re.compile(rb"(?m)^([\w-]+: .*\n)[ \t]+(?=\r?\n)")  # the line that ends the headers
_JIS = re.compile(rb"\x1b(\$[@B]|\([BJI])([^\x1b]*)")
_JAPANESE = {
    **dict.fromkeys(("shift_jis", "shift-jis", "sjis", "x-sjis", "windows-31j", "cp932"), "cp932"),
    **dict.fromkeys(("euc-jp", "x-euc-jp"), "euc_jis_2004"),
}


class Enclosure(NamedTuple):
    """A calendar that came in a mail."""

    name: str
    data: bytes
    subject: str


def is_mail(data: bytes) -> bool:
    top = _HEADERS.match(_as_sent(data[: 256 * limits.KIB]))
    if not top or _CALENDAR.search(top[0]):
        return False
    return len({name.lower() for name in _KNOWN.findall(top[0])}) > 1


def calendars_in(data: bytes, log: ParseLog) -> list[Enclosure]:
    if len(data) > limits.MAIL_BYTES:
        what = f"the mail is larger than {limits.size(limits.MAIL_BYTES)}"
        raise InputError.of(log.name, what, "save its calendar, and import that")
    messages = list(filter(None, _NEXT_MESSAGE.split(_as_sent(data), limits.MAIL_PARTS)))
    lines = len(re.findall(rb"(?m)^(?:--[^\s-]|--+[^\s-]|From )", data))
    nested = max(len(re.findall(rb"(?i)multipart/|message/", each)) for each in messages)
    if lines > limits.MAIL_PARTS or nested > limits.NESTING:
        what = (
            f"the mail has more than {limits.MAIL_PARTS:,} parts, or {limits.NESTING} nested ones"
        )
        raise InputError.of(log.name, what, "save its calendar, and import that")
    found: list[Enclosure] = []
    others: list[str] = []
    for number, raw in enumerate(messages, 1):
        name = f"{log.name}, message {number}" if messages[1:] else log.name
        try:
            message = message_from_bytes(raw)
            calendars = list(_calendars(message, name, log))
            others += filter(None, (_words(part.get_filename("")) for part in message.walk()))
        except (MessageError, ValueError, LookupError, TypeError, RecursionError):
            raise InputError.of(name, "the mail is damaged", "save it again, as .eml") from None
        if not calendars and messages[1:]:
            log.note(name, "this mail holds no calendar, and was skipped")
        found += calendars
    if not found:
        attached = f" (it has {', '.join(map(quote, others[:5]))})" if others else ""
        raise InputError.of(
            log.name,
            f"this is a mail with no calendar in it{attached}, and its text is not read",
            "enter the window with `circuit-sla maintenance add`, or import it as a table",
        )
    return found


def _as_sent(data: bytes) -> bytes:
    """Undoes what an editor may have done in saving a mail."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    if b"\n" not in data:
        data = data.replace(b"\r", b"\n")
    return _PADDED_GAP.sub(rb"\1", data.removeprefix(codecs.BOM_UTF8).lstrip())


def _calendars(message: Message, name: str, log: ParseLog) -> Iterator[Enclosure]:
    attached: list[bytes] = []
    inline: list[bytes] = []
    for part in message.walk():
        if any(isinstance(defect, CloseBoundaryNotFoundDefect) for defect in part.defects):
            log.note(name, "the mail has no end, so it may be cut short", "save it again")
        body = None if part.is_multipart() else _body(part)
        if not body or part.get_content_type() == "text/html":
            continue
        if part.get_param("format") == "flowed":  # RFC 3676
            gap = b"" if part.get_param("delsp") == "yes" else b" "
            body = re.sub(rb" \r?\n", gap, re.sub(rb"(?m)^ ", b"", body))
        if _CALENDAR.search(body.replace(b"\0", b"")):
            in_text = part.get_content_type() == "text/plain" and not part.get_filename()
            (inline if in_text else attached).append(_as_utf8(body, part.get_content_charset()))
    # A copy in the text is the one that a mail program may have wrapped.
    bodies = list(dict.fromkeys(attached or inline))
    subject = parse_summary(_words(message.get("Subject", ""))) if len(bodies) == 1 else ""
    for number, body in enumerate(bodies, 1):
        yield Enclosure(f"{name}, calendar" + (f" {number}" if bodies[1:] else ""), body, subject)


def _body(part: Message) -> bytes:
    """Undoes the transfer encoding, in spite of any spaces that were added at the ends of lines."""
    transfer = str(part.get("Content-Transfer-Encoding", "")).strip().lower()
    del part["Content-Transfer-Encoding"]
    if transfer != "quoted-printable":
        part["Content-Transfer-Encoding"] = transfer
    body = cast(bytes, part.get_payload(decode=True))
    if transfer == "quoted-printable":
        return quopri.decodestring(re.sub(rb"=[ \t]+(?=\r?\n)", b"=", body))
    return body


def _words(header: str) -> str:
    """Decodes a header (RFC 2047)."""
    try:
        pieces = decode_header(header[:2000] if isinstance(header, str) else header)
    except (MessageError, ValueError):
        return ""
    return "".join(
        _as_utf8(
            piece.encode(errors="replace") if isinstance(piece, str) else piece, charset
        ).decode(errors="replace")
        for piece, charset in pieces
    )


def _as_utf8(data: bytes, charset: str | None) -> bytes:
    """Recodes text. If the label is absent or wrong, the bytes are left to be judged as a file."""
    if data.isascii() and b"\x1b" in data:
        data, charset = _JIS.sub(_shifted, data), "cp932"
    if not charset or data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data
    for encoding in ("utf-8", _JAPANESE.get(charset, charset)):
        for attempt in (data, re.sub(rb"\r?\n[ \t]", b"", data)):  # a fold may split a character
            try:
                return attempt.decode(encoding).encode()
            except (ValueError, LookupError):
                continue
    return data


def _shifted(run: re.Match[bytes]) -> bytes:
    """Turns a run of ISO-2022-JP into CP932, since Python's own codec lacks ① and 髙."""
    mode, text = run[1], run[2]
    if mode == b"(I":
        return bytes(code | 0x80 if code > 0x20 else code for code in text)
    if mode.startswith(b"("):
        return text

    def shift(pair: re.Match[bytes]) -> bytes:
        row, cell = pair[0]
        lead = (row + 1) // 2 + (0x70 if row < 0x5F else 0xB0)
        return bytes((lead, cell + (0x1F + (cell > 0x5F) if row % 2 else 0x7E)))

    return re.sub(rb"[!-~]{2}", shift, re.sub(rb"\r?\n[ \t]", b"", text))
