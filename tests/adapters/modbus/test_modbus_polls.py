"""Polls of a real server. Frames are spelt out as the Modbus specifications lay them down."""

import asyncio
import re
import time
from contextlib import suppress

import pytest
import serial
from pymodbus.constants import ExcCodes

from adapters.errors import ServiceError
from adapters.modbus.line import Pauses
from monitor.config.modbus import ModbusSettings
from monitor.daemon import commissioning
from monitor.daemon.polling import device_of
from tests.support.link import Link
from tests.support.modbus import Gateway, ModbusServer, babble, faulty_device, hang, serial_cable

TWO_REQUESTS = {"unit": "mV", "qm_pos": {"address": 0}, "qm_neg": {"address": 9}}
BOTH = {"gen-1": {"qm_pos": (11,), "qm_neg": (99,)}}


_devices = []


def device(url, registers=TWO_REQUESTS, buses=None, **settings):
    section = ModbusSettings(url=url, assets={"gen-1": registers}, **settings)
    _devices.append(device_of(section, {} if buses is None else buses))
    return _devices[-1]


@pytest.fixture(autouse=True)
async def _brief_and_closed(monkeypatch):
    monkeypatch.setattr("adapters.modbus.line._AMPLE", Pauses(0.2, 0.08))
    yield
    while _devices:
        _devices.pop().close()


@pytest.fixture
def line():
    """A server for units 1 and 17 at the far end of a serial cable."""
    with serial_cable() as (near, far):
        registers = {0: 11, 9: 99, 107: 0x022B, 108: 0, 109: 0x64}
        with ModbusServer(registers, unit_ids=(1, 17), serial_port=far) as server:
            server.url = f"rtu://{near}"
            yield server


async def test_over_tcp_neighbours_share_a_request_and_only_reads_are_sent():
    registers = {
        "unit": "mV",
        "qm_pos": {"address": 100},
        "qm_neg": {"address": 101, "type": "float32"},
        "load_pct": {"address": 100, "table": "input"},
    }
    with ModbusServer({100: 7, 101: 0x42BE, 102: 0}, {100: 80}, unit_ids=[5]) as server:
        answers = await device(server.url, registers, unit_id=5).poll()
    assert answers == {"gen-1": {"qm_pos": (7,), "qm_neg": (0x42BE, 0), "load_pct": (80,)}}
    assert server.received == [
        bytes.fromhex("0001 0000 0006 05 03 0064 0003"),
        bytes.fromhex("0002 0000 0006 05 04 0064 0001"),
    ]


async def test_over_rtu_the_frame_is_the_textbook_one(line):
    registers = {"load_pct": {"address": 107}, "rate_hz": {"address": 108, "type": "uint32"}}
    answers = await device(line.url, registers, unit_id=17).poll()
    assert answers == {"gen-1": {"load_pct": (0x022B,), "rate_hz": (0, 0x64)}}
    assert line.received == [bytes.fromhex("11 03 006B 0003 7687")]


async def test_rtu_frames_pass_through_a_serial_server():
    with ModbusServer({0: 11, 9: 99}, rtu=True) as server:
        assert await device(server.url).poll() == BOTH
    assert server.received[0] == bytes.fromhex("01 03 0000 0001 840A")


async def test_devices_on_one_line_take_turns_and_outlast_a_dead_one(line):
    buses = {}
    dead = device(line.url, buses=buses, unit_id=2, timeout_s=0.2)
    living = [device(line.url, buses=buses, unit_id=unit_id) for unit_id in (1, 17)]
    error, *answers = await asyncio.gather(
        *(d.poll() for d in (dead, *living)), return_exceptions=True
    )
    assert "no answer within 0.2 s" in str(error)
    assert answers == [BOTH, BOTH]


async def test_a_port_that_another_holds_is_waited_for(line):
    with serial.Serial(line.url.removeprefix("rtu://"), exclusive=True):
        with pytest.raises(ServiceError, match="another program holds the port"):
            await device(line.url, timeout_s=0.1).poll()
        poll = asyncio.create_task(device(line.url).poll())
        await asyncio.sleep(0.1)
    assert await poll == BOTH


@pytest.mark.parametrize("steps", range(1, 8))
async def test_a_poll_that_is_cancelled_leaves_the_port_free(steps):
    with serial_cable() as (near, _):
        poll = asyncio.create_task(device(f"rtu://{near}").poll())
        for _ in range(steps):
            await asyncio.sleep(0)
        poll.cancel()
        await asyncio.wait([poll])
        assert poll.cancelled()
        await asyncio.sleep(0.01)
        with serial.Serial(near, exclusive=True) as port:
            assert port.is_open


