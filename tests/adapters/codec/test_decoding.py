import json
import struct
from datetime import UTC, datetime

import msgspec
import numpy as np
import pytest

from adapters import limits
from adapters.codec import decode, encode
from adapters.errors import InputError
from adapters.messages import READING_KEYS, Acquisition, Conditions, Event, Reading

NEW_YEAR_NS = 1_767_225_600 * 10**9
WINDOW = {"asset": "cell-1", "time": "2026-01-01T00:00:00Z", "duration_s": 10, "frequency_hz": 50}
MESSAGE = WINDOW | {"q_pc": [512.0, -430.5], "phase_deg": [41.0, 223.5], "v_kv": [27.75, -29.25]}
MATRIX = WINDOW | {"counts": [[0, 3], [0, 0], [2, 0], [0, 0]], "q_range_pc": [-100, 100]}


def as_json(document):
    return json.dumps(document).encode()


def as_messagepack(document):
    arrays = {
        key: struct.pack(f"<{len(value)}f", *value)
        for key, value in document.items()
        if key in ("q_pc", "q_mv", "phase_deg", "v_kv")
    }
    return msgspec.msgpack.encode(document | arrays)


def refusal(payload, **keywords):
    with pytest.raises(InputError) as caught:
        decode(payload, **keywords)
    return str(caught.value)


FORMS = pytest.mark.parametrize("form", [as_json, as_messagepack, msgspec.msgpack.encode])


@FORMS
def test_every_form_gives_the_same_acquisition(form):
    one = decode(form(MESSAGE | {"voltage_rms_kv": 30, "temperature_c": -5, "serial": [{}]}))
    assert (one.asset, one.time_ns, one.q_unit) == ("cell-1", NEW_YEAR_NS, "pC")
    assert (one.duration_s, one.frequency_hz) == (10, 50)
    assert (one.voltage_rms_kv, one.temperature_c) == (30, -5)
    assert [one.q.tolist(), one.phase_deg.tolist(), one.v_kv.tolist()] == [
        MESSAGE[key] for key in ("q_pc", "phase_deg", "v_kv")
    ]


@FORMS
def test_empty_arrays_are_a_quiet_acquisition(form):
    quiet = decode(form(WINDOW | {"q_mv": [], "phase_deg": []}))
    assert (len(quiet.q), quiet.q_unit, quiet.v_kv) == (0, "mV", None)


@FORMS
def test_a_matrix_is_a_weighted_pulse_at_each_occupied_cell(form):
    cells = decode(form(MATRIX))
    assert [*zip(cells.phase_deg, cells.q, cells.weights, strict=True)] == [
        (45, 50, 3),
        (225, -50, 2),
    ]


def test_signed_phases_are_brought_into_one_cycle():
    assert decode(as_json(MESSAGE | {"phase_deg": [-90, 400]})).phase_deg.tolist() == [270, 40]


def test_an_event_may_have_a_messagepack_timestamp():
    event = {"time": datetime(2026, 1, 1, tzinfo=UTC), "event": "retired"}
    assert decode(msgspec.msgpack.encode(event), asset="a") == Event(
        asset="a", time_ns=NEW_YEAR_NS, event="retired"
    )


