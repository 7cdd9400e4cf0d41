"""Makes the source that a [sources.NAME] table describes."""

from collections.abc import Iterable

from probes.circuit import Circuit
from probes.parsing.options import ReadOptions
from probes.sources.jira import Jira
from probes.sources.prometheus import Prometheus
from probes.sources.redmine import Redmine
from probes.sources.servicenow import ServiceNow
from probes.sources.settings import AnySource, HelpdeskSettings
from probes.sources.source import Source
from probes.sources.zabbix import Zabbix

_HELPDESKS: dict[str, type[Redmine | Jira | ServiceNow]] = {
    "redmine": Redmine,
    "jira": Jira,
    "servicenow": ServiceNow,
}


def connect(
    name: str, settings: AnySource, circuits: Iterable[Circuit], options: ReadOptions
) -> Source:
    """Nothing is sent until the source is read. Close its client afterwards.

    Raises InputError if a helpdesk's mapping file is faulty.
    """
    if isinstance(settings, HelpdeskSettings):
        return _HELPDESKS[settings.type](name, settings, options)
    own = [circuit for circuit in circuits if circuit.source == name]
    if settings.type == "zabbix":
        return Zabbix(name, settings, own)
    return Prometheus(name, settings, own)
