"""The `[store]` section."""

from monitor.config.section import ConfigPath, Section


class StoreSettings(Section):
    path: ConfigPath