async def test_a_missing_port_is_named(tmp_path):
    with pytest.raises(ServiceError, match="cannot open the port: No such file"):
        await device(f"rtu://{tmp_path}/ttyUSB9").poll()


@pytest.mark.parametrize("kind", ["tcp", "rtu"])
async def test_a_late_answer_is_never_taken_for_the_next(kind, line):
    """The device sits on the request for register 9 until the next one comes, which is for 0."""

    async def stall(address):
        if address == 9 and server.before_reply:
            server.before_reply, asked = keep_order, len(server.received)
            while len(server.received) == asked:
                await asyncio.sleep(0.005)

    async def keep_order(_address):
        await asyncio.sleep(0.05)

    with ModbusServer({0: 11, 9: 99}) as tcp:
        server = {"tcp": tcp, "rtu": line}[kind]
        server.before_reply = stall
        slow = device(server.url, timeout_s=1)
        with pytest.raises(ServiceError, match="no answer within"):
            await slow.poll()
        assert await slow.poll() == BOTH


async def test_a_wrong_address_is_named_and_spares_its_neighbour():
    registers = {"load_pct": {"address": 40_100}, "rate_hz": {"address": 40_101}}
    with ModbusServer({40_100: 80}) as server:
        answers = (await device(server.url, registers).poll())["gen-1"]
    assert answers["load_pct"] == (80,)
    assert "refuses holding register 40101 with exception 2" in str(answers["rate_hz"])
    assert "means address = 100" in str(answers["rate_hz"])


async def test_a_busy_device_fails_the_poll_at_once():
    async def busy(_address):
        return ExcCodes.DEVICE_BUSY

    with ModbusServer({0: 11, 9: 99}) as server:
        server.before_reply = busy
        with pytest.raises(ServiceError, match="exception 6: it is busy"):
            await device(server.url).poll()
    assert len(server.received) == 1


async def test_a_measurement_that_ends_during_the_poll_is_not_mixed_with_the_last():
    async def finish(address):
        if address == 9:
            server.holding |= {0: 12, 9: 100, 21: 2}

    with ModbusServer({0: 11, 9: 99, 20: 0, 21: 1}) as server:
        server.before_reply = finish
        answers = await device(server.url, TWO_REQUESTS | {"time": {"address": 20}}).poll()
    assert answers == {"gen-1": {"qm_pos": (12,), "qm_neg": (100,), "time": (0, 2)}}


def answering(text):
    def behave(connection):
        connection.recv(100)
        connection.sendall(bytes.fromhex(text))
        hang(connection)

    return behave


@pytest.mark.parametrize(
    ("scheme", "behave", "said"),
    [
        ("tcp", babble, "no answer \\(77 77"),
        ("rtu+tcp", babble, "no answer \\(77 77"),
        ("tcp", lambda connection: connection.recv(100), "the line was closed"),
        ("tcp", answering("0001 0000 0007 01 03 04 0001 0002"), "to another request"),
        ("tcp", answering("0001 0000 0005 01 04 02 0001"), "to another request"),
        ("tcp", answering("0001 0000 0003 01 03 FF"), "are no answer"),
        ("rtu+tcp", answering("01 03 02 000B 0000"), "are no answer"),
    ],
    ids=["flood", "RTU flood", "hang-up", "too long", "other table", "cut short", "bad CRC"],
)
async def test_what_is_no_answer_is_refused_at_little_cost(scheme, behave, said):
    with faulty_device(behave) as port:
        before_s = time.thread_time()
        with pytest.raises(ServiceError, match=said):
            await device(f"{scheme}://127.0.0.1:{port}", timeout_s=0.7).poll()
        assert time.thread_time() - before_s < 0.3, "it parsed the flood"


@pytest.mark.parametrize(
    ("scheme", "answer", "said"),
    [
        ("tcp", "0001 0000 0005 07 03 02 0001", "come from unit 7"),
        ("rtu+tcp", "02 03 02 0000 FC44", "come from unit 2"),
        ("tcp", "01 83 02 C0F1", "try rtu\\+tcp://"),
        ("rtu+tcp", "0103 0000 0003 01 83 01", "write the url with tcp://"),
        ("tcp", "0009 0000 0005 01 03 02 0001", "another request's transaction id"),
        ("rtu+tcp", "01 03 02 000B 0000", "baud, parity and wiring"),
    ],
)
async def test_a_hint_names_the_true_cause(scheme, answer, said):
    with faulty_device(answering(answer)) as port, pytest.raises(ServiceError, match=said):
        await device(f"{scheme}://127.0.0.1:{port}", timeout_s=0.2).poll()