def test_a_payload_cannot_speak_for_another_topics_asset():
    assert decode(as_json(MESSAGE), asset="cell-1").asset == "cell-1"
    assert "its topic belongs to 'cell-2'" in refusal(as_json(MESSAGE), asset="cell-2")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"asset": None}, "asset is missing"),
        ({"asset": 7}, "name as text"),
        ({"asset": "a\nb"}, "control character"),
        ({"asset": "x" * 201}, "shorten it to 200"),
        ({"time": "2026-01-01T00:00:00"}, "no offset"),
        ({"time": 1767225600}, "write it as text"),
        ({"time": "9999-01-01T00:00:00Z"}, "between 1970 and 2261"),
        ({"duration_s": 0}, "duration_s is 0"),
        ({"duration_s": True}, "give a number"),
        ({"duration_s": None, "duration": 10}, "'duration' meant"),
        ({"frequency_hz": "50"}, "give a number"),
        ({"voltage_rms_kv": 30_000}, "check the value and its unit"),
        ({"q_pc": [1, 1e30]}, "q_pc[1]"),
        ({"q_pc": [1, float("nan")]}, "NaN is not a number"),
        ({"q_pc": [1, None]}, "q_pc[1]"),
        ({"q_pc": [[1], [2]]}, "only numbers"),
        ({"q_pc": [1]}, "phase_deg has 2 values and q_pc has 1"),
        ({"q_mv": [1, 2]}, "both q_pc and q_mv"),
        ({"weights": [1, -1]}, "weights[1]"),
        ({"Temperature_C": 20}, "should be written temperature_c"),
        ({"event": "breakdown"}, "both an event and pulses"),
        ({"event": "fire", "q_pc": None}, "breakdown, replaced, retired"),
        ({"simulated": "yes"}, "true or false"),
        (MATRIX, "both counts and a pulse list"),
        (MATRIX | {"q_pc": None, "counts": [[1, 2], [3]]}, "equally long"),
        (MATRIX | {"q_pc": None, "counts": [[-1]]}, "a count is -1"),
        (MATRIX | {"q_pc": None, "q_range_pc": [5, 5]}, "two different numbers"),
        (MATRIX | {"q_pc": None, "q_range_pc": [5]}, "should be two numbers"),
    ],
)
def test_a_bad_message_is_refused_with_its_cause(change, words):
    assert words in refusal(as_json(MESSAGE | change))


@pytest.mark.parametrize(
    ("payload", "words"),
    [
        (b"", "is empty"),
        (b"[1]", "JSON object or a MessagePack map"),
        (as_json(MESSAGE)[:-5], "not valid JSON"),
        (b'{"asset": "\xfc"}', "not UTF-8"),
        (as_messagepack(MESSAGE)[:-1], "cut short"),
        (as_messagepack(MESSAGE) + b"\x00", "more bytes follow"),
        (as_messagepack(MESSAGE | {"q_pc": [1, float("inf")]}), "q_pc[1] is inf"),
        (msgspec.msgpack.encode(MESSAGE | {"q_pc": b"12345"}), "4 for each float32"),
        (b"\x81\xa1a\xc1", "not MessagePack"),
    ],
)
def test_damaged_bytes_are_refused_with_their_cause(payload, words):
    assert words in refusal(payload)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: b"{" + b" " * limits.MAX_MESSAGE_BYTES + b"}", "larger than 32 MiB"),
        (lambda: b"\x81\xa1a\xc6\xff\xff\xff\xff", "cut short"),
        (lambda: b'{"a":' + b"[" * 100_000, "deeper than 16"),
        (lambda: b"\x81\xa1a" + b"\x91" * 100_000, "deeper than 16"),
        (lambda: b"\x81\xa1a\xdd\xff\xff\xff\xff", "cut short"),
        (lambda: b"\x81\xa1a" + b"\x91" * 16 + b"\0", "deeper than 16"),
        (lambda: msgspec.msgpack.encode({"a": [0] * 4_010_001}), "more than 4,010,000 values"),
        (
            lambda: msgspec.msgpack.encode({"a": [[0] * 2_010_000] * 2}),
            "more than 4,010,000 values",
        ),
        (lambda: msgspec.msgpack.encode({"a": [[]] * 250_000}), "250,000 lists and objects"),
        (lambda: b'{"a":[' + b"0," * limits.MAX_VALUES + b"0]}", "more than 4,010,000 values"),
        (lambda: b'{"a":[' + b"{}," * 250_000 + b"0]}", "250,000 lists and objects"),
        (lambda: msgspec.msgpack.encode({"a": [{}] * 250_000}), "250,000 lists and objects"),
        (lambda: msgspec.msgpack.encode(MESSAGE | {"q_pc": bytes(4_000_004)}), "1,000,000 pulses"),
        (lambda: as_json(MATRIX | {"counts": [[0] * 2049]}), "more than 2,048"),
    ],
)
def test_each_limit_refuses(make, words):
    assert words in refusal(make())


