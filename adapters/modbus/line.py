"""Where a device is: a TCP port, a serial port, or a serial port behind a TCP port."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from adapters.urls import split_url

Parity = Literal["none", "even", "odd"]

_MODBUS_PORT = 502
_FORMS = "tcp://HOST:502, rtu:///dev/ttyUSB0, rtu://COM3 or rtu+tcp://HOST:PORT"


@dataclass(frozen=True, slots=True, kw_only=True)
class Line:
    """`place` is a host with its `port`, or a serial port without one.

    RTU frames have no number, so its devices must take turns and a late reply cannot be told.
    """

    rtu: bool
    place: str
    port: int | None
    baud: int
    parity: Parity
    stop_bits: int


class Pauses(NamedTuple):
    """The silence that a device needs after a connection is made, and between two requests."""

    connect_s: float = 0.0
    request_s: float = 0.0

    def ample(self) -> "Pauses":
        """These, or enough for any device that we know of."""
        return Pauses(*map(max, self, _AMPLE))


# Several times what reported devices need: 0.3 s after connecting, and 40 ms between requests.
_AMPLE = Pauses(connect_s=2.0, request_s=0.25)


def parse_line(url: str, baud: int, parity: Parity, stop_bits: int) -> Line:
    """The line that a URL names."""
    scheme, _, rest = url.partition("://")
    if scheme == "rtu" and rest and rest.isprintable() and "://" not in rest:
        place, port = rest, None
    else:
        parts = split_url(url, ("tcp", "rtu+tcp"), f"the url as {_FORMS}", bare=True)
        scheme, place, port = parts.scheme, parts.hostname or "", parts.port or _MODBUS_PORT
    return Line(
        rtu=scheme != "tcp", place=place, port=port, baud=baud, parity=parity, stop_bits=stop_bits
    )
