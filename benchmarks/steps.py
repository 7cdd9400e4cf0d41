"""Steps that run on this checkout or on the baseline, so they use only names that both have."""

import asyncio
import gc
import sys
import time
from datetime import datetime
from pathlib import Path

from benchmarks import ledgers
from monitor.closing.close import close_ended
from monitor.ledger import changes, meta, statements
from tests.support import sites

# The name that it has in 02df3a5 is the second.
SiteFolder = getattr(sites, "SiteFolder", None) or sites.Site


def _site(config):
    """A site that is on disk already."""
    site = SiteFolder.__new__(SiteFolder)
    site.config = Path(config)
    return site


def fill(config, count, start, end):
    period = datetime.fromisoformat(start), datetime.fromisoformat(end)
    ledgers.fill(_site(config), int(count), [period])


def close(config, now):
    """Closes as the daemon does. Prints the seconds taken and the number closed."""

    async def work():
        async with _site(config).books() as books:
            began = time.monotonic()
            outcome = await close_ended(books, datetime.fromisoformat(now))
            print(time.monotonic() - began, len(outcome.entered))
            reviewed = await books.ledger.read(changes.last_change)
            await books.ledger.write(meta.set_value, statements.REVIEWED, reviewed)

    asyncio.run(work())


if __name__ == "__main__":
    gc.set_threshold(50_000, 10, 20)  # as the command does
    globals()[sys.argv[1]](*sys.argv[2:])
