"""The `[mqtt]` section."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator

from adapters.codec import PayloadMapping
from adapters.mqtt.broker import Broker, Protocol, parse_url, tls_context
from adapters.mqtt.topics import TopicPattern
from monitor.config.secrets import SectionWithSecrets
from monitor.config.section import ConfigPath


def _checked_topic(pattern: str) -> str:
    TopicPattern(pattern)
    return pattern


Topic = Annotated[str, AfterValidator(_checked_topic)]


class MqttSettings(SectionWithSecrets):
    """The broker, what to take from it, and where to publish on it."""

    url: str = "mqtt://127.0.0.1:1883"
    username: str | None = None
    password: SecretStr | None = None
    password_env: str | None = None
    password_file: ConfigPath | None = None
    ca_file: ConfigPath | None = None
    cert_file: ConfigPath | None = None
    key_file: ConfigPath | None = None
    protocol: Protocol = "5"
    keepalive_s: Annotated[int, Field(ge=1, le=0xFFFF)] = 30
    client_id: str | None = None
    topics: tuple[Topic, ...] = ("pd/+/pulses", "pd/+/events", "pd/+/readings", "pd/+/conditions")
    mappings: dict[Topic, PayloadMapping] = {}
    output_prefix: str = "pdlife"

    @field_validator("url")
    @classmethod
    def _url_is_usable(cls, url: str) -> str:
        parse_url(url)
        return url

    @field_validator("protocol", mode="before")
    @classmethod
    def _protocol_may_be_a_number(cls, protocol: object) -> object:
        return "5" if protocol == 5 else protocol

    @field_validator("client_id")
    @classmethod
    def _client_id_is_a_topic_level(cls, client_id: str) -> str:
        if not client_id or not client_id.isprintable() or set(client_id) & set("/+#"):
            raise ValueError("should be a name without /, + or #")
        return client_id

    @field_validator("output_prefix")
    @classmethod
    def _prefix_is_a_topic(cls, prefix: str) -> str:
        if not prefix.isprintable() or set(prefix) & set("+#$"):
            raise ValueError("should be a topic without +, # or $")
        return prefix.rstrip("/")

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        if self.has_secret("password") and self.username is None:
            raise ValueError("a password needs a username; add it")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file; add it")
        if (self.ca_file or self.cert_file) and not parse_url(self.url)[2]:
            raise ValueError("certificates are given, but the url has no TLS; use mqtts://")
        if not self.topics and not self.mappings:
            raise ValueError("topics is empty, so nothing would arrive; name a topic")
        return self

    @model_validator(mode="after")
    def _topics_can_be_read(self) -> Self:
        for topic, mapping in self.mappings.items():
            if mapping.asset is None and not TopicPattern(topic).names_asset:
                raise ValueError(
                    f"nothing names the asset in the mapping of {topic}; "
                    "write {asset} for its level in the topic, or give the payload's field as asset"
                )
        for topic in (*self.topics, *self.mappings):
            if self.is_output(topic):
                raise ValueError(
                    f"the topic {topic} lies under output_prefix, where pdlife itself publishes; "
                    "change one of them"
                )
        return self

    def is_output(self, topic: str) -> bool:
        """Whether a topic is one that daemons publish on, which must never be read as data."""
        return bool(self.output_prefix) and topic.startswith(f"{self.output_prefix}/")

    def routes(self) -> list[tuple[TopicPattern, PayloadMapping | None]]:
        """What to subscribe to and how to read it. The first that matches a topic applies."""
        readings = [*self.mappings.items(), *((topic, None) for topic in self.topics)]
        return [(TopicPattern(topic), mapping) for topic, mapping in readings]

    def filters(self) -> list[str]:
        """The topic filters as the broker takes them."""
        return list(dict.fromkeys(pattern.filter for pattern, _ in self.routes()))

    def broker(self, url: str | None = None) -> Broker:
        """The broker here or at another `url`. Reads the password and the certificates."""
        host, port, secure = parse_url(url or self.url)
        return Broker(
            host=host,
            port=port,
            tls=tls_context(self.ca_file, self.cert_file, self.key_file) if secure else None,
            username=self.username,
            password=self.secret("password"),
            protocol=self.protocol,
            keepalive_s=self.keepalive_s,
        )
