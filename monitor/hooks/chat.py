"""Chat and mail, through Apprise."""

import asyncio
import logging
import re
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from monitor.alerts.event import Data, Event
from monitor.hooks.sender import Sender, Undelivered
from monitor.site.hook_settings import AppriseSettings

# Apprise escapes text for each service's mark-up, but not mentions, and some services render what
# they are told is plain. A zero-width space breaks up "@everyone", "<!channel>" and "[a](link)".
_ACTS_IN_CHAT = re.compile(r"[@<]|\](?=\()")


class Chat(Sender):
    """Sends an event's summary to a chat or mail service."""

    def __init__(self, settings: AppriseSettings) -> None:
        self._settings = settings
        self._service: Any = None
        # Its own thread: Apprise blocks, and a dead service must not use up the shared ones.
        self._thread = ThreadPoolExecutor(1, "apprise")
        self._call: Future[None] | None = None

    async def send(self, event: Event) -> None:
        if self._call and not self._call.done():
            raise Undelivered("an earlier attempt is still waiting for the service")
        self._call = self._thread.submit(self._notify, event.data)
        await asyncio.wrap_future(self._call)

    def _notify(self, data: Data) -> None:
        import apprise

        self._service = self._service or self._open()
        types = apprise.NotifyType
        mood = {"critical": types.FAILURE, "warning": types.WARNING, "info": types.INFO}
        # Only our own words go in the title, which becomes a mail's Subject header.
        title = data.kind.replace("_", " ").capitalize()
        delivered = self._service.notify(
            title=f"Resolved: {title}" if data.status == "resolved" else title,
            body=_body(data),
            notify_type=types.SUCCESS if data.status == "resolved" else mood[data.severity],
            body_format=apprise.NotifyFormat.TEXT,
        )
        if not delivered:
            raise Undelivered("the service did not take it; `apprise -vv -b test URL` shows why")

    def _open(self) -> Any:
        import apprise

        # They quote URLs, tokens and all.
        for name in ("apprise", "urllib3"):
            logger = logging.getLogger(name)
            logger.handlers, logger.propagate = [logging.NullHandler()], False
        asset = apprise.AppriseAsset(
            app_id="circuit-sla", app_desc="circuit-sla", async_mode=False, http_redirects=False
        )
        service = apprise.Apprise(asset=asset)
        if not service.add(self._settings.url.get_secret_value()):
            raise Undelivered("Apprise does not understand the url; see its list of services")
        return service

    async def close(self) -> None:
        self._thread.shutdown(wait=False)


def _body(data: Data) -> str:
    """The summary, then whom to call about which circuit, then the link."""
    carrier = "" if data.kind == "incident" else f"{data.carrier or ''} {data.carrier_id or ''}"
    return "\n".join(filter(None, (inert(data.summary), inert(carrier.strip()), data.link)))


def inert(text: str) -> str:
    """Makes text safe to post: it can mention nobody, and hide no link."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return _ACTS_IN_CHAT.sub("\\g<0>\u200b", printable)
