"""A remote probe: polls its share of the circuits, and sends the facts to the centre."""

import asyncio
from datetime import UTC

import structlog
from apscheduler.schedulers.asyncio import AsyncIOScheduler

from monitor.ledger.leader import sole_user
from monitor.runtime import tasks
from monitor.site.site import Site, load_for_probe
from probes.mqtt_settings import MqttSettings
from probes.parsing.problems import InputError
from probes.remote.spool import Spool
from probes.remote.uploader import Uploader
from probes.watcher import Watcher

log = structlog.get_logger()


def run_remote_probe(site: Site, name: str) -> None:
    """Runs until a signal stops it. SIGHUP reloads the configuration."""
    mqtt = _broker(site)
    folder = site.config.data_dir / "spool" / name
    folder.mkdir(parents=True, exist_ok=True)
    with sole_user(folder / "lock", "stop it first"):
        asyncio.run(_watch(site, mqtt, name, Uploader(name, Spool(folder))))


def _broker(site: Site) -> MqttSettings:
    if site.config.mqtt is None:
        fix = "name the centre's broker in [mqtt]"
        raise InputError.of(f"{site.path}, mqtt", "is missing", fix)
    return site.config.mqtt


async def _watch(site: Site, mqtt: MqttSettings, name: str, uploader: Uploader) -> None:
    def send(mqtt: MqttSettings) -> list[asyncio.Task[object]]:
        work = tasks.every(1, "sending", lambda _: uploader.keep_sending(mqtt, watcher.renew))
        return tasks.start([work])

    signals = tasks.Signals()
    scheduler = AsyncIOScheduler(timezone=UTC)
    scheduler.start()
    watcher = Watcher(name, uploader.take, scheduler)
    await watcher.configure(site.polled_by(name), site.config.snmp, site.config.prober)
    spooling = tasks.start([uploader.keep_spooling()])
    sending = send(mqtt)
    log.info("watching", probe=name, circuits=len(site.polled_by(name)))
    while await signals.reload_wanted():
        try:
            site = load_for_probe(site.path)
            mqtt = _broker(site)
            await watcher.configure(site.polled_by(name), site.config.snmp, site.config.prober)
        except InputError as error:
            problems = [str(problem) for problem in error.problems]
            log.error("reload refused; the old configuration stays", problems=problems)
            continue
        await tasks.cancel(sending)
        sending = send(mqtt)
        log.info("reloaded", circuits=len(site.polled_by(name)))
    await watcher.stop()
    await uploader.finish()
    await tasks.cancel(spooling + sending)
    scheduler.shutdown(wait=False)
