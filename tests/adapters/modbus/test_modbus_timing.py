"""Timeouts, pauses and odd answers, on a clock that moves only while every task waits.

So the machine's load changes nothing. The answers that are not spelt out come from a real server.
"""

import asyncio
import re
import selectors
import socket
from contextlib import closing, suppress
from types import SimpleNamespace

import pytest

from adapters.errors import ServiceError
from monitor.config.modbus import ModbusSettings
from monitor.daemon import commissioning
from monitor.daemon.polling import device_of
from tests.support.modbus import ModbusServer

TWO_REQUESTS = {"unit": "mV", "qm_pos": {"address": 0}, "qm_neg": {"address": 9}}
BOTH = {"gen-1": {"qm_pos": (11,), "qm_neg": (99,)}}


class Clock(selectors.DefaultSelector):
    now_s = 0.0

    def select(self, timeout=None):
        ready = super().select(0)
        self.now_s += 1e-6 if ready else timeout + 1e-6
        return ready


class Gateway:
    """Has one connection, which is free `release_s` after its close.

    It drops requests that come sooner than the pauses allow, and those that it `loses`. The answer
    to one that it `delays` comes just before the next.
    """

    def __init__(self, clock):
        self.clock, self.server, self.writer = clock, None, None
        self.release_s = self.connect_pause_s = self.request_pause_s = self.free_s = 0
        self.connections, self.requests, self.late = 0, [], b""
        self.loses = self.delays = lambda _request: False

    def answer(self, request):
        with socket.create_connection(("127.0.0.1", self.server.port)) as far:
            far.sendall(request)
            return far.recv(300)

    async def serve(self, reader, writer):
        with closing(writer), suppress(OSError):
            if self.clock.now_s < self.free_s:
                return
            self.connections, self.writer, self.free_s = self.connections + 1, writer, float("inf")
            try:
                await self._relay(reader, writer)
            finally:
                self.free_s = self.clock.now_s + self.release_s

    async def _relay(self, reader, writer):
        ready_s = self.clock.now_s + self.connect_pause_s
        while request := await reader.read(300):
            self.requests.append(request)
            if self.delays(request):
                self.late = self.answer(request)
            elif self.clock.now_s >= ready_s and not self.loses(request):
                writer.write(self.late)
                await asyncio.sleep(0.05 if self.late else 0.005)
                writer.write(self.answer(request))
                self.late, ready_s = b"", self.clock.now_s + self.request_pause_s


class Loop(asyncio.SelectorEventLoop):
    """Every connection leads to the gateway."""

    def __init__(self, gateway):
        super().__init__(gateway.clock)
        self.gateway, self.serving = gateway, []

    def time(self):
        return self.gateway.clock.now_s

    async def create_connection(self, protocol, *_address, sock=None, **_options):
        if sock is None:
            sock, far = socket.socketpair()
            streams = await asyncio.open_connection(sock=far)
            self.serving.append(self.create_task(self.gateway.serve(*streams)))
        return await super().create_connection(protocol, sock=sock)


@pytest.fixture
def rtu():
    return False


@pytest.fixture
def gateway(monkeypatch, rtu):
    gateway = Gateway(Clock())
    clock = SimpleNamespace(monotonic=lambda: gateway.clock.now_s)
    for module in ("bus", "device", "link"):
        monkeypatch.setattr(f"adapters.modbus.{module}.time", clock)
    with ModbusServer({0: 11, 9: 99}, unit_ids=range(1, 5), rtu=rtu) as gateway.server:
        yield gateway


@pytest.fixture
def run(gateway):
    with asyncio.Runner(loop_factory=lambda: Loop(gateway)) as runner:
        yield runner.run


@pytest.fixture
def device(gateway, run):
    def make(registers=TWO_REQUESTS, **settings):
        section = ModbusSettings(url=gateway.server.url, assets={"gen-1": registers}, **settings)
        return device_of(section, buses)

    buses = {}
    yield make
    for bus in buses.values():
        bus.hang_up()


@pytest.mark.parametrize("rtu", [False, True])
def test_a_late_answer_is_never_taken_for_the_next(gateway, run, device, rtu):
    """It is that for register 9, and the next request is for 0."""
    gateway.delays, slow = lambda _: len(gateway.requests) == 2, device()
    with pytest.raises(ServiceError, match="no answer within"):
        run(slow.poll())
    gateway.late *= rtu  # Over TCP it goes with its connection.
    assert run(slow.poll()) == BOTH


