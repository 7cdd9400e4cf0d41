"""Chat and mail, through Apprise."""

import asyncio
import logging
import re
import threading
from concurrent.futures import Future
from hashlib import sha256
from typing import Any

from monitor.alerts.event import Data, Event
from monitor.hooks.http import ABOUT_THE_EVENT
from monitor.hooks.sender import Sender, Undelivered
from monitor.site.hook_settings import AppriseSettings

# Apprise escapes text for each service's mark-up, but not mentions, and some services render what
# they are told is plain. A zero-width space breaks up "@everyone", "<!channel>" and "[a](link)".
_ACTS_IN_CHAT = re.compile(r"[@<]|\](?=\()")
_RENDER_PLAIN_TEXT = ("Mattermost", "Discord", "Guilded")  # as Markdown
_MARKDOWN = re.compile(r"[\\*_`~|]|^[#>+-]|(?<=^\d)\.(?= )")

_LATE_SECONDS = 120  # how long after the hook's time limit an answer still counts
_STATUS = re.compile(r"\berror=(\d{3})\b")  # Apprise gives a status only in its log
_RATE_LIMIT_SECONDS = 60  # since it does not pass Retry-After on


class Chat(Sender):
    """Sends an event's summary to a chat or mail service.

    A chat room cannot drop a repeat. So a call that outlasts the time limit is left to finish, and
    the event's next attempt takes that call's result and sends nothing.
    """

    def __init__(self, settings: AppriseSettings) -> None:
        self._settings = settings
        self._service: Any = None
        self._calls: dict[str, Future[None]] = {}  # by event, until the result has been taken

    async def send(self, event: Event) -> None:
        if event.id not in self._calls:
            if not all(call.done() for call in self._calls.values()):
                raise Undelivered("an earlier attempt is still waiting for the service")
            self._calls[event.id] = self._start(event.data)
        call = self._calls[event.id]
        try:
            await asyncio.wrap_future(call)
        except Exception:  # but not when the time limit cancels the wait
            del self._calls[event.id]
            raise
        del self._calls[event.id]

    def _start(self, data: Data) -> Future[None]:
        """Apprise blocks. Its thread is no pool's, so a dead service cannot hold up our exit."""
        call: Future[None] = Future()
        call.set_running_or_notify_cancel()

        def run() -> None:
            try:
                self._notify(data)
            except Exception as error:
                call.set_exception(error)
            else:
                call.set_result(None)

        threading.Thread(target=run, name="apprise", daemon=True).start()
        return call

    def _notify(self, data: Data) -> None:
        import apprise

        service = self._service = self._service or self._open()
        name = str(service[0].service_name)
        if name == "Pager Duty":
            # Without a key, each update and even the resolution would open an incident.
            key = sha256(data.key.encode()).hexdigest()
            service = self._open(f"action=map&dedup={key}&overflow=truncate")
        converts = "format=markdown" in self._settings.url.get_secret_value()
        types = apprise.NotifyType
        mood = {"critical": types.FAILURE, "warning": types.WARNING, "info": types.INFO}
        # Only our own words go in the title, which becomes a mail's Subject header.
        title = data.kind.replace("_", " ").capitalize()
        with service.notify(
            title=f"Resolved: {title}" if data.status == "resolved" else title,
            body=_body(data, escape=name in _RENDER_PLAIN_TEXT and not converts),
            notify_type=types.SUCCESS if data.status == "resolved" else mood[data.severity],
            body_format=apprise.NotifyFormat.TEXT,
        ) as result:
            if not result:
                raise _failure([entry.message for entry in result.logs()])

    def _open(self, options: str = "") -> Any:
        import apprise

        # They quote URLs, tokens and all.
        for name in ("apprise", "urllib3"):
            logger = logging.getLogger(name)
            logger.handlers, logger.propagate = [logging.NullHandler()], False
        asset = apprise.AppriseAsset(
            app_id="circuit-sla",
            app_desc="circuit-sla",
            async_mode=False,
            http_redirects=False,
            service_timeout=0,
        )
        service, url = apprise.Apprise(asset=asset), self._settings.url.get_secret_value()
        if not service.add(f"{url}{'&' if '?' in url else '?'}{options}" if options else url):
            raise Undelivered("Apprise does not understand the url; see its list of services")
        if "rto=" not in url:  # its own limit is 4 s
            for plugin in service:
                plugin.socket_read_timeout = self._settings.timeout.total_seconds() + _LATE_SECONDS
        return service

    async def close(self) -> None:
        """A call that is under way ends by itself."""


def _failure(messages: list[str]) -> Undelivered:
    advice = "`apprise -vv -b test URL` shows why"
    if not (found := _STATUS.search(" ".join(messages))):
        return Undelivered(f"the service did not take it; {advice}")
    status = int(found[1])
    return Undelivered(
        f"the service answered {status}; {advice}",
        refused=status in ABOUT_THE_EVENT,
        wait=_RATE_LIMIT_SECONDS if status == 429 else 0,
    )


def _body(data: Data, escape: bool) -> str:
    """The summary, then whom to call about which circuit, then the link."""
    carrier = "" if data.kind == "incident" else f"{data.carrier or ''} {data.carrier_id or ''}"
    lines = [inert(data.summary), inert(carrier.strip())]
    if escape:
        lines = [_MARKDOWN.sub(r"\\\g<0>", line) for line in lines]
    return "\n".join(filter(None, (*lines, data.link)))


def inert(text: str) -> str:
    """Makes text safe to post: it can mention nobody, and hide no link."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return _ACTS_IN_CHAT.sub("\\g<0>\u200b", printable)
