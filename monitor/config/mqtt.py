"""The `[mqtt]` section."""

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from adapters.codec import PayloadMapping
from adapters.mqtt.broker import Broker, Protocol, parse_url, tls_context
from adapters.mqtt.topics import TopicPattern
from monitor.config.secrets import SectionWithSecrets
from monitor.config.section import ConfigPath, only_if


def _is_free_of(text: str, marks: str) -> bool:
    return text.isprintable() and set(text).isdisjoint(marks)


Topic = Annotated[str, only_if(TopicPattern)]
ClientId = Annotated[
    str,
    only_if(lambda name: name and _is_free_of(name, "/+#"), "should be a name without /, + or #"),
]
Prefix = Annotated[
    str,
    only_if(lambda topic: _is_free_of(topic, "+#$"), "should be a topic without +, # or $"),
    AfterValidator(lambda topic: topic.rstrip("/")),
]


class MqttSettings(SectionWithSecrets):
    """The broker, what to take from it, and where to publish on it."""

    url: Annotated[str, only_if(parse_url)] = "mqtt://127.0.0.1:1883"
    username: str | None = None
    password: SecretStr | None = None
    password_env: str | None = None
    password_file: ConfigPath | None = None
    ca_file: ConfigPath | None = None
    cert_file: ConfigPath | None = None
    key_file: ConfigPath | None = None
    protocol: Annotated[Protocol, BeforeValidator(lambda given: "5" if given == 5 else given)] = "5"
    keepalive_s: Annotated[int, Field(ge=1, le=0xFFFF)] = 30
    client_id: ClientId | None = None
    topics: tuple[Topic, ...] = ("pd/+/pulses", "pd/+/events", "pd/+/readings", "pd/+/conditions")
    mappings: dict[Topic, PayloadMapping] = {}
    output_prefix: Prefix = "pdlife"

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
