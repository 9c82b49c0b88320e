"""Everything that touches the outside: messages, files, MQTT, InfluxDB, SQLite and Dask.

The public names are those in `__all__`. Each is imported on first use, so commands start quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
