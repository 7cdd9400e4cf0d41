"""The [snmp] section."""

from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from probes.parsing.settings import Address, Duration, Secret, Settings, Timeout, between

AuthProtocol = Literal["sha1", "sha224", "sha256", "sha384", "sha512", "md5"]
PrivProtocol = Literal["aes128", "aes192", "aes256", "aes192c", "aes256c", "des"]

_V3_KEYS = ("user", "auth_protocol", "auth_password", "priv_protocol", "priv_password", "context")
_SHORT_NAMES = {"sha": "sha1", "aes": "aes128"}


class Credentials(Settings):
    """One [snmp.auth.NAME] table."""

    version: Literal["1", "2c", "3"] = "2c"
    community: Secret | None = None
    user: str = ""
    auth_protocol: AuthProtocol = "sha1"
    auth_password: Secret | None = None
    priv_protocol: PrivProtocol = "aes128"
    priv_password: Secret | None = None  # none: authNoPriv
    context: str = ""

    @field_validator("version", mode="before")
    @classmethod
    def _version_as_typed(cls, value: object) -> str:
        text = str(value).lower().removeprefix("v")
        return "2c" if text == "2" else text

    @field_validator("auth_protocol", "priv_protocol", mode="before")
    @classmethod
    def _protocol_as_typed(cls, value: object) -> str:
        text = str(value).lower().replace("-", "")
        return _SHORT_NAMES.get(text, text)

    @field_validator("auth_password", "priv_password")
    @classmethod
    def _long_enough(cls, value: SecretStr | None) -> SecretStr | None:
        if value is not None and len(reveal(value)) < 8:
            raise ValueError("write a password of at least 8 characters, as SNMPv3 requires")
        return value

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.version != "3":
            if stray := [key for key in _V3_KEYS if key in self.model_fields_set]:
                raise ValueError(f'set version = "3", or remove {", ".join(stray)}')
            if self.community is None:
                raise ValueError(f"add the community, which version {self.version} needs")
        elif self.community is not None:
            raise ValueError("remove the community: version 3 takes a user and auth_password")
        elif not 0 < len(self.user.encode()) <= 32 or self.auth_password is None:
            raise ValueError("add a user (up to 32 bytes) and auth_password, which version 3 needs")
        elif "priv_protocol" in self.model_fields_set and self.priv_password is None:
            raise ValueError("add priv_password, or remove priv_protocol to poll unencrypted")
        return self

    @property
    def weak_protocols(self) -> list[str]:
        """Those of its protocols that are no longer safe. Neither is ever a default."""
        return [name for name in (self.auth_protocol, self.priv_protocol) if name in ("md5", "des")]


class SnmpSettings(Settings):
    """The [snmp] section: how often to poll, where to hear traps, and the credentials."""

    interval: Annotated[Duration, between("an interval", "1s", "1h")] = timedelta(seconds=30)
    timeout: Timeout = timedelta(seconds=2)
    traps: Address | None = None  # where to listen for traps and informs
    auth: dict[str, Credentials] = Field(default_factory=dict)

    def credentials(self, name: str) -> Credentials | None:
        """The [snmp.auth] table of that name. A blank name means the only one, if so."""
        if not name and len(self.auth) == 1:
            return next(iter(self.auth.values()))
        return self.auth.get(name)


def reveal(secret: SecretStr | None) -> bytes:
    return secret.get_secret_value().encode() if secret else b""