@FORMS
def test_nesting_at_the_limit_and_brackets_in_text_pass(form):
    nested = json.loads("[" * 15 + "]" * 15)
    assert (
        decode(form(MESSAGE | {"extra": nested, "asset": '\\"' + "[" * 40})).asset[2:] == "[" * 40
    )
    assert "deeper" in refusal(form(MESSAGE | {"extra": [nested]}))


def test_the_largest_compact_message_passes():
    zeros = bytes(4 * limits.MAX_PULSES)
    arrays = dict.fromkeys(("q_pc", "phase_deg", "v_kv", "weights"), zeros)
    assert len(decode(msgspec.msgpack.encode(WINDOW | arrays)).q) == limits.MAX_PULSES


def test_encoding_gives_the_published_forms():
    acquisition = decode(as_json(MESSAGE))
    assert json.loads(encode(acquisition)) == MESSAGE
    compact = encode(acquisition, compact=True)
    assert msgspec.msgpack.decode(compact) == msgspec.msgpack.decode(as_messagepack(MESSAGE))


def test_what_would_be_refused_is_not_encoded():
    many = np.zeros(limits.MAX_PULSES + 1)
    large = Acquisition(asset="a", time_ns=0, duration_s=1, frequency_hz=50, q=many, phase_deg=many)
    with pytest.raises(InputError, match="shorter windows"):
        encode(large, compact=True)


MOMENT = {"asset": "gen-1", "time": "2026-01-01T00:00:00Z"}
READING = MOMENT | {"unit": "mV", "qm_pos": 120, "qm_neg": 95, "load_pct": 80}
AT = {"asset": "gen-1", "time_ns": NEW_YEAR_NS}


@FORMS
@pytest.mark.parametrize(
    ("document", "message"),
    [
        (READING, Reading(**AT, q_unit="mV", qm_pos=120, qm_neg=95, load_pct=80)),
        (
            MOMENT | {"unit": "pC", "rate_hz": 0, "valid": False},
            Reading(**AT, rate_hz=0, valid=False),
        ),
        (MOMENT | {"humidity_pct": 40}, Conditions(**AT, humidity_pct=40)),
    ],
)
def test_readings_and_conditions_go_both_ways(form, document, message):
    assert decode(form(document)) == message
    assert json.loads(encode(message)) == document
    assert decode(encode(message, compact=True)) == message


@pytest.mark.parametrize(("unit", "size", "base"), [("nC", 2e4, "pC"), ("dBmV", 10, "mV")])
def test_a_readings_unit_is_converted(unit, size, base):
    reading = decode(as_json(MOMENT | {"unit": unit, "q_max": 20}))
    assert (reading.q_max, reading.q_unit) == (pytest.approx(size), base)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"unit": None}, "unit is missing"),
        ({"unit": "dBA"}, "not a unit"),
        ({"qm_pos": None, "qm_neg": None}, "at least one of qm_pos"),
        ({"qm_neg": -95}, "qm_neg is -95"),
        ({"qm_pos": "120"}, "give a number"),
        ({"valid": 0}, "true or false"),
        ({"load_pct": "full"}, "give a number"),
        ({"Q_max": 3}, "should be written q_max"),
    ],
)
def test_a_bad_reading_is_refused_with_its_cause(change, words):
    assert words in refusal(as_json(READING | change))


def test_the_topic_says_what_a_message_without_values_was_meant_to_be():
    misspelt = as_json(MOMENT | {"qm+": 120, "load_pct": 80, "frequency_hz": 50})
    assert "a reading has no value" in refusal(misspelt, kind=Reading)
    assert "is missing" in refusal(misspelt)
    assert decode(misspelt, kind=Conditions) == Conditions(**AT, load_pct=80)


@pytest.mark.parametrize("nonsense", ["high", -1e9, [1], {}, True])
def test_keys_that_were_once_free_do_not_spoil_pulses_or_events(nonsense):
    keys = [*READING_KEYS, "unit", "valid", "load_pct", "humidity_pct", "gas_pressure_kpa"]
    extra = dict.fromkeys([*keys, "cell_deg", "cell_q", "Unit", "Load_pct"], nonsense)
    assert encode(decode(as_json(MESSAGE | extra))) == encode(decode(as_json(MESSAGE)))
    assert decode(as_json(MOMENT | extra | {"event": "retired"})).event == "retired"
