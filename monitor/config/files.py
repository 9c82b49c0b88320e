"""The `[files]` section."""

from adapters.files.options import ReadOptions
from monitor.config.section import Section


class FileSettings(ReadOptions, Section):
    """How to read recordings that do not describe themselves. Flags override these keys."""
