"""What waits in the outbox for each hook, what was given up, and sending that again."""

from datetime import datetime

from monitor.alerts.event import Event
from monitor.alerts.routing import firing_for
from monitor.books.books import Books
from monitor.ledger import outbox
from monitor.ledger.outbox import Backlog, GivenUp, backlogs, load_given_up
from monitor.runtime.result import Result
from probes.parsing.problems import Problem


async def undelivered(books: Books) -> tuple[dict[str, Backlog], list[GivenUp]]:
    return await books.ledger.read(backlogs), await books.ledger.read(load_given_up)


async def resend(books: Books, hook: str, now: datetime) -> Result[int]:
    """Puts a hook's given-up events back in the outbox, in their old order, and counts them.

    It leaves out those that would mislead: an alert's firing after its resolution has been
    delivered, or its resolution when it is firing again.
    """
    async with books.ledger.writing() as connection:
        rows = await connection.run_sync(outbox.load_alert_states)
        stored = await connection.run_sync(outbox.load_events, hook)
        firing = {alert.key for alert in await firing_for(hook, books.site.config, rows)}
        events = [(each, Event.model_validate_json(each.body).data) for each in stored]
        last_word = {data.key: data.status for _, data in events}
        given_up = [(each.seq, data.key) for each, data in events if each.given_up]
        sound = [seq for seq, key in given_up if (last_word[key] == "firing") == (key in firing)]
        await connection.run_sync(outbox.requeue, sound, now)
    warnings = []
    if stale := len(given_up) - len(sound):
        what = f"events left out, because a later event has overtaken them: {stale:,}"
        warnings.append(Problem(f"hook {hook}", what, "`hooks list --format json` prints them"))
    return Result(len(sound), warnings)
