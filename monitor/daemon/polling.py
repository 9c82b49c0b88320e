"""From Modbus devices: a task for each, and one that commits."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from adapters.errors import ServiceError
from adapters.messages import Message
from adapters.modbus.asset_map import INVALID_EARLIER_NS
from adapters.modbus.bus import Bus
from adapters.modbus.device import Answers, Device, words_in
from adapters.modbus.line import Pauses
from adapters.modbus.link import Unit
from monitor.config.modbus import ModbusSettings
from monitor.daemon.logs import Throttle
from monitor.daemon.writer import Writer
from monitor.pipeline.future import in_the_future

# A commit costs as much for one reading of an asset as for several, so many devices share fewer.
_COMMIT_S_A_DEVICE, _SOONEST_COMMIT_S, _LATEST_COMMIT_S = 0.02, 0.2, 2.0
_BATCH_MESSAGES = 500
# No broker holds them while the disk is full. This many take about 40 MB.
_MOST_WAITING = 100_000
# Some monitors allow only one poll a minute.
_RETRY_S = 60.0
# Spreads the work of many devices over their interval.
_STAGGER_S = 0.02
_MOST_LOOKUPS = 1000
_NS_PER_MS = 1_000_000

logger = logging.getLogger(__name__)

# The bus of each line, by its place and port.
Buses = dict[tuple[str, int | None], Bus]


def look_up_hosts_side_by_side() -> None:
    """asyncio has only a few threads for that, and the name of a dead host holds one for long."""
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_MOST_LOOKUPS))


def device_of(settings: ModbusSettings, buses: Buses) -> Device:
    line, pauses = settings.line, Pauses(settings.connect_pause_s, settings.request_pause_s)
    bus = buses.setdefault((line.place, line.port), Bus())
    return Device(line, Unit(settings.unit_id, settings.timeout_s, pauses), settings.assets, bus)


def interpret(
    settings: ModbusSettings, answers: Mapping[str, Answers]
) -> tuple[list[Message], list[str]]:
    """The messages of a poll that has just ended, and what is wrong with it."""
    now_ns = time.time_ns() // _NS_PER_MS * _NS_PER_MS
    messages: list[Message] = []
    problems: list[str] = []
    for asset, registers in settings.assets.items():
        sample = registers.sample(asset, words := words_in(answers[asset]), now_ns)
        refused = {key: error for key, error in answers[asset].items() if key not in words}
        problems += [f"{key} of {asset}: {why}" for key, why in (refused | sample.problems).items()]
        if sample.message is None:
            continue
        if reason := in_the_future(sample.message.time_ns, now_ns):
            problems.append(f"time of {asset}: {reason}")
        else:
            messages.append(sample.message)
    return messages, problems


class Poller:
    """Polls the devices that it was last told to `follow`."""

    def __init__(self, writer: Writer) -> None:
        self._writer, self._vitals = writer, writer.vitals
        self._polling: dict[str, tuple[ModbusSettings, asyncio.Task[None]]] = {}
        self._buses: Buses = {}
        self._waiting: deque[Message] = deque(maxlen=_MOST_WAITING)
        self._loss_log = Throttle(burst=1)

    def follow(self, devices: Mapping[str, ModbusSettings]) -> None:
        """A device whose section is unchanged keeps its schedule."""
        quiet_s = 0.0
        for name, (settings, task) in list(self._polling.items()):
            if devices.get(name) != settings:
                task.cancel()
                if settings.line.rtu:  # The answer to a poll that is cut short may yet come.
                    quiet_s = max(quiet_s, settings.timeout_s)
                del self._polling[name]
                self._vitals.forget_device(name)
        for number, name in enumerate([name for name in devices if name not in self._polling]):
            delay_s = quiet_s + number * _STAGGER_S % devices[name].every_s
            polling = self._poll_forever(name, devices[name], delay_s)
            self._polling[name] = devices[name], asyncio.create_task(polling, name=name)
            self._vitals.expect_device(name)

    async def commit(self) -> None:
        """Store what the devices give, until the daemon stops."""
        try:
            while not self._writer.stop.is_set():
                pause_s = _COMMIT_S_A_DEVICE * len(self._polling)
                await self._writer.pause(min(max(pause_s, _SOONEST_COMMIT_S), _LATEST_COMMIT_S))
                await self._commit_waiting()
        finally:
            tasks = [task for _, task in self._polling.values()]
            self.follow({})
            await asyncio.gather(*tasks, return_exceptions=True)
        await self._commit_waiting()

    async def _commit_waiting(self) -> None:
        while count := min(len(self._waiting), _BATCH_MESSAGES):
            messages = [self._waiting.popleft() for _ in range(count)]
            if not await self._writer.keep(messages):
                return

    async def _poll_forever(self, name: str, settings: ModbusSettings, delay_s: float) -> None:
        taken: dict[str, int] = {}
        due_s = time.monotonic() + delay_s
        with closing(device_of(settings, self._buses)) as device:
            while True:
                await asyncio.sleep(due_s - time.monotonic())
                pause_s = min(settings.every_s, _RETRY_S)
                try:
                    messages, problems = interpret(settings, await device.poll())
                except ServiceError as error:
                    problems = [str(error)]
                except Exception as error:  # noqa: BLE001 - the device must stay polled
                    problems = [f"fault in pdlife: {error!r}"]
                else:
                    pause_s = settings.every_s
                    self._queue(messages, taken)
                problem = f"{settings.url}: {'; '.join(problems)}" if problems else None
                self._vitals.record_poll(name, problem)
                # Polls that were missed are not made up for.
                due_s += pause_s * (1 + max(0.0, time.monotonic() - due_s) // pause_s)

    def _queue(self, messages: list[Message], taken: dict[str, int]) -> None:
        """A measurement counts once, also if it turns invalid while the next is made."""
        for message in messages:
            if taken.get(message.asset) in (message.time_ns, message.time_ns + INVALID_EARLIER_NS):
                continue
            taken[message.asset] = message.time_ns
            if len(self._waiting) == _MOST_WAITING and self._loss_log.allows():
                logger.error("the store takes nothing, so the oldest readings that wait are lost")
            self._waiting.append(message)
