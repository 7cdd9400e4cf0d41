"""The [mqtt] section."""

import ssl
from typing import Self

from pydantic import Field, field_validator, model_validator

from probes.parsing.settings import FilePath, Secret, Settings
from probes.parsing.urls import names_a_server


class MqttSettings(Settings):
    """The [mqtt] section: which broker to use, and how to log in to it."""

    url: str
    username: str | None = None
    password: Secret | None = None
    ca_file: FilePath | None = None
    cert_file: FilePath | None = None
    key_file: FilePath | None = None
    prefix: str = Field("circuit-sla", pattern=r"^[^#+\x00]*[^#+/\x00]$")

    @field_validator("url")
    @classmethod
    def _is_a_broker(cls, url: str) -> str:
        if not names_a_server(url, "mqtt", "mqtts"):
            raise ValueError("write mqtt://host:1883, or mqtts://host:8883 for TLS")
        if "@" in url:
            raise ValueError("give the user and password as mqtt.username and mqtt.password")
        return url

    @model_validator(mode="after")
    def _can_connect(self) -> Self:
        if (self.ca_file or self.cert_file) and not self.url.startswith("mqtts:"):
            raise ValueError("write the url as mqtts://, or the certificates go unused")
        if self.password and not self.username:
            raise ValueError("add the username that the password is for")
        try:
            self.tls()
        except OSError as error:
            raise ValueError(f"give readable PEM files for TLS ({error.strerror})") from None
        return self

    def tls(self) -> ssl.SSLContext | None:
        if not self.url.startswith("mqtts:"):
            return None
        context = ssl.create_default_context(cafile=self.ca_file)
        if self.cert_file:
            context.load_cert_chain(self.cert_file, self.key_file)
        return context
