"""Whatever arrives gives a message that can be used, or an InputError, and never a warning."""

import json
from contextlib import suppress

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.codec import PayloadMapping, decode, encode
from adapters.codec.decoding import KEYS
from adapters.codec.messagepack import frames
from adapters.errors import InputError
from adapters.messages import Acquisition
from monitor.features import extract
from tests.support.fuzzing import damaged, rounds

pytestmark = pytest.mark.filterwarnings("error")

WINDOW = {"asset": "a", "time": "2026-01-01T00:00:00.5Z", "duration_s": 10, "frequency_hz": 50}
PULSES = WINDOW | {"q_pc": [5.5, -4, 3], "phase_deg": [40, 220, 50], "voltage_rms_kv": 30}
MATRIX = WINDOW | {"counts": [[1, 0], [2, 3]], "q_range_pc": [-9, 9]}
EVENT = {"asset": "a", "time": "2026-01-01T00:00:00+01:00", "event": "breakdown"}
FOREIGN = {"id": "a", "t": 1767225600.5, "ms": "500", "pd": [{"q": 2, "p": 0.5}, {"q": 1, "p": 0}]}
MAPPING = PayloadMapping(
    asset="id",
    time={"field": "t", "unit": "s"},
    duration={"field": "ms", "unit": "ms"},
    frequency={"value": 50, "unit": "Hz"},
    q={"field": "pd.q", "unit": "nC"},
    phase={"field": "pd.p", "unit": "cycles"},
)
SAMPLES = {
    "pulses": (PULSES, None),
    "matrix": (MATRIX, None),
    "event": (EVENT, None),
    "mapped": (FOREIGN, MAPPING),
}
VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text(max_size=5)
    | st.binary(max_size=12),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("qp"), inner, max_size=2),
    max_leaves=6,
)


def is_usable(payload, mapping=None):
    with suppress(InputError):
        message = decode(payload, mapping=mapping)
        assert encode(decode(encode(message))) == encode(message)
        if isinstance(message, Acquisition):
            assert extract(message).pulses >= 0
        return True
    return False


@pytest.mark.parametrize("form", [msgspec.json.encode, msgspec.msgpack.encode])
@pytest.mark.parametrize("sample", SAMPLES)
def test_damaged_bytes(sample, form):
    document, mapping = SAMPLES[sample]
    assert {is_usable(one, mapping) for one in damaged(form(document), 1500)} == {True, False}


def test_damaged_float32_arrays():
    compact = encode(decode(json.dumps(PULSES | {"weights": [1, 2, 3]}).encode()), compact=True)
    assert set(map(is_usable, damaged(compact, 1500))) == {True, False}


@settings(max_examples=rounds(150))
@given(st.sampled_from([*SAMPLES.values()]), st.sampled_from(sorted({*KEYS, *FOREIGN})), VALUES)
def test_any_value_under_any_key(sample, key, value):
    document, mapping = sample
    usable = is_usable(msgspec.msgpack.encode(document | {key: value}), mapping)
    assert usable or key in (FOREIGN if mapping else KEYS)


@settings(max_examples=rounds(100))
@given(VALUES)
def test_framing_finds_the_end_that_the_library_wrote(value):
    packed = msgspec.msgpack.encode(value)
    cut = len(packed) // 2
    chunks = [packed[:cut], packed[cut:] + packed + packed[:cut], packed[cut:]]
    assert [*map(bytes, frames(chunks))] == [packed] * 3


@pytest.mark.parametrize(
    "payload",
    [
        b"\x81\x90\x01",
        b"\x81\x80\x01",
        b"\x81\xa4time\xc7\x0c\xff" + b"\x00" * 4 + b"\x7f" * 8,
        b'{"asset": "\\ud800", "time": "2026-01-01T00:00:00Z", "event": "retired"}',
        b'{"asset": "a", "time": "0001-01-01T00:00:00+23:59", "event": "retired"}',
        json.dumps(EVENT | {"event": ["breakdown"]}).encode(),
        json.dumps(PULSES | {"duration_s": 10**400}).encode(),
        json.dumps(PULSES | {"q_pc": [10**400, 1, 1]}).encode(),
        json.dumps(MATRIX | {"q_range_pc": [-1e308, 1e308]}).encode(),
    ],
)
def test_odd_payloads_are_refused(payload):
    assert not is_usable(payload)
