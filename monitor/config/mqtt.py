"""The `[mqtt]` section."""

from monitor.config.section import Section


class MqttSettings(Section):
    url: str = "mqtt://127.0.0.1:1883"
