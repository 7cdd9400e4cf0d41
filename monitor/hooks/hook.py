"""A configured hook: the right sender for its type, under its time limit."""

import asyncio
from collections.abc import Awaitable

from monitor.hooks.alertmanager import Alertmanager
from monitor.hooks.chat import Chat
from monitor.hooks.command import Command
from monitor.hooks.mqtt import MqttHook
from monitor.hooks.sender import Sender, Undelivered
from monitor.hooks.webhook import Webhook
from monitor.site.hook_settings import HookSettings
from monitor.site.site import Site


def sender_for(site: Site, name: str, show_errors: bool = False) -> Sender:
    settings = site.config.hooks[name]
    match settings.type:
        case "webhook":
            return Webhook(settings)
        case "alertmanager":
            return Alertmanager(settings)
        case "mqtt":
            assert site.config.mqtt is not None
            return MqttHook(settings, site.config.mqtt)
        case "command":
            return Command(settings, site.path.parent, show_errors)
        case "apprise":
            return Chat(settings)


async def attempt(sending: Awaitable[None], settings: HookSettings) -> None:
    """Waits for one delivery, within the hook's time limit. Raises nothing but Undelivered."""
    seconds = settings.timeout.total_seconds()
    try:
        async with asyncio.timeout(seconds):
            await sending
    except Undelivered:
        raise
    except TimeoutError:
        raise Undelivered(f"it took longer than {seconds:g} s") from None
    except Exception as error:  # whose message may quote the URL
        raise Undelivered(f"it failed unexpectedly ({type(error).__name__})") from None
