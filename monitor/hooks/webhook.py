"""A webhook, signed as Standard Webhooks lays down."""

import hmac
import time
from base64 import b64encode

from monitor.alerts.event import Event
from monitor.hooks.http import HttpSender
from monitor.site.hook_settings import WebhookSettings, signing_key


class Webhook(HttpSender):
    """Posts each event as JSON, with a signature."""

    def __init__(self, settings: WebhookSettings) -> None:
        super().__init__(settings.url)
        self._key = signing_key(settings.secret)

    async def send(self, event: Event) -> None:
        body = event.model_dump_json().encode()
        stamp = str(int(time.time()))  # of the attempt: receivers refuse an old one as a replay
        digest = hmac.digest(self._key, f"{event.id}.{stamp}.".encode() + body, "sha256")
        headers = {
            "webhook-id": event.id,
            "webhook-timestamp": stamp,
            "webhook-signature": f"v1,{b64encode(digest).decode()}",
        }
        await self.post(body, headers)
