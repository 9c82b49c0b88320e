"""A line that several units share: one connection, on which they take turns."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from adapters.errors import ServiceError
from adapters.modbus.line import Line, Pauses
from adapters.modbus.link import Link, UnreachableError

# Units that stay dead may take a tenth of the line's time between them.
_REST_PER_PROBE = 9
# A unit that is known to be dead gets this long, or some times the slowest answer on its line.
_SHORTEST_PROBE_S = 1.0
_PROBE_MARGIN = 4


class Bus:
    """Gateways have few connections for all their units, so one over TCP stays open, as the Modbus
    TCP implementation guide advises (section 4.2). A serial port is held only during a poll.

    `units` has the pauses of each unit, and `living` are those whose last poll worked.
    """

    def __init__(self) -> None:
        self.units: dict[object, Pauses] = {}
        self.living: set[object] = set()
        self.link: Link | None = None
        self._turn = asyncio.Lock()
        self._probing = asyncio.Lock()
        self._rested_s = self._hung_up_s = -math.inf
        self._slowest_s = 0.0
        self._unreachable = (-math.inf, "")

    @property
    def pauses(self) -> Pauses:
        """The longest that any unit asks for, since it may be the gateway that needs them."""
        return Pauses(*map(max, zip(*self.units.values(), strict=True)))

    @property
    def probe_s(self) -> float:
        """How long to wait for a dead unit while living ones need the line."""
        slowest_s = max(self._slowest_s, self.link.slowest_s if self.link else 0.0)
        return max(_SHORTEST_PROBE_S, _PROBE_MARGIN * slowest_s)

    def leave(self, unit: object) -> None:
        self.units.pop(unit, None)
        self.living.discard(unit)
        if not self.units:
            self.hang_up()

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """Those who wait while the line proves unreachable do not each find that out again."""
        asked_s = time.monotonic()
        async with self._turn:
            failed_s, why = self._unreachable
            if failed_s > asked_s:
                raise UnreachableError(why)
            try:
                yield
            except UnreachableError as error:
                self._unreachable = time.monotonic(), str(error)
                raise
            finally:
                if self.link and self.link.line.port is None:
                    self.hang_up()

    @asynccontextmanager
    async def spare_turn(self) -> AsyncIterator[None]:
        """A turn for a unit that stays dead."""
        async with self._probing:
            while self.living and (left_s := self._rested_s - time.monotonic()) > 0:
                await asyncio.sleep(min(left_s, _SHORTEST_PROBE_S))
            async with self.turn():
                started_s = time.monotonic()
                try:
                    yield
                except ServiceError:
                    if self.living:
                        now_s = time.monotonic()
                        self._rested_s = now_s + _REST_PER_PROBE * (now_s - started_s)
                    raise

    async def connected(self, line: Line, timeout_s: float) -> Link:
        """Call it during a turn."""
        if self.link is None or self.link.is_closed or self.link.line != line:
            self.hang_up()
            self.link = Link(line, self._hung_up_s)
            await self.link.open(timeout_s)
        return self.link

    def hang_up(self) -> None:
        if self.link:
            self._slowest_s = max(self._slowest_s, self.link.slowest_s)
            self.link.close()
            self.link, self._hung_up_s = None, time.monotonic()
