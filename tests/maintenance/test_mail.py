import base64
import io
import os
import quopri
import random
import sys
from email.message import EmailMessage
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from probes.maintenance import read_maintenance
from tests.maintenance.samples import WINDOW, notice
from tests.support.files import refusal
from tests.tables.test_fuzz import mutated, survives

TOP = b"From: noc@carrier.example\nTo: wan@customer.example\nMIME-Version: 1.0\n"


def part(body, kind="text/calendar", transfer="8bit"):
    coded = {"base64": base64.encodebytes, "quoted-printable": quopri.encodestring}
    head = f"Content-Type: {kind}\nContent-Transfer-Encoding: {transfer}\n\n"
    return head.encode() + coded.get(transfer, bytes)(body)


def mail(*parts, subject="Work", boundary=b"b"):
    head = TOP + b"Subject: %b\nContent-Type: multipart/mixed; boundary=%b\n\n"
    body = b"".join(b"--%b\n%b\n" % (boundary, each) for each in parts)
    return head % (subject.encode(), boundary) + body + b"--%b--\n" % boundary


@given(
    summary=st.text("工事装置交換表ソ能=ab;", min_size=1, max_size=60),
    charset=st.sampled_from(["utf-8", "shift_jis", "iso-2022-jp", "euc-jp", "utf-16"]),
    transfer=st.sampled_from(["base64", "quoted-printable", "8bit"]),
    kind=st.sampled_from(["text/calendar", "text/plain", "application/octet-stream"]),
    forwarded=st.booleans(),
)
def test_a_calendar_reads_the_same_in_any_mail(read, summary, charset, transfer, kind, forwarded):
    text = notice(SUMMARY=f"SUMMARY:{summary}")
    transfer = "base64" if charset == "utf-16" else transfer
    data = mail(part(text.encode(charset), f"{kind}; charset={charset}", transfer))
    if forwarded:
        data = mail(part(b"FYI", "text/plain"), part(data, "message/rfc822"), boundary=b"c")
    assert read(read_maintenance, data) == read(read_maintenance, text)


@pytest.mark.parametrize(
    ("charset", "word"),
    [("Shift_JIS", "①髙".encode("cp932")), ("ISO-2022-JP", b"\x1b$B-!|b\x1b(B")],
)
def test_the_characters_that_windows_adds(read, charset, word):
    body = notice(SUMMARY="SUMMARY:@").encode().replace(b"@", word)
    data = mail(part(body, f"text/calendar; charset={charset}"))
    assert read(read_maintenance, data)[-1].summary == "①髙"


def test_an_attachment_is_preferred_to_a_wrapped_copy_in_the_text(read):
    message = EmailMessage()
    message["From"], message["Subject"] = "noc@carrier.example", "工事のお知らせ"
    message.set_content(notice().replace("000123", "000\r\n123"))
    message.add_attachment(notice().encode(), "application", "ics", filename="工事.ics")
    assert read(read_maintenance, bytes(message))[-1].circuit == "osaka"


def test_a_subject_can_call_the_work_off(read):
    word = base64.b64encode("【中止】装置交換".encode("iso-2022-jp")).decode()
    data = mail(part(notice().encode()), subject=f"=?ISO-2022-JP?B?{word}?=")
    assert [fact.cancelled for fact in read(read_maintenance, data)] == [True]


def test_every_mail_of_an_mbox_is_read_from_standard_input(options, monkeypatch):
    envelope = b"From noc@carrier.example Tue Oct 20 00:00:00 2026\n"
    mails = (mail(part(notice(UID=f"UID:{n}").encode(), transfer="base64")) for n in "ab")
    data = b"\n".join(envelope + each for each in mails)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    windows = [fact for fact in read_maintenance(Path("-"), options) if fact.circuit]
    assert [(w.uid, w.start, w.end) for w in windows] == [("a", *WINDOW), ("b", *WINDOW)]
    assert windows[1].source == "standard input, message 2, calendar:2"


def test_a_mail_with_no_calendar_is_called_that(read):
    data = mail(part("工事".encode(), "text/plain"), part(b"%PDF", "application/pdf; name=a.pdf"))
    said = refusal(read, read_maintenance, data)
    assert 'a mail with no calendar in it (it has "a.pdf")' in said
    assert "maintenance add" in said


def test_a_mail_past_a_limit_is_refused(read):
    deep = part(notice().encode())
    for level in range(40):
        deep = mail(deep, boundary=b"b%d" % level)
    assert "32 nested" in refusal(read, read_maintenance, deep)
    assert "2,000 parts" in refusal(read, read_maintenance, mail(*[part(b"")] * 2001))
    assert "32 MiB" in refusal(read, read_maintenance, mail(part(b"x\n" * 2**24)))


@pytest.mark.parametrize("transfer", ["base64", "quoted-printable", "7bit"])
def test_damaged_mail(read, transfer):
    body = notice(SUMMARY="SUMMARY:工事").encode("iso-2022-jp")
    kind = "text/plain; format=flowed; charset=iso-2022-jp; name*=utf-8''%E5%B7%A5"
    seed = mail(part(body, kind, transfer), subject="=?utf-8?B?5bel5LqL?=")
    assert read(read_maintenance, seed)
    chance = random.Random(transfer)
    for _ in range(int(os.environ.get("FUZZ_ROUNDS", "150"))):
        survives(read, read_maintenance, mutated(seed, chance))


NO_IMPACT = notice(OBJECT="X-MAINTNOTE-OBJECT-ID;X-MAINTNOTE-OBJECT-IMPACT=NO-IMPACT:" + "7" * 30)
PRINTABLE = part(NO_IMPACT.replace("\r", "").encode(), transfer="quoted-printable")


@pytest.mark.parametrize(
    "saved",
    [
        lambda data: data.decode().encode("utf-16"),
        lambda data: data.replace(b"\n", b"\r"),
        lambda data: data.replace(b"\n", b"  \n"),
    ],
)
def test_a_mail_that_an_editor_saved(read, saved):
    assert read(read_maintenance, saved(mail(PRINTABLE))) == read(read_maintenance, NO_IMPACT)


def test_a_calendar_copied_out_of_a_mail_undecoded_is_refused(read):
    copied = PRINTABLE.partition(b"\n\n")[2]
    assert "still encoded for mail" in refusal(read, read_maintenance, copied)
