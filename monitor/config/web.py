"""The `[web]` section."""

from monitor.config.section import Section


class WebSettings(Section):
    listen: str = "127.0.0.1:8080"