@pytest.mark.parametrize(
    ("scheme", "unit_id", "answer"),
    [
        # The CRC of 01 03 02 00 00 is B8 44.
        ("rtu+tcp", 1, "01 03 0000 0001 840A  01 03 02 0000 B844"),
        ("rtu+tcp", 1, "00 01 03 0000 0001 840A  00 01 03 02 0000 B844 00"),
        ("rtu+tcp", 1, "00 01 03 02 0000 B844"),
        ("rtu+tcp", 2, "00 02 03 02 0000 FC44"),
        ("rtu+tcp", 2, "FF 01 03 02 0000 B844  02 03 02 0000 FC44"),
        ("tcp", 1, "0100 0000 0005 01 03 02 0000"),
    ],
    ids=["echo", "echo and zeros", "zero", "zero, unit 2", "another's answer", "swapped id"],
)
async def test_the_oddities_of_real_lines_are_borne(scheme, unit_id, answer):
    with faulty_device(answering(answer)) as port:
        one = device(f"{scheme}://127.0.0.1:{port}", {"load_pct": {"address": 0}}, unit_id=unit_id)
        assert await one.poll() == {"gen-1": {"load_pct": (0,)}}


async def test_units_behind_a_gateway_share_its_one_connection():
    buses = {}
    with ModbusServer({0: 11, 9: 99}, unit_ids=range(1, 5)) as server, Gateway(server) as gateway:
        units = [device(gateway.url, buses=buses, unit_id=n) for n in range(1, 5)]
        for _ in range(40):
            assert await asyncio.gather(*(unit.poll() for unit in units)) == [BOTH] * 4
    assert gateway.connections == 1


async def test_a_dead_unit_takes_about_a_tenth_of_the_line(monkeypatch):
    async def keep_polling(unit):
        while True:
            with suppress(ServiceError):
                await unit.poll()
            await asyncio.sleep(0.01)

    monkeypatch.setattr("adapters.modbus.bus._SHORTEST_PROBE_S", 0.1)
    buses = {}
    with ModbusServer({0: 11, 9: 99}) as server, Gateway(server) as gateway:
        gateway.loses = lambda request: request[6] == 2
        units = [device(gateway.url, buses=buses, unit_id=n, timeout_s=0.4) for n in (1, 2)]
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*map(keep_polling, units)), 2)
    # One whole timeout, one short one, and then a short one each second.
    assert 2 <= sum(request[6] == 2 for request in gateway.requests) <= 4
    assert gateway.connections == 1


@pytest.mark.parametrize("rtu", [False, True])
async def test_a_lost_frame_is_outlasted_by_a_server_that_frees_its_connection_slowly(rtu):
    with ModbusServer({0: 11, 9: 99}, rtu=rtu) as server, Gateway(server, release_s=0.1) as gateway:
        gateway.loses = lambda _: len(gateway.requests) == 1
        unit = device(gateway.url, timeout_s=0.5)
        with pytest.raises(ServiceError, match="no answer within"):
            await unit.poll()
        assert [await unit.poll() for _ in range(2)] == [BOTH] * 2


@pytest.mark.parametrize("end", ["cut", "go_dead"])
async def test_a_kept_connection_that_has_ended_costs_no_reading(monkeypatch, end):
    monkeypatch.setattr("adapters.modbus.device._IDLE_S", 0)
    with ModbusServer({0: 11, 9: 99}) as server, Link(server) as link:
        unit = device(link.url, timeout_s=0.5)
        await unit.poll()
        getattr(link, end)()
        assert await unit.poll() == BOTH


@pytest.mark.parametrize(
    "needs",
    [{"connect_pause_s": 0.1}, {"request_pause_s": 0.04}],
    ids=["after connecting", "between requests"],
)
def test_check_finds_the_pause_that_a_device_needs(needs):
    def trial(**more):
        section = ModbusSettings(url=gateway.url, assets={"g": TWO_REQUESTS}, timeout_s=0.3, **more)
        return commissioning.try_devices({"a": section})["a"]

    with ModbusServer({0: 11, 9: 99}) as server, Gateway(server, **needs) as gateway:
        found = trial()
        ((key, value),) = re.findall(r"(\w+_pause_s) = ([\d.]+)", found.problems[0])
        assert ([key], [row.words for row in found.rows]) == ([*needs], [(11,), (99,)])
        assert trial(**{key: float(value)}).problems == []


@pytest.mark.parametrize("needs", [{"connect_pause_s": 0.1}, {"request_pause_s": 0.04}])
async def test_a_device_that_needs_pauses_is_soon_read_without_any_setting(needs):
    with ModbusServer({0: 11, 9: 99}) as server, Gateway(server, **needs) as gateway:
        unit = device(gateway.url, timeout_s=0.3)
        for _ in range(3):
            with suppress(ServiceError):
                await unit.poll()
        assert [await unit.poll() for _ in range(3)] == [BOTH] * 3
