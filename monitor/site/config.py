"""The configuration file. Every key is described in docs/configuration.md."""

import codecs
from datetime import date, timedelta
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from monitor.i18n import Language
from monitor.site.alert_settings import AlertSettings
from monitor.site.hook_settings import Hooks
from monitor.site.http_settings import HttpSettings
from monitor.timeline.evidence import Policy
from probes.latency.settings import ProberSettings
from probes.mqtt_settings import MqttSettings
from probes.parsing.options import DateOrder
from probes.parsing.settings import Duration, FilePath, Secret, Settings, Zone
from probes.snmp.settings import SnmpSettings
from probes.sources.settings import Sources


class FileSettings(Settings):
    """[files]: how to read the contracts and circuits files, where they are ambiguous."""

    encoding: str | None = None
    date_order: DateOrder | None = None
    contracts_mapping: FilePath | None = None
    circuits_mapping: FilePath | None = None

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str) -> str:
        try:
            codecs.lookup(name)
        except (LookupError, ValueError):
            raise ValueError('write an encoding, such as "cp932" or "utf-8"') from None
        return name


class LedgerSettings(Settings):
    """[ledger]: which database holds the facts, and how long raw samples are kept."""

    url: Secret | None = None
    keep_samples: Duration = timedelta(days=45)

    @field_validator("keep_samples")
    @classmethod
    def _at_least_a_day(cls, value: timedelta) -> timedelta:
        if value < timedelta(days=1):
            raise ValueError('write at least "1d"')
        return value


class ClosingSettings(Settings):
    """[closing]: how long after its end a period is closed, and where its reports go."""

    grace: Duration = timedelta(hours=24)
    reports: FilePath | None = None  # none: reports/ in data_dir


class ClaimSettings(Settings):
    """[claims]: what the cover letter of a claim says of its sender and its addressee."""

    contact: str = ""
    departments: dict[str, str] = Field(default_factory=dict)  # by the carrier's name


class Config(Settings):
    """The whole configuration file, checked."""

    data_dir: FilePath = Field(Path("var"), validate_default=True)
    contracts: FilePath | None = None
    circuits: FilePath | None = None
    tariffs: FilePath | None = None
    role: Literal["subscriber", "carrier"] = "subscriber"
    losses_for_outage: int = Field(3, ge=1, le=1000)
    closed_days: tuple[date, ...] = ()
    timezone: Zone | None = None
    organisation: str = ""
    language: Language = "en"

    files: FileSettings = FileSettings()
    ledger: LedgerSettings = LedgerSettings()
    closing: ClosingSettings = ClosingSettings()
    claims: ClaimSettings = ClaimSettings()
    http: HttpSettings = HttpSettings()
    snmp: SnmpSettings = SnmpSettings()
    prober: ProberSettings = ProberSettings()
    mqtt: MqttSettings | None = None
    alerts: AlertSettings = AlertSettings()
    hooks: Hooks = Field(default_factory=dict)
    sources: Sources = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_a_broker_for_its_hooks(self) -> Self:
        for name, hook in self.hooks.items():
            if hook.type == "mqtt" and self.mqtt is None:
                raise ValueError(f"hooks.{name} publishes at the site's broker; name it in [mqtt]")
        return self

    @property
    def policy(self) -> Policy:
        return Policy(self.role, self.losses_for_outage)

    @property
    def reports_dir(self) -> Path:
        return self.closing.reports or self.data_dir / "reports"
