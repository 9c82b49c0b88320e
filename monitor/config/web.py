"""The `[web]` section."""

import ipaddress
import re
from typing import Annotated, Self
from urllib.parse import urlencode, urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from monitor.config.secrets import SectionWithSecrets
from monitor.config.section import ConfigPath, only_if

_ADDRESS = re.compile(r"(?:\[(?P<v6>[0-9A-Fa-f:.]+)\]|(?P<host>[\w.-]+)):(?P<port>[0-9]{1,5})")
_PUBLIC_URL = re.compile(r"https?://(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(:[0-9]{1,5})?(/[\w.~%/-]*)?")
_BARE = "is no bare host name; write it like pd.example.org"
HostName = Annotated[str, only_if(re.compile(r"[\w.-]+").fullmatch, _BARE)]


class WebSettings(SectionWithSecrets):
    """Where the page is served, and to whom."""

    listen: str = "127.0.0.1:8080"
    public_url: str | None = None
    allowed_hosts: tuple[HostName, ...] = ()
    token: Annotated[SecretStr, Field(min_length=1)] | None = None
    token_env: str | None = None
    token_file: ConfigPath | None = None

    @field_validator("public_url")
    @classmethod
    def _plain_address(cls, url: str | None) -> str | None:
        if url is not None and not _PUBLIC_URL.fullmatch(url):
            raise ValueError(
                "is not the page's address alone, without a password or a query; "
                "write it like https://pd.example.org/"
            )
        return url and url.rstrip("/")

    @model_validator(mode="after")
    def _token_beyond_loopback(self) -> Self:
        if not is_loopback(self.address[0]) and not self.has_secret("token"):
            raise ValueError(
                f"{self.listen} can be reached from other machines, so it needs a token; "
                "add token_env, token_file or token to [web], or listen on 127.0.0.1"
            )
        return self

    @property
    def address(self) -> tuple[str, int]:
        """The host and the port of `listen`."""
        match = _ADDRESS.fullmatch(self.listen)
        if not match or int(match["port"]) > 65_535:
            raise ValueError("listen is not HOST:PORT; write it like 127.0.0.1:8080 or [::1]:8080")
        return match["v6"] or match["host"], int(match["port"])

    @property
    def host_names(self) -> list[str]:
        """The hosts under which the settings say that the page is reached."""
        public = urlsplit(self.public_url or "").hostname
        return [self.address[0], *self.allowed_hosts, *([public] if public else [])]

    def link(self, asset: str | None = None) -> str | None:
        """The address of an asset's page, or of the list of alerts. None without `public_url`."""
        view = "alerts" if asset is None else f"asset?{urlencode({'name': asset})}"
        return self.public_url and f"{self.public_url}/#/{view}"


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach a host name or address."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
