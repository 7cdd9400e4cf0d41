"""Sites that read from a source, synced at a time that the test chooses."""

from monitor.rating.period import Month
from monitor.sync.backfill import sync
from tests.support.sites import CONTRACT_HEADER, SiteFolder, jst

NOVEMBER, DECEMBER = jst("2026-11-01 00:00"), jst("2026-12-01 00:00")
AFTERWARDS = jst("2026-12-03 12:00")


def span(start, end):
    """Two times of November 2026 in Tokyo, as "10 09:30"."""
    return jst(f"2026-11-{start}"), jst(f"2026-11-{end}")


def contracts(*names, tariff="kddi-area-ethernet"):
    return CONTRACT_HEADER + "".join(f"{n},{n},{tariff},343000,2025-04-01\n" for n in names)


def source(url, kind="prometheus", name="noc", more=""):
    return f'[sources.{name}]\ntype = "{kind}"\nurl = "{url}"\n{more}\n'


def site_of(folder, tables, *rows, columns="circuit,device,interface,target", make=SiteFolder):
    """A site whose circuits are all read from the source "noc"."""
    circuits = f"source,{columns}\n" + "".join(f"noc,{row}\n" for row in rows)
    names = contracts(*(row.partition(",")[0] for row in rows))
    return make(*([folder] if folder else []), names, circuits, tables=tables)


async def synced(site, since=NOVEMBER, now=AFTERWARDS, **options):
    async with site.books() as books:
        return await sync(books, now, since=since, **options)


async def november(site, now=AFTERWARDS):
    async with site.books() as books:
        return {each.contract: each for each in await books.statements(Month(2026, 11), now)}


def outages(statement):
    return [(each.start, each.end, each.cause) for each in statement.outages]


def seen_seconds(statement):
    """How much of November polls or probes saw."""
    return 30 * 86400 - statement.availability.unknown_seconds
