"""The part of the surface that commands print or store, observed by running them."""

import asyncio
import csv
import io
import json
import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from decimal import Decimal

from probes import facts
from tests.ledger.make_format import CONTRACTS, FORMATS, MONTH, TICKETS
from tests.released.shapes import of_json
from tests.support.facts import at, correction, probes, reading, ticket, window
from tests.support.sites import SiteFolder, cli, tell

OUTAGE = "osaka@2026-11-10 11:00"
# Rows that only a daemon, or damage, would write.
ROWS = """
INSERT INTO set_aside VALUES (NULL, 1795000000000000, 'mqtt', 'not JSON', x'7b');
INSERT INTO outbox VALUES (NULL, 'noc', 'osaka', 1795000000000000, '{0}', ''),
                          (NULL, 'noc', 'osaka', 1795000000000000, '{0}', 'refused');
""".format(
    '{"id": "1", "type": "circuit_down.firing", "timestamp": "2026-11-10T01:00:20Z", "data": '
    '{"kind": "circuit_down", "status": "firing", "severity": "critical", "summary": "down", '
    '"key": "circuit_down/osaka", "started_at": "2026-11-10T01:00:00Z"}}'
)


def _ledger(site):
    return closing(sqlite3.connect(site.folder / "var/ledger.sqlite"))


def json_output(folder):
    site = SiteFolder(folder, CONTRACTS)
    (folder / "var").mkdir()
    shutil.copy(FORMATS / "0003.sqlite", folder / "var/ledger.sqlite")
    with _ledger(site) as ledger:
        ledger.executescript(ROWS)
    stray = site.write("stray.csv", TICKETS.replace("tokyo", "nara").replace("13:00", "14:00"))
    latency = site.write("latency.csv", "circuit,time,rtt_ms\nosaka,2026-11-20 10:00,5\n")
    asyncio.run(_store(site, [facts.LinkEvent(circuit="osaka", event="bounce", at=at("10:00"))]))

    def printed(name, *arguments, run=site.cli):
        ran = run(*name.split(), *arguments, "--format", "json")
        assert ran.out, ran.err
        return of_json(f"{name} ", json.loads(ran.out))

    yield from printed("import tickets", stray)
    yield from printed("import latency", latency)
    yield from printed("import latency --withdraw", latency)
    yield from printed("history", OUTAGE)
    yield from printed("maintenance list", "osaka")
    for name in ("outages", "claims --all", "set-aside", "hooks list"):
        yield from printed(name)
    yield from printed("report", *MONTH)
    site.write("contracts.csv", CONTRACTS.replace("343000", "34300"))
    yield from printed("close --reprice", *MONTH)
    files = ("--contracts", folder / "contracts.csv", "--tickets", site.write("t.csv", TICKETS))
    yield from printed("calc", *MONTH, *files, "--now", "2026-12-02 00:00", run=cli)
    yield from printed("tariffs list", run=cli)
    yield from printed("tariffs show", "kddi-area-ethernet", run=cli)

    for language in ("en", "ja"):
        table = site.cli("report", *MONTH, "--format", "csv", "--language", language).out
        header = next(csv.reader(io.StringIO(table.lstrip("\ufeff"))))
        yield from (f"report --format csv, {language}: {name}" for name in header)
    for path in (folder / "var/reports/2026-11").rglob("*.*"):
        name = path.relative_to(folder / "var").as_posix()
        yield "report file " + re.sub(r"\.r\d+\.", ".rN.", name)

    with _ledger(site) as ledger:
        for (trigger,) in ledger.execute(_TRIGGERS).fetchall():
            ledger.execute(f"DROP TRIGGER {trigger}")
        ledger.executescript("UPDATE statements SET basis = x'00' WHERE seq = 1")
    yield from printed("verify")
    site.write("contracts.csv", CONTRACTS.replace("343000", "much"))
    yield from printed("check")


_TRIGGERS = "SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = 'statements'"


def every_kind_of_fact():
    """Each stored kind twice: with as few fields as it can have, and with all of them."""
    start, end, later = at("10:00"), at("12:00"), at("2026-11-20 09:00")
    why = {"cause": facts.Cause.THIRD_PARTY, "section": facts.Section.REDUNDANT}
    figures = {"latency_ms": Decimal("10.40"), "availability_percent": Decimal("99.9")}
    polled = reading("10:00", "down", since="09:59", port="router wan0")
    return [
        reading("09:00", "up"),
        replace(polled, detail="lowerLayerDown"),
        facts.LinkEvent(circuit="osaka", event="bounce", at=start),
        facts.LinkEvent(circuit="osaka", event="reboot", at=end, detail="sysUpTime fell"),
        ticket(),
        replace(ticket(start, start, end, status="closed", updated_at=later, summary="断"), **why),
        window(None, None, uid="M1", cancelled=True),
        window(start, end, at("09:00"), "M2", sequence=2, stamp=later, summary="工事"),
        facts.Published(circuit="osaka", month="2026-11", withdrawn=True),
        facts.Published(
            circuit="osaka", month="2026-11", reference="R", tariff="t", stamp=later, **figures
        ),
        correction(start, end),
        correction(start, end, author="A", start=start, end=end, known_at=start, **why),
        correction(start, end, dismissed=False),
    ]


def identities(folder):
    site = SiteFolder(folder)
    asyncio.run(_store(site, [*every_kind_of_fact(), *probes("10:10", "xxxx.")]))
    with _ledger(site) as ledger:
        for kind, identity, body in ledger.execute("SELECT kind, identity, body FROM facts"):
            yield f"{kind} {identity.hex()} {body}"
    for fact in site.json("history", OUTAGE)["facts"]:
        yield f"history kind = {fact['kind']}"


async def _store(site, some):
    async with site.books() as books:
        await tell(books, some, at("2026-12-02 00:00"))
