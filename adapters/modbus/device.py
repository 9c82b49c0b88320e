"""One poll of a device: the words of each of its assets."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial

from adapters.errors import ServiceError
from adapters.modbus.asset_map import STAMP_KEYS, AssetMap
from adapters.modbus.bus import Bus
from adapters.modbus.line import Line, Pauses
from adapters.modbus.link import (
    ClosedError,
    RefusedError,
    SilenceError,
    TurnedAwayError,
    Unit,
    UnitError,
    UnreachableError,
)
from adapters.modbus.registers import Span, Words, requests_for

# A device may take a moment to notice that its only connection is free again.
_RELEASE_S = 1.5
_FIRST_KNOCK_S = 0.1
# A firewall or a restart may have ended a connection that was idle for so long, without a word.
_IDLE_S = 5.0
# A unit that seems dead may only have become slow, so it sometimes gets its whole timeout.
_WHOLE_TIMEOUT_EVERY = 10

# Once ample pauses have cured so many failures in a row, the device keeps them.
_RESCUES = 2

_Read = Callable[[Span], Awaitable[Words]]
# The words of each key, or why the device refused them.
Answers = dict[str, Words | RefusedError]


class Device:
    """Devices on one line must be given the same `bus`, and be closed."""

    def __init__(self, line: Line, unit: Unit, assets: Mapping[str, AssetMap], bus: Bus) -> None:
        self._line = line
        self._unit = unit
        self._assets = assets
        self._bus = bus
        self._failures = 0
        self._rescues = 0
        self._owes_an_answer = False
        bus.units[self] = unit.pauses

    def close(self) -> None:
        """The last to leave a line closes its connection."""
        self._bus.leave(self)

    async def poll(self) -> dict[str, Answers]:
        """By asset. Raises ServiceError if the line fails, and then tries ample pauses next."""
        bus, timeout_s = self._bus, self._unit.timeout_s
        is_wary = self._failures > 0 or self._rescues >= _RESCUES
        pauses = bus.pauses.ample() if is_wary else bus.pauses
        try:
            async with bus.spare_turn() if self._failures > 1 else bus.turn():
                if bus.living and self._failures % _WHOLE_TIMEOUT_EVERY:
                    timeout_s = min(timeout_s, bus.probe_s)
                answers = await self._insist(Unit(self._unit.unit_id, timeout_s, pauses))
        except ServiceError as error:
            self._failures += not isinstance(error, UnreachableError)
            bus.living.discard(self)
            raise
        self._failures, self._rescues = 0, self._rescues + 1 if is_wary else 0
        bus.living.add(self)
        return answers

    async def poll_with(self, pauses: Pauses) -> dict[str, Answers]:
        """A trial of other pauses, on a new connection."""
        async with self._bus.turn():
            self._bus.hang_up()
            return await self._insist(self._unit._replace(pauses=pauses))

    async def _insist(self, unit: Unit) -> dict[str, Answers]:
        """Poll again on a new connection if the failure may be the connection's."""
        bus, pause_s, waited_s = self._bus, _FIRST_KNOCK_S, 0.0
        while True:
            kept = bus.link if bus.link and not bus.link.is_closed else None
            in_doubt = kept and (kept.silences or time.monotonic() - kept.answered_s > _IDLE_S)
            try:
                return await self._poll_once(unit)
            except (ClosedError, TurnedAwayError):
                if waited_s >= min(_RELEASE_S, unit.timeout_s):
                    raise
            except SilenceError:
                if not (in_doubt and self in bus.living):
                    raise
            bus.hang_up()
            await asyncio.sleep(pause_s)
            waited_s, pause_s = waited_s + pause_s, 2 * pause_s

    async def _poll_once(self, unit: Unit) -> dict[str, Answers]:
        bus = self._bus
        try:
            link = await bus.connected(self._line, self._unit.timeout_s)
            read = partial(link.read, unit)
            if self._owes_an_answer:
                await self._outwait_late_answer(read)
            self._owes_an_answer = self._line.rtu
            answers = {name: await _measurement(read, a) for name, a in self._assets.items()}
        except UnitError:
            self._owes_an_answer = False
            raise
        except SilenceError:
            # One silent unit says nothing against a connection on which others are answered.
            if link.silences > 1 or not bus.living - {self}:
                bus.hang_up()
            raise
        except BaseException:
            bus.hang_up()
            raise
        self._owes_an_answer = False
        return answers

    async def _outwait_late_answer(self, read: _Read) -> None:
        """The first answer after a timeout may be the old one, with the true one behind it."""
        first = next(iter(self._assets.values()))
        with suppress(RefusedError, UnitError):
            await read(next(iter(first.registers.values())).span)
        await asyncio.sleep(self._unit.timeout_s)


def words_in(answers: Answers) -> dict[str, Words]:
    return {key: words for key, words in answers.items() if not isinstance(words, ServiceError)}


async def _measurement(read: _Read, asset: AssetMap) -> Answers:
    """If the device finished a measurement between two requests, they are made again."""
    stamp_keys = [key for key in STAMP_KEYS if key in asset.registers]
    if not stamp_keys or len(requests_for(r.span for r in asset.registers.values())) == 1:
        return await _read(read, asset, asset.registers)
    before = await _read(read, asset, stamp_keys)
    for _ in range(2):
        values = await _read(read, asset, asset.registers.keys() - stamp_keys)
        after = await _read(read, asset, stamp_keys)
        if words_in(after) == words_in(before):
            break
        before = after
    return values | after


async def _read(read: _Read, asset: AssetMap, keys: Iterable[str]) -> Answers:
    spans = {key: asset.registers[key].span for key in keys}
    answers: Answers = {}
    for request in requests_for(spans.values()):
        held = {key: span for key, span in spans.items() if request.holds(span)}
        try:
            words = await read(request)
        except RefusedError as error:
            # One wrong address must not cost its neighbours, and is named this way.
            for key in held:
                answers |= {key: error} if len(held) == 1 else await _read(read, asset, [key])
        else:
            for key, span in held.items():
                answers[key] = words[span.address - request.address :][: span.length]
    return answers
