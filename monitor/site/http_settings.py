"""[http]: where the daemon listens, and who may read and write."""

import re
import socket
from ipaddress import ip_address
from typing import Self

from pydantic import Field, IPvAnyNetwork, SecretStr, field_validator, model_validator

from probes.parsing import limits
from probes.parsing.settings import Address, Secret, Settings

_SHORTEST_SECRET = 16


def is_user_name(text: str) -> bool:
    return bool(text.strip()) and text.isprintable() and len(text) <= limits.NAME_CHARACTERS


def _long_enough(secret: SecretStr) -> SecretStr:
    if len(secret.get_secret_value()) < _SHORTEST_SECRET:
        raise ValueError(
            f"write at least {_SHORTEST_SECRET} characters, as from `openssl rand -base64 24`"
        )
    return secret


class UserSettings(Settings):
    """[http.users.NAME]: someone who may sign in, and so write."""

    token: Secret

    _check = field_validator("token")(_long_enough)


class ProxySettings(Settings):
    """[http.proxy]: a reverse proxy that signs people in, and names them in a header."""

    addresses: tuple[IPvAnyNetwork, ...] = Field(min_length=1)
    user_header: str = Field("X-Forwarded-User", pattern=r"^[A-Za-z0-9-]+$")
    # An address alone is not enough: every program on the proxy's host, and any browser, shares it.
    secret: Secret

    _check = field_validator("secret")(_long_enough)


class HttpSettings(Settings):
    """[http]: where the daemon listens, and the tokens that it asks for."""

    listen: Address = ("127.0.0.1", 9815)
    token: Secret | None = None  # for programs; it signs nobody in to the pages
    read_token: Secret | None = None
    open_reads: bool = False
    public_url: str | None = None  # none: worked out from `listen`
    users: dict[str, UserSettings] = Field(default_factory=dict)
    proxy: ProxySettings | None = None

    @field_validator("public_url")
    @classmethod
    def _can_start_a_link(cls, url: str) -> str:
        # With a user and password in it, every alert would give them away.
        if not re.fullmatch(r"https?://[^\s/@?#]+[^\s@?#]*", url) or not url.isprintable():
            raise ValueError(
                'write the address of the pages, such as "https://sla.example.net", '
                "with no user, password or query"
            )
        return url.rstrip("/")

    @property
    def base_url(self) -> str:
        """What the links in alerts begin with."""
        host, port = self.listen
        host = socket.gethostname() if host in ("0.0.0.0", "::") else host
        return self.public_url or f"http://{f'[{host}]' if ':' in host else host}:{port}"

    @model_validator(mode="after")
    def _tells_its_users_apart(self) -> Self:
        taken = {"http.token": self.token, "http.read_token": self.read_token}
        taken["http.proxy.secret"] = self.proxy.secret if self.proxy else None
        if self.proxy and self.proxy.secret == self.read_token:
            raise ValueError("http.proxy.secret is the same as http.read_token; make a new one")
        for name, user in self.users.items():
            if not is_user_name(name):
                raise ValueError(f"{name!r} cannot be a user's name; write one short line")
            if same := [key for key, token in taken.items() if token == user.token]:
                raise ValueError(f"the token of {name} is the same as {same[0]}; make a new one")
            taken[f"that of {name}"] = user.token
        return self

    @model_validator(mode="after")
    def _is_not_open_by_accident(self) -> Self:
        if not (is_loopback(self.listen[0]) or self.read_token or self.open_reads):
            raise ValueError(
                f"anyone who can reach {self.listen[0]} could read contracts and amounts; "
                "set http.read_token, or http.open_reads = true if that is meant"
            )
        return self


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
