"""The plain form in which users receive a record."""

from operator import attrgetter
from typing import Any

import msgspec

from adapters.quantities.timestamps import format_time
from monitor.records.alerts import AlertChange
from monitor.records.assessment import Assessment
from monitor.records.features import INTERNAL, Features

_FIELDS = [name for name in Features.__struct_fields__ if name not in INTERNAL]
_KEYS = ["time" if name == "time_ns" else name for name in _FIELDS]
_published = attrgetter(*_FIELDS)
_encode = msgspec.json.Encoder().encode


def json_line(record: Assessment | AlertChange) -> bytes:
    """What `as_json` gives of an assessment or a change of an alert, already encoded."""
    time = b'"time":"%s"' % format_time(record.time_ns).encode()
    return _encode(record).replace(b'"time_ns":%d' % record.time_ns, time, 1) + b"\n"


def as_json(record: msgspec.Struct) -> dict[str, Any]:
    """A record under its documented JSON names: `time` as text, and no PRPD pattern."""
    if isinstance(record, Features):
        published = dict(zip(_KEYS, _published(record), strict=True))
        published["time"] = format_time(record.time_ns)
        return published
    fields = msgspec.to_builtins(record)
    head: dict[str, Any] = {name: fields.pop(name) for name in ("type", "asset") if name in fields}
    return {**head, "time": format_time(fields.pop("time_ns")), **fields}
