"""Read each Modbus device once, and set what it sent beside what we make of it."""

import asyncio
import time
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from itertools import islice
from typing import NamedTuple

from adapters.errors import ServiceError
from adapters.modbus.device import Answers, Device
from adapters.modbus.line import Pauses
from adapters.modbus.link import UnreachableError
from adapters.modbus.registers import Order, Table, Words, address_hint
from monitor.config.modbus import ModbusSettings
from monitor.daemon.polling import Buses, device_of, interpret, look_up_hosts_side_by_side


class RegisterRow(NamedTuple):
    """One key of an asset. `words` is None if the device refused them."""

    asset: str
    key: str
    table: Table
    address: int
    words: Words | None
    value: str
    other_orders: dict[Order, str]
    hint: str | None


class Trial(NamedTuple):
    """What one poll of a device showed."""

    problems: list[str]
    rows: list[RegisterRow]


def try_devices(devices: Mapping[str, ModbusSettings]) -> dict[str, Trial]:
    """By name. Lines are read side by side, and the units of each in turn."""

    async def try_all() -> list[Trial]:
        look_up_hosts_side_by_side()
        buses: Buses = {}
        with ExitStack() as stack:
            opened = [stack.enter_context(closing(device_of(s, buses))) for s in devices.values()]
            return await asyncio.gather(*map(_try, opened, devices.values()))

    return dict(zip(devices, asyncio.run(try_all()), strict=True)) if devices else {}


async def _try(device: Device, settings: ModbusSettings) -> Trial:
    try:
        answers, needs = await _poll(device, settings)
    except ServiceError as error:
        # Some devices answer a wrong address with silence.
        addresses = (r.address for a in settings.assets.values() for r in a.registers.values())
        return Trial([str(error), *islice(filter(None, map(address_hint, addresses)), 1)], [])
    rows = []
    for asset, registers in settings.assets.items():
        for key, register in registers.registers.items():
            answer = answers[asset][key]
            words = None if isinstance(answer, ServiceError) else answer
            meanings = registers.explain(key, words, time.time_ns()) if words else ("refused", {})
            place = register.table, register.address
            rows.append(RegisterRow(asset, key, *place, words, *meanings, address_hint(place[1])))
    return Trial(needs + interpret(settings, answers)[1], rows)


async def _poll(device: Device, settings: ModbusSettings) -> tuple[dict[str, Answers], list[str]]:
    """The answers, and what the device needed to give them, beyond its settings."""
    try:
        return await device.poll(), []
    except UnreachableError:
        raise
    except ServiceError as error:
        failure = error
    given = Pauses(settings.connect_pause_s, settings.request_pause_s)
    ample = given.ample()
    try:
        answers = await device.poll_with(ample)
    except ServiceError:
        raise failure from None
    needed = {"connect_pause_s": ample.connect_s, "request_pause_s": ample.request_s}
    without = {
        "connect_pause_s": ample._replace(connect_s=given.connect_s),
        "request_pause_s": ample._replace(request_s=given.request_s),
    }
    for key, pauses in without.items():
        with suppress(ServiceError):
            await device.poll_with(pauses)
            del needed[key]
    if not needed:
        return answers, [f"it answered only when asked again (at first: {failure})"]
    keys = " and ".join(f"{key} = {pause_s:g}" for key, pause_s in needed.items())
    return answers, [f"it answers only if it is given time; set {keys}"]