@pytest.mark.parametrize(
    ("rtu", "answer", "said"),
    [
        (False, "0001 0000 0007 01 03 04 0001 0002", "to another request"),
        (False, "0001 0000 0005 01 04 02 0001", "to another request"),
        (False, "0001 0000 0003 01 03 FF", "are no answer"),
        (False, "0001 0000 0005 07 03 02 0001", "come from unit 7"),
        (True, "02 03 02 0000 FC44", "come from unit 2"),
        (False, "01 83 02 C0F1", "try rtu\\+tcp://"),
        (True, "0103 0000 0003 01 83 01", "write the url with tcp://"),
        (False, "0009 0000 0005 01 03 02 0001", "another request's transaction id"),
        (True, "01 03 02 000B 0000", "are no answer.*baud, parity and wiring"),
    ],
)
def test_what_is_no_answer_is_refused_with_its_true_cause(gateway, run, device, answer, said):
    gateway.answer = lambda _: bytes.fromhex(answer)
    with pytest.raises(ServiceError, match=said):
        run(device().poll())


@pytest.mark.parametrize(
    ("rtu", "unit_id", "answer"),
    [
        # The CRC of 01 03 02 00 00 is B8 44.
        (True, 1, "01 03 0000 0001 840A  01 03 02 0000 B844"),
        (True, 1, "00 01 03 0000 0001 840A  00 01 03 02 0000 B844 00"),
        (True, 1, "00 01 03 02 0000 B844"),
        (True, 2, "00 02 03 02 0000 FC44"),
        (True, 2, "FF 01 03 02 0000 B844  02 03 02 0000 FC44"),
        (False, 1, "0100 0000 0005 01 03 02 0000"),
    ],
    ids=["echo", "echo and zeros", "zero", "zero, unit 2", "another's answer", "swapped id"],
)
def test_the_oddities_of_real_lines_are_borne(gateway, run, device, unit_id, answer):
    gateway.answer = lambda _: bytes.fromhex(answer)
    one = device({"load_pct": {"address": 0}}, unit_id=unit_id)
    assert run(one.poll()) == {"gen-1": {"load_pct": (0,)}}


def test_units_behind_a_gateway_share_its_one_connection(gateway, run, device):
    async def poll_all():
        return await asyncio.gather(*(unit.poll() for unit in units))

    units = [device(unit_id=n) for n in range(1, 5)]
    assert [run(poll_all()) for _ in range(5)] == [[BOTH] * 4] * 5
    assert gateway.connections == 1


def test_a_dead_unit_takes_about_a_tenth_of_the_line(gateway, run, device):
    async def keep_polling(unit):
        while gateway.clock.now_s < 50:
            with suppress(ServiceError):
                await unit.poll()
            await asyncio.sleep(1)

    async def poll_both():
        await asyncio.gather(*(keep_polling(device(unit_id=n)) for n in (1, 2)))

    gateway.loses = lambda request: request[6] == 2
    run(poll_both())
    # One whole timeout, one short one, and then one of a second in every ten.
    assert sum(request[6] == 2 for request in gateway.requests) == pytest.approx(7, abs=1)
    assert gateway.connections == 1


@pytest.mark.parametrize("rtu", [False, True])
def test_a_lost_frame_is_outlasted_by_a_server_that_is_slow_to_free_its_line(gateway, run, device):
    gateway.release_s, gateway.loses, unit = 1, lambda _: len(gateway.requests) == 1, device()
    with pytest.raises(ServiceError, match="no answer within"):
        run(unit.poll())
    assert [run(unit.poll()) for _ in range(2)] == [BOTH] * 2


@pytest.mark.parametrize("end", ["closed", "dead"])
def test_a_kept_connection_that_has_ended_costs_no_reading(gateway, run, device, end):
    run((unit := device()).poll())
    gateway.loses = lambda _: gateway.connections == 1
    if end == "closed":
        gateway.writer.close()
    run(asyncio.sleep(60))
    assert run(unit.poll()) == BOTH


NEEDS = pytest.mark.parametrize(
    ("key", "pause_s"), [("connect_pause_s", 0.3), ("request_pause_s", 0.04)]
)


@NEEDS
def test_check_finds_the_pause_that_a_device_needs(gateway, run, monkeypatch, key, pause_s):
    def trial(**more):
        section = ModbusSettings(url=gateway.server.url, assets={"g": TWO_REQUESTS}, **more)
        return commissioning.try_devices({"a": section})["a"]

    setattr(gateway, key, pause_s)
    monkeypatch.setattr(commissioning, "asyncio", SimpleNamespace(run=run, gather=asyncio.gather))
    monkeypatch.setattr(commissioning, "look_up_hosts_side_by_side", lambda: None)
    found = trial()
    ((named, value),) = re.findall(r"(\w+_pause_s) = ([\d.]+)", found.problems[0])
    assert (named, [row.words for row in found.rows]) == (key, [(11,), (99,)])
    assert trial(**{key: float(value)}).problems == []


@NEEDS
def test_a_device_that_needs_pauses_soon_gets_them_unasked(gateway, run, device, key, pause_s):
    setattr(gateway, key, pause_s)
    unit = device()
    for _ in range(3):
        with suppress(ServiceError):
            run(unit.poll())
    assert [run(unit.poll()) for _ in range(3)] == [BOTH] * 3
