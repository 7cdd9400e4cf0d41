"""The [hooks.NAME] tables."""

import binascii
import shutil
from base64 import b64decode
from collections.abc import Iterable, Mapping
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from monitor.site.alert_settings import AlertKind
from probes.parsing.settings import Duration, Secret, Settings, missing_here
from probes.parsing.urls import check_http

_SHORTEST_KEY = 24  # bytes, as Standard Webhooks asks


def _is_http(url: SecretStr) -> SecretStr:
    check_http(url.get_secret_value())
    return url


HttpUrl = Annotated[Secret, AfterValidator(_is_http)]


def _one_or_more(value: object) -> object:
    values = [value] if isinstance(value, str) else value
    if not isinstance(values, list | tuple) or not values:
        raise ValueError('write a value in quotes, or several as ["a", "b"]')
    return values


class HookSettings(Settings):
    """What every hook has: which alerts it is sent, and how long a delivery may take."""

    # None means every kind.
    alerts: Annotated[tuple[AlertKind, ...], BeforeValidator(_one_or_more)] | None = None
    labels: dict[str, Annotated[tuple[str, ...], BeforeValidator(_one_or_more)]] = Field(
        default_factory=dict
    )
    timeout: Duration = timedelta(seconds=15)
    group: bool = False

    @model_validator(mode="after")
    def _groups_if_it_wants_incidents(self) -> Self:
        if "incident" in (self.alerts or ()) and not self.group:
            raise ValueError("set group = true, or this hook would get no incident")
        return self

    @field_validator("timeout")
    @classmethod
    def _is_a_limit(cls, timeout: timedelta) -> timedelta:
        if not timedelta() < timeout <= timedelta(minutes=10):
            raise ValueError('write more than "0s" and at most "10m"')
        return timeout

    def wants(self, kind: AlertKind, circuits: Iterable[Mapping[str, str]]) -> bool:
        """Whether this hook is sent an alert of this kind, about circuits with these labels."""
        return (self.alerts is None or kind in self.alerts) and self.matches(circuits)

    def matches(self, circuits: Iterable[Mapping[str, str]]) -> bool:
        """`circuits` holds the labels of each circuit concerned. One that matches is enough."""
        return not self.labels or any(
            all(labels.get(name) in values for name, values in self.labels.items())
            for labels in circuits
        )


class WebhookSettings(HookSettings):
    """A hook that posts signed JSON to a URL."""

    type: Literal["webhook"]
    url: HttpUrl
    secret: Secret

    @field_validator("secret")
    @classmethod
    def _is_a_key(cls, secret: SecretStr) -> SecretStr:
        if len(signing_key(secret)) < _SHORTEST_KEY:
            raise ValueError(
                f"write whsec_ and then at least {_SHORTEST_KEY} random bytes in base64, "
                "as `openssl rand -base64 32` prints them"
            )
        return secret


def signing_key(secret: SecretStr) -> bytes:
    encoded = secret.get_secret_value().removeprefix("whsec_").rstrip("=")
    try:
        return b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except (binascii.Error, ValueError):
        return b""


class AlertmanagerSettings(HookSettings):
    """A hook that posts to Prometheus Alertmanager."""

    type: Literal["alertmanager"]
    url: HttpUrl


class MqttHookSettings(HookSettings):
    """A hook that publishes on the site's MQTT broker."""

    type: Literal["mqtt"]
    topic: str | None = None  # none: PREFIX/alerts

    @field_validator("topic")
    @classmethod
    def _can_be_published_on(cls, topic: str) -> str:
        if not topic.strip("/") or not topic.isprintable() or set(topic) & set("#+$"):
            raise ValueError('write a topic such as "noc/alerts", without #, + or $')
        return topic.rstrip("/")


class CommandSettings(HookSettings):
    """A hook that runs a program."""

    type: Literal["command"]
    run: tuple[str, ...] = Field(min_length=1)
    env: dict[Annotated[str, Field(pattern=r"^[A-Za-z_]\w*$")], Secret] = Field(
        default_factory=dict
    )

    @field_validator("run")
    @classmethod
    def _can_run(cls, command: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        if any("\0" in word for word in command):
            raise ValueError("take the NUL character out")
        program, *arguments = command
        folder: Path = (info.context or {}).get("folder", Path())
        found = shutil.which((folder / program).absolute() if "/" in program else program)
        if found is None and " " in program:
            raise ValueError('give each argument apart, as in ["./page", "-v"]; there is no shell')
        if found is None:
            raise missing_here(info, f"make {program} an executable file; none is found")
        return (str(found), *arguments)


class AppriseSettings(HookSettings):
    """A hook that sends chat messages or mail through Apprise."""

    type: Literal["apprise"]
    url: Secret

    @field_validator("url")
    @classmethod
    def _can_be_used(cls, url: SecretStr) -> SecretStr:
        if find_spec("apprise") is None:
            raise ValueError("install circuit-sla with its apprise extra")
        if "://" not in url.get_secret_value():
            raise ValueError("write one of Apprise's URLs, which start as slack:// or mailtos://")
        return url


AnyHook = (
    WebhookSettings | AlertmanagerSettings | MqttHookSettings | CommandSettings | AppriseSettings
)
Hooks = dict[
    Annotated[str, Field(pattern=r"^[\w-]{1,60}$")], Annotated[AnyHook, Field(discriminator="type")]
]
