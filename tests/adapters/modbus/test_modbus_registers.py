"""Words to values. Each expected value follows from IEEE 754 or two's complement alone."""

import pytest

from adapters.errors import InputError
from adapters.messages import Conditions, Reading
from adapters.modbus.asset_map import AssetMap
from adapters.modbus.registers import Span, TimeRegister, ValueRegister, requests_for
from adapters.quantities.timestamps import format_time, parse_time
from monitor.config.loading import load_config

NOW_NS = parse_time("2026-03-01T12:00:00Z")
DATE = ["year", "month", "day", "hour", "minute", "second"]


@pytest.mark.parametrize(
    ("settings", "words", "expected"),
    [
        ({}, [0xFFFE], 65_534),
        ({"type": "int16"}, [0xFFFE], -2),
        ({"order": "BADC"}, [0x3412], 0x1234),
        ({"order": "CDAB"}, [0x1234], 0x1234),
        ({"scale": 0.1}, [3], 0.3),
        ({"scale": 0.5, "offset": -40}, [130], 25),
        ({"type": "uint32"}, [0xFFFF, 0xFFFE], 4_294_967_294),
        ({"type": "int32", "order": "CDAB"}, [0x7960, 0xFFFE], -100_000),
        # 123.456 is 0x42F6E979.
        ({"type": "float32", "order": "ABCD"}, [0x42F6, 0xE979], 123.456),
        ({"type": "float32", "order": "CDAB"}, [0xE979, 0x42F6], 123.456),
        ({"type": "float32", "order": "BADC"}, [0xF642, 0x79E9], 123.456),
        ({"type": "float32", "order": "DCBA"}, [0x79E9, 0xF642], 123.456),
        ({"missing": [65535], "scale": 0.1}, [0xFFFF], None),
        ({"type": "int16", "missing": [0x8000]}, [0x8000], None),
        ({"type": "int16", "missing": [-32768]}, [0x8000], None),
        ({"type": "float32"}, [0x7FC0, 0], None),
        ({"type": "float32", "missing": [-999.9]}, [0xC479, 0xF99A], None),
        ({"type": "float32", "missing": [3.4028e38]}, [0x7F7F, 0xFFFF], None),
    ],
)
def test_the_value_of_words(settings, words, expected):
    assert ValueRegister(address=0, **settings).value(words) == expected


@pytest.mark.parametrize(
    ("settings", "words", "expected"),
    [
        # 0x6955B900 is 20,454 days of 86,400 s, and 0x30E87580 is 9,497.
        ({}, [0x6955, 0xB900], "2026-01-01T00:00:00Z"),
        ({"order": "CDAB"}, [0xB900, 0x6955], "2026-01-01T00:00:00Z"),
        ({"since": 2000}, [0x30E8, 0x7580], "2026-01-01T00:00:00Z"),
        ({"zone": "Asia/Tokyo"}, [0x6955, 0xB900], "2025-12-31T15:00:00Z"),
        ({"parts": DATE, "zone": "Europe/Berlin"}, [26, 1, 2, 3, 4, 5], "2026-01-02T02:04:05Z"),
        ({"parts": DATE[-2::-1], "zone": "UTC"}, [4, 3, 2, 1, 2026], "2026-01-02T03:04:00Z"),
    ],
)
def test_the_time_of_words(settings, words, expected):
    assert format_time(TimeRegister(address=0, **settings).time_ns(words, NOW_NS)) == expected


@pytest.mark.parametrize("hour", ["00", "01"])
def test_the_hour_that_comes_twice_is_told_by_our_clock(hour):
    register = TimeRegister(address=0, parts=DATE, zone="Europe/Berlin")
    time_ns = register.time_ns([2026, 10, 25, 2, 30, 0], parse_time(f"2026-10-25T{hour}:31:00Z"))
    assert format_time(time_ns) == f"2026-10-25T{hour}:30:00Z"


def test_requests_span_no_gap_and_split_no_value():
    floats = [Span("holding", address, 2) for address in range(0, 130, 2)]
    others = [Span("holding", 131, 1), Span("input", 132, 1), Span("holding", 1, 1)]
    assert requests_for(floats + others) == [
        ("holding", 0, 124),
        ("holding", 124, 6),
        ("holding", 131, 1),
        ("input", 132, 1),
    ]


def sample(words, unit="mV", **registers):
    asset = AssetMap(unit=unit, **{key: {"address": 0, **r} for key, r in registers.items()})
    return asset.sample("gen-1", words, NOW_NS)


