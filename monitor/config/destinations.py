"""The `[influxdb]` and `[webhook]` sections."""

from monitor.config.section import Section


class InfluxSettings(Section):
    url: str


class WebhookSettings(Section):
    url: str
