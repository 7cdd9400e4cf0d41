"""Lists the interfaces that a source watches."""

from datetime import datetime

from monitor.runtime.failures import Failure
from monitor.site.config import Config
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, suggest
from probes.sources.client import SourceError, expecting_form
from probes.sources.connect import connect
from probes.sources.monitor import Monitor, Port
from probes.sources.settings import HELPDESKS
from probes.sources.source import to_millis


async def list_ports(config: Config, name: str, device: str, now: datetime) -> list[Port]:
    """The interfaces of one device, or of all if that is blank, in order of device and ifIndex."""
    monitors = [each for each, settings in config.sources.items() if settings.type not in HELPDESKS]
    if name not in monitors:
        what = f"{name!r} is not a [sources.NAME] of the type prometheus or zabbix"
        raise InputError.of("--source", what, suggest(name, monitors))
    source = connect(name, config.sources[name], [], ReadOptions())
    assert isinstance(source, Monitor)
    try:
        with expecting_form():
            await source.check()
            ports = await source.ports(device, to_millis(now))
    except SourceError as error:
        raise Failure(f"source {name}: {error}") from None
    finally:
        await source.client.close()
    if not ports:
        of = f" of {device!r}; leave the device out to see every one" if device else ""
        raise Failure(f"source {name}: it has no recent ifOperStatus{of}")
    return sorted(ports, key=lambda port: (port.device, len(port.index), port.index, port.names))
