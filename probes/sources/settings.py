"""The [sources.NAME] tables."""

import ssl
from datetime import timedelta
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from probes.parsing.settings import Duration, FilePath, Secret, Settings, between, missing_here
from probes.parsing.urls import check_http

HELPDESKS = ("redmine", "jira", "servicenow")

_LabelName = Annotated[str, Field(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")]
_HeaderName = Annotated[str, Field(pattern=r"^[A-Za-z0-9-]+$")]


def _fits_a_header(secret: Secret) -> Secret:
    if not secret.get_secret_value().isprintable():
        raise ValueError("write it on one line")
    return secret


_HeaderSecret = Annotated[Secret, AfterValidator(_fits_a_header)]


class SourceSettings(Settings):
    """What every source has: where it is, how to sign in, and whom to trust."""

    url: str
    token: _HeaderSecret | None = None
    user: Annotated[str, Field(pattern=r"^[^:\x00-\x1f]*$")] = ""
    password: Secret | None = None
    headers: dict[_HeaderName, _HeaderSecret] = Field(default_factory=dict)
    ca_file: FilePath | None = None
    cert_file: FilePath | None = None  # a client certificate, with its key
    timeout: Annotated[Duration, between("a timeout", "100ms", "10m")] = timedelta(seconds=60)

    @field_validator("url")
    @classmethod
    def _is_a_base(cls, url: str) -> str:
        check_http(url)
        parts = urlsplit(url)
        # The URL is shown in errors and logs.
        if "@" in parts.netloc or parts.query or parts.fragment:
            raise ValueError("write the base URL alone; credentials go in token, user and password")
        return url.rstrip("/")

    @field_validator("ca_file", "cert_file")
    @classmethod
    def _is_pem(cls, path: FilePath, info: ValidationInfo) -> FilePath:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        try:
            if info.field_name == "ca_file":
                context.load_verify_locations(path)
            else:
                context.load_cert_chain(path, password="")
        except ssl.SSLError:
            with_key = "" if info.field_name == "ca_file" else " and its unencrypted key"
            raise ValueError(f"name a PEM file that holds a certificate{with_key}") from None
        except OSError:
            raise missing_here(info, f"make {path} a file that can be read") from None
        return path

    @model_validator(mode="after")
    def _signs_in_one_way(self) -> Self:
        if self.token and self.password:
            raise ValueError("keep either token or password")
        if self.password and not self.user:
            raise ValueError("add the user that the password belongs to")
        if self.user and not (self.password or self.token):
            raise ValueError("add the user's password or token")
        return self


class MonitorSettings(SourceSettings):
    """A source of interface states and probe results, which circuits name in `source`."""

    # Under WATCH_LAPSE_SECONDS, or the present state would be unknown between two readings.
    interval: Annotated[Duration, between("an interval", "1s", "20s")] = timedelta(seconds=15)


class PrometheusSettings(MonitorSettings):
    """Prometheus, or a store with its query API: VictoriaMetrics, Thanos or Mimir."""

    type: Literal["prometheus"]
    labels: dict[_LabelName, str] = Field(default_factory=dict)  # that every series must have


class ZabbixSettings(MonitorSettings):
    """Zabbix 6.0 or later."""

    type: Literal["zabbix"]

    @model_validator(mode="after")
    def _has_a_token(self) -> Self:
        if self.token is None:
            raise ValueError("add a token: in Zabbix, see User settings, API tokens")
        return self


class HelpdeskSettings(SourceSettings):
    """A source of tickets."""

    type: Literal["redmine", "jira", "servicenow"]
    filter: str = ""  # in the helpdesk's own query language
    mapping: FilePath | None = None
    interval: Annotated[Duration, between("an interval", "1s", "1h")] = timedelta(seconds=60)

    @model_validator(mode="after")
    def _has_credentials(self) -> Self:
        if not (self.token or self.password):
            raise ValueError("add a token, or a user and password")
        return self


AnySource = PrometheusSettings | ZabbixSettings | HelpdeskSettings
Sources = dict[
    Annotated[str, Field(pattern=r"^[\w-]{1,60}$")],
    Annotated[AnySource, Field(discriminator="type")],
]
