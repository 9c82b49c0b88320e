"""The `[files]` and `[folders.NAME]` sections."""

from adapters.files.options import ReadOptions
from monitor.config.section import ConfigPath, Section


class FileSettings(ReadOptions, Section):
    """How to read recordings that do not describe themselves. Flags override these keys."""


class FolderSettings(FileSettings):
    """A folder that the daemon watches. Its keys override those of `[files]`."""

    path: ConfigPath