@pytest.mark.parametrize(
    ("unit", "word", "expected"),
    [("dBmV", 40, 100), ("dBµV", 40, 0.1), ("dBm", 0, 223.607), ("nC", 2, 2000)],
)
def test_magnitudes_come_in_the_base_unit(unit, word, expected):
    reading = sample({"q_max": (word,), "rate_hz": (40,)}, unit, q_max={}, rate_hz={}).message
    assert (reading.q_max, reading.rate_hz) == (pytest.approx(expected, rel=1e-5), 40)
    assert reading.q_unit == ("pC" if unit == "nC" else "mV")
    assert reading.decibel_unit == (None if unit == "nC" else unit.replace("µ", "u"))


def test_a_value_that_cannot_be_true_is_named_and_spares_the_others():
    words = {"qm_pos": (120,), "qm_neg": (0, 0x42BE), "temperature_c": (0xFFFF,)}
    result = sample(words, qm_pos={}, qm_neg={"type": "float32"}, temperature_c={})
    assert result.message == Reading(asset="gen-1", time_ns=NOW_NS, q_unit="mV", qm_pos=120)
    assert "65535 in holding register 0 cannot be true" in result.problems["temperature_c"]
    assert "order" in result.problems["qm_neg"]


@pytest.mark.parametrize(("word", "valid"), [(0x0001, True), (0xFF01, True), (0x0003, False)])
def test_the_status_word_marks_a_reading(word, valid):
    status = {"mask": 0x0F, "valid": [1]}
    assert (
        sample({"status": (word,), "qm_pos": (0,)}, qm_pos={}, status=status).message.valid is valid
    )


def test_an_unfinished_measurement_does_not_take_the_time_of_the_finished_one():
    unfinished, finished = (
        sample(
            {"time": (0x6955, 0xB900), "status": (word,), "qm_pos": (5,)},
            qm_pos={},
            status={},
            time={},
        ).message
        for word in (1, 0)
    )
    assert unfinished.time_ns < finished.time_ns == parse_time("2026-01-01T00:00:00Z")


def test_without_a_reading_there_are_conditions_or_nothing():
    registers = {"qm_pos": {"missing": [9]}, "load_pct": {"missing": [9]}}
    conditions = sample({"qm_pos": (9,), "load_pct": (80,)}, **registers).message
    assert conditions == Conditions(asset="gen-1", time_ns=NOW_NS, load_pct=80)
    assert sample({"qm_pos": (9,), "load_pct": (9,)}, **registers).message is None


@pytest.mark.parametrize(
    ("time", "words"), [({}, (0, 0)), ({"parts": DATE, "zone": "UTC"}, (0, 0, 0, 0, 0, 0))]
)
def test_a_clock_that_is_not_set_gives_no_reading(time, words):
    result = sample({"time": words, "qm_pos": (5,)}, qm_pos={}, time=time)
    assert (result.message, list(result.problems)) == (None, ["time"])


QM = 'unit = "mV"\nqm_pos = { address = 1 }'
TCP = 'url = "tcp://192.0.2.1"'


@pytest.mark.parametrize(
    ("device", "asset", "said"),
    [
        ('url = "192.0.2.1:502"', QM, "write the url as tcp://"),
        ('url = "rtu://socket://192.0.2.1:1"', QM, "write the url as"),
        (f"{TCP}\nbaud = 9600", QM, "baud goes with a serial port"),
        ('url = "rtu://COM3"\nunit_id = 0', QM, "from 1 to 247"),
        (TCP, "qm_pos = { address = 1 }", "unit is missing"),
        (TCP, 'unit = "dBA"\nq_max = { address = 1 }', "dBmV"),
        (TCP, "status = { address = 1 }", "names no value"),
        (TCP, "load_pct = { address = 400101 }", "means address = 100"),
        (TCP, 'load_pct = { address = 65535, type = "float32" }', "past the last register"),
        (TCP, "load_pct = { adress = 1 }", "did you mean address?"),
        (TCP, "load = { address = 1 }", "did you mean load_pct?"),
        (TCP, "load_pct = 1", "modbus.a.assets.g.load_pct: should be a table"),
        (TCP, f"{QM}\nstatus = {{ address = 0, mask = 1, valid = [2] }}", "never be met"),
        (TCP, f"{QM}\ntime = {{ address = 0, parts = {DATE} }}", "zone"),
        (TCP, f'{QM}\ntime = {{ address = 0, parts = ["year"], zone = "UTC" }}', "each once"),
        (TCP, f"{QM}\n[modbus.b]\n{TCP}\n[modbus.b.assets.g]\n{QM}", "both give readings of g"),
    ],
)
def test_a_wrong_section_is_explained(tmp_path, device, asset, said):
    (tmp_path / "c.toml").write_text(f"[modbus.a]\n{device}\n[modbus.a.assets.g]\n{asset}")
    with pytest.raises(InputError) as error:
        load_config(tmp_path / "c.toml")
    assert said in str(error.value)
