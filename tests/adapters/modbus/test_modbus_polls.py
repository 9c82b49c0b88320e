"""Polls of a real server. Frames are spelt out as the Modbus specifications lay them down."""

import asyncio

import pytest
import serial
from pymodbus.constants import ExcCodes

from adapters.errors import ServiceError
from monitor.config.modbus import ModbusSettings
from monitor.daemon.polling import device_of
from tests.support.modbus import ModbusServer, babble, faulty_device, serial_cable

TWO_REQUESTS = {"unit": "mV", "qm_pos": {"address": 0}, "qm_neg": {"address": 9}}
BOTH = {"gen-1": {"qm_pos": (11,), "qm_neg": (99,)}}


_devices = []


def device(url, registers=TWO_REQUESTS, buses=None, **settings):
    settings.setdefault("timeout_s", 60)
    section = ModbusSettings(url=url, assets={"gen-1": registers}, **settings)
    _devices.append(device_of(section, {} if buses is None else buses))
    return _devices[-1]


@pytest.fixture(autouse=True)
async def _closed():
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


@pytest.mark.parametrize(
    ("scheme", "behave", "said"),
    [
        ("tcp", babble, "no answer \\(77 77"),
        ("rtu+tcp", babble, "no answer \\(77 77"),
        ("tcp", lambda connection: connection.recv(100), "the line was closed"),
    ],
    ids=["flood", "RTU flood", "hang-up"],
)
async def test_a_flood_and_a_hang_up_are_named(scheme, behave, said):
    with faulty_device(behave) as port, pytest.raises(ServiceError, match=said):
        await device(f"{scheme}://127.0.0.1:{port}").poll()
