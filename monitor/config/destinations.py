"""The destinations. Each is one class here, and one line in the table at the end.

A class has the keys of its section, and opens the client that sends and checks. Its base says what
it receives, which gives it its place in the outbox, `pdlife check`, `/healthz` and `/metrics`.
"""

import re
from abc import abstractmethod
from collections.abc import Collection
from fnmatch import fnmatchcase
from typing import Annotated, Self
from unicodedata import normalize

from pydantic import Field, NonNegativeFloat, SecretStr, field_validator, model_validator

from adapters.destinations.clients import (
    Client,
    HeartbeatClient,
    JsonClient,
    NoticeClient,
    PointClient,
)
from adapters.errors import InputError
from adapters.urls import origin_of
from monitor.config.secrets import SectionWithSecrets
from monitor.config.section import ConfigPath, Section
from monitor.records.alerts import Severity

_WEBHOOK_LOGIN = "give a bearer token as token, or put a json:// url with a login in [notify.NAME]"


class Destination(SectionWithSecrets):
    """Somewhere that results are sent to."""

    @abstractmethod
    def client(self) -> Client:
        """Raises InputError for a secret or a URL that cannot be used, and connects to nothing."""


class PointDestination(Destination):
    """Receives features, assessments and changes of alerts, as line protocol."""

    @abstractmethod
    def client(self) -> PointClient: ...


class JsonDestination(Destination):
    """Receives each change of an alert as JSON."""

    @abstractmethod
    def client(self) -> JsonClient: ...


class NoticeDestination(Destination):
    """Receives notices written for people."""

    min_severity: Severity = "warning"
    assets: Annotated[tuple[str, ...], Field(min_length=1)] = ("*",)
    repeat_h: NonNegativeFloat = 4.0

    @abstractmethod
    def client(self) -> NoticeClient: ...

    def covers(self, asset: str) -> bool:
        """Whether `assets` has the asset's name, or a pattern that matches it."""
        return any(_matches(asset, pattern) for pattern in self.assets)

    def unmatched_patterns(self, assets: Collection[str]) -> list[str]:
        """Those of `assets` that match none of these."""
        return [p for p in self.assets if not any(_matches(asset, p) for asset in assets)]


def _matches(asset: str, pattern: str) -> bool:
    asset, pattern = normalize("NFC", asset), normalize("NFC", pattern)
    return asset == pattern or fnmatchcase(asset, pattern)


class InfluxSettings(PointDestination):
    """`database` chooses the write endpoint of InfluxDB 1.x, and `bucket` that of 2.x and 3.x."""

    url: str = "http://127.0.0.1:8086"
    ca_file: ConfigPath | None = None

    database: str | None = None
    retention_policy: str | None = None
    username: str | None = None
    password: SecretStr | None = None
    password_env: str | None = None
    password_file: ConfigPath | None = None

    org: str | None = None
    bucket: str | None = None
    token: SecretStr | None = None
    token_env: str | None = None
    token_file: ConfigPath | None = None

    @field_validator("url")
    @classmethod
    def _names_a_server(cls, url: str) -> str:
        origin_of(url, "give it as username and password, or as token")
        if "?" in url or "#" in url:
            raise ValueError("give only the server, such as http://127.0.0.1:8086")
        return url.rstrip("/")

    @model_validator(mode="after")
    def _one_version(self) -> Self:
        if bool(self.database) == bool(self.bucket):
            raise ValueError(
                "give either database (InfluxDB 1.x), or org, bucket and token (2.x and 3.x)"
            )
        if self.bucket and (self.username or self.has_secret("password") or self.retention_policy):
            raise ValueError(
                "username, password and retention_policy go with database; with bucket give token"
            )
        if self.database and (self.org or self.has_secret("token")):
            raise ValueError("org and token go with bucket; with database give username, password")
        if bool(self.username) != self.has_secret("password"):
            raise ValueError("give both username and password, or neither")
        return self

    def client(self) -> PointClient:
        from adapters.destinations.influx import Influx1, Influx2

        if self.bucket:
            token = self.secret("token")
            return Influx2(
                self.url, org=self.org, bucket=self.bucket, token=token, ca_file=self.ca_file
            )
        return Influx1(
            self.url,
            database=self.database or "",
            retention_policy=self.retention_policy,
            username=self.username,
            password=self.secret("password"),
            ca_file=self.ca_file,
        )


class _SecretUrl(SectionWithSecrets):
    """The URL is a secret, because many services put their key in it."""

    url: SecretStr | None = None
    url_env: str | None = None
    url_file: ConfigPath | None = None

    @model_validator(mode="after")
    def _has_url(self) -> Self:
        if not self.has_secret("url"):
            raise ValueError("url is missing; add it, or url_env or url_file")
        if self.url:
            self._usable_url()
        return self

    def _usable_url(self) -> str:
        origin_of(url := self.secret("url") or "")
        return url


class WebhookSettings(_SecretUrl, JsonDestination):
    """A server of the user's own."""

    token: SecretStr | None = None
    token_env: str | None = None
    token_file: ConfigPath | None = None
    ca_file: ConfigPath | None = None

    def _usable_url(self) -> str:
        origin_of(url := self.secret("url") or "", _WEBHOOK_LOGIN)
        return url

    def client(self) -> JsonClient:
        from adapters.destinations.webhook import Webhook

        return Webhook(self._usable_url(), token=self.secret("token"), ca_file=self.ca_file)


class NotifySettings(_SecretUrl, NoticeDestination):
    """A mail server, a chat or a pager, named by an Apprise URL."""

    def _usable_url(self) -> str:
        url = (self.secret("url") or "").strip()
        if not (re.match(r"[\w+.-]+://", url) and url.isprintable()):
            raise InputError("write the url as one Apprise URL, such as mailto://HOST?to=ADDRESS")
        return url

    def client(self) -> NoticeClient:
        from adapters.destinations.apprise_client import notice_client

        return notice_client(self._usable_url())


class HeartbeatSettings(_SecretUrl):
    """A dead man's switch. It receives no records, so it is no `Destination`."""

    ca_file: ConfigPath | None = None

    def client(self) -> HeartbeatClient:
        from adapters.destinations.webhook import Heartbeat

        return Heartbeat(self._usable_url(), ca_file=self.ca_file)


class Destinations(Section):
    """The table of destinations, each under its section's name. A dict holds any number."""

    influxdb: InfluxSettings | None = None
    webhook: WebhookSettings | None = None
    notify: dict[str, NotifySettings] = {}
    heartbeat: HeartbeatSettings | None = None

    def destinations(self) -> dict[str, Destination]:
        """Those that are configured, under names such as `influxdb` and `notify.duty`."""
        found: dict[str, Destination] = {}
        for key, value in self:
            named = value.items() if isinstance(value, dict) else [(None, value)]
            for name, section in named:
                if isinstance(section, Destination):
                    found[key if name is None else f"{key}.{name}"] = section
        return found
