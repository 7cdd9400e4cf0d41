from tests.support.files import utc

EVENT = {
    "UID": "UID:work-1",
    "SEQUENCE": "SEQUENCE:2",
    "DTSTAMP": "DTSTAMP:20261101T000000Z",
    "DTSTART": "DTSTART:20261109T160000Z",
    "DTEND": "DTEND:20261109T180000Z",
    "OBJECT": "X-MAINTNOTE-OBJECT-ID:000123",
}
WINDOW = (utc("2026-11-09 16:00"), utc("2026-11-09 18:00"))


def notice(before="", **changes):
    lines = "\n".join(filter(None, {**EVENT, **changes}.values()))
    text = f"BEGIN:VCALENDAR\n{before}BEGIN:VEVENT\n{lines}\nEND:VEVENT\nEND:VCALENDAR\n"
    return text.replace("\n", "\r\n")
