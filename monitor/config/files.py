"""The `[files]` section."""

from monitor.config.section import Section


class FileSettings(Section):
    """How to read recordings that do not describe themselves."""
