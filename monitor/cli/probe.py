"""`probe`: a remote poller."""

import asyncio
from datetime import UTC
from typing import Annotated

import structlog
import typer
from apscheduler.schedulers.asyncio import AsyncIOScheduler

from monitor import chores
from monitor.cli.options import ConfigFile
from monitor.ledger.duty import sole_user
from monitor.site import Site, load_site
from probes.circuit import LOCAL
from probes.mqtt import MqttSettings
from probes.problems import InputError, suggest
from probes.remote.courier import Courier
from probes.remote.spool import Spool
from probes.watcher import Watcher

log = structlog.get_logger()


def probe(
    config: ConfigFile,
    name: Annotated[str, typer.Option(help="Watch the circuits with this in their poller column.")],
) -> None:
    """Watch a share of the circuits, and send the facts to the centre over MQTT."""
    site = load_site(config, with_contracts=False)
    # Only at the start: a reload may take the last circuit away.
    pollers = {circuit.poller for circuit in site.estate.circuits.values()} - {LOCAL}
    if name not in pollers:
        raise InputError.of("--name", f"no circuit has the poller {name!r}", suggest(name, pollers))
    mqtt = _broker(site)
    folder = site.config.data_dir / "spool" / name
    folder.mkdir(parents=True, exist_ok=True)
    with sole_user(folder / "lock", "stop it first"):
        asyncio.run(_watch(site, mqtt, name, Courier(name, Spool(folder))))


def _broker(site: Site) -> MqttSettings:
    if site.config.mqtt is None:
        fix = "name the centre's broker in [mqtt]"
        raise InputError.of(f"{site.path}, mqtt", "is missing", fix)
    return site.config.mqtt


async def _watch(site: Site, mqtt: MqttSettings, name: str, courier: Courier) -> None:
    def send(mqtt: MqttSettings) -> list[asyncio.Task[object]]:
        work = chores.every(1, "sending", lambda _: courier.keep_sending(mqtt, watcher.renew))
        return chores.start([work])

    signals = chores.Signals()
    scheduler = AsyncIOScheduler(timezone=UTC)
    scheduler.start()
    watcher = Watcher(name, courier.take, scheduler)
    await watcher.configure(site.polled_by(name), site.config.snmp, site.config.prober)
    spooling = chores.start([courier.keep_spooling()])
    sending = send(mqtt)
    log.info("watching", probe=name, circuits=len(site.polled_by(name)))
    while await signals.reload_wanted():
        try:
            site = load_site(site.path, with_contracts=False)
            mqtt = _broker(site)
            await watcher.configure(site.polled_by(name), site.config.snmp, site.config.prober)
        except InputError as error:
            problems = [str(problem) for problem in error.problems]
            log.error("reload refused; the old configuration stays", problems=problems)
            continue
        await chores.cancel(sending)
        sending = send(mqtt)
        log.info("reloaded", circuits=len(site.polled_by(name)))
    await watcher.stop()
    await courier.finish()
    await chores.cancel(spooling + sending)
    scheduler.shutdown(wait=False)
