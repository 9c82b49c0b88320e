"""What the client of a destination must do. Each raises ServiceError to be tried again later."""

from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple, Protocol

from adapters.errors import ServiceError


class RefusedError(ServiceError):
    """A server answered, but did not take the request. It is best left alone for a while."""

    def __init__(self, message: str, retry_after_s: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after_s = retry_after_s


class DeniedError(ServiceError):
    """A server refuses our login. Only a person can cure that, and many tries lock an account."""


class Refusal(NamedTuple):
    """Something that a server will not take, however often it is sent."""

    payload: bytes
    reason: str
    cure: str = ""
    too_old: bool = False


class Notice(NamedTuple):
    """Plain text for people. The notices of one alert share their `key`.

    `changed` is whether an earlier one gave the alert another severity.
    """

    title: str
    text: str
    link: str | None
    details: str
    level: Literal["info", "warning", "critical", "resolved"]
    key: str
    picture_png: bytes | None = None
    changed: bool = False


class Outcome(NamedTuple):
    """What became of a notice that is not to be sent to everyone again.

    `refusal` says why some recipients will never get it, or all unless it `reached` any.
    `deferred` has those who should be tried later, with the reason.
    """

    reached: bool = True
    refusal: str | None = None
    deferred: Mapping[str, str] = {}
    picture_refused: bool = False


class Client(Protocol):
    def check(self) -> str:
        """Try what can be tried without storing or sending anything, and say what that was."""

    def close(self) -> None:
        """Close the connections."""


class PointClient(Client, Protocol):
    def write(self, lines: Sequence[bytes]) -> list[Refusal]:
        """Store line protocol, and give the lines that the server blames."""

    def erase(
        self, measurement: str, asset: str, first_ns: int, last_ns: int, anew: bytes | None = None
    ) -> str | None:
        """Delete an asset's points between two times. Gives the reason if the server will not.

        `anew` is the line that is to replace the last of them, which may be written meanwhile.
        """


class JsonClient(Client, Protocol):
    def send(self, notice: bytes) -> str | None:
        """Gives the reason if this notice is refused for good."""


class HeartbeatClient(Client, Protocol):
    def beat(self) -> None:
        """Say that the daemon is alive and sound."""


class NoticeClient(Client, Protocol):
    """A service that `keeps_incidents` pairs the notices of each alert, so it gets no summary."""

    shows_pictures: bool
    keeps_incidents: bool
    recipients: frozenset[str]

    def send(self, notice: Notice, to: Collection[str]) -> Outcome:
        """`to` are some of `recipients`. A service that cannot tell them apart has one."""
