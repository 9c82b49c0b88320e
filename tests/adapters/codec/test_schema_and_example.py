import json
import subprocess
import sys
from itertools import combinations

import jsonschema
import pytest

from adapters import limits
from adapters.codec import decode, encode
from adapters.codec.decoding import KEYS
from adapters.errors import InputError
from adapters.messages import CELL_KEYS
from tests.support.analyser import overhearing
from tests.support.servers import ROOT, Mosquitto, wait_until

SCHEMA = json.loads((ROOT / "docs/message.schema.json").read_text())
VALIDATOR = jsonschema.Draft202012Validator(SCHEMA)
EVENT = {"asset": "a", "time": "2026-01-01T01:00:00.5+01:00", "event": "replaced"}
WINDOW = {"asset": "a", "time": "2026-01-01T00:00:00Z", "duration_s": 10, "frequency_hz": 50}
PULSES = WINDOW | {"q_pc": [5], "phase_deg": [40], "v_kv": [20], "weights": [2], "simulated": True}
MATRIX = WINDOW | {
    "counts": [[1, 0]],
    "q_range_mv": [0, 9],
    "voltage_rms_kv": 3,
    "temperature_c": 9,
}
CONDITIONS = {"asset": "a", "time": "2026-01-01T00:00:00Z", "load_pct": 80, "temperature_c": 60}
READING = CONDITIONS | {"unit": "mV", "qm_pos": 120, "rate_hz": 9, "valid": False, "duration_s": 5}


def is_decoded(document):
    try:
        decode(json.dumps(document).encode(), asset=None if "asset" in document else "a")
    except InputError:
        return False
    return True


def test_the_schema_has_the_decoders_keys_and_limits():
    VALIDATOR.check_schema(SCHEMA)
    properties = SCHEMA["properties"]
    assert properties.keys() == KEYS
    (reading,) = (kind for kind in SCHEMA["oneOf"] if kind["title"] == "Reading")
    places = (properties, reading["properties"], reading["allOf"][1]["then"]["properties"])
    for key, plausible in limits.PLAUSIBLE.items():
        if key in CELL_KEYS:
            continue
        stated = (place[key].get("items", place[key]) for place in places if key in place)
        number = next(number for number in stated if "minimum" in number)
        assert (number["minimum"], number["maximum"]) == plausible, key
        assert properties[key].get("maxItems", limits.MAX_PULSES) == limits.MAX_PULSES
    assert properties["asset"]["maxLength"] == limits.MAX_NAME_LENGTH
    assert properties["counts"]["maxItems"] == limits.MAX_MATRIX_BINS


@pytest.mark.parametrize("message", [EVENT, PULSES | {"load_pct": 1}, MATRIX, READING, CONDITIONS])
def test_schema_and_decoder_agree(message):
    values = ["", "text", True, -400, 0, 1.5, 1e12, {}, [-400], [0.5], [1e12], [["x"]], [[1, 2]]]
    changed = [message | {key: value} for key in message for value in values]
    changed += [message | {key: None} for key in message if key != "asset"]
    changed += [
        {key: value for key, value in message.items() if key not in left_out}
        for count in (0, 1, 2)
        for left_out in combinations(message, count)
    ]
    changed += [PULSES | {"q_mv": [1]}, PULSES | EVENT, PULSES | MATRIX, message | {"other": 1}]
    assert [one for one in changed if VALIDATOR.is_valid(one) != is_decoded(one)] == []
    VALIDATOR.validate(json.loads(encode(decode(json.dumps(message).encode()))))


def test_the_example_publisher_reaches_a_real_broker(tmp_path):
    example = ROOT / "docs/publisher.py"
    with Mosquitto(tmp_path) as broker, overhearing(broker, "pd/+/pulses") as heard:
        command = [sys.executable, example, "127.0.0.1", str(broker.port)]
        assert subprocess.run(command, check=True, capture_output=True).stderr == b""
        (message,) = wait_until(lambda: heard)
    assert (message.topic, message.qos) == ("pd/cell-1/pulses", 1)
    VALIDATOR.validate(json.loads(message.payload))
    assert decode(message.payload, asset="cell-1").q.tolist() == [512, -430.5]
