import numpy as np
import pytest

from adapters import Acquisition, Conditions, InputError, Reading, decode, encode
from adapters.codec import PayloadMapping
from adapters.files import ReadOptions, open_recordings
from adapters.messages import ReadingTable
from adapters.quantities.units import decibels_to_mv, mv_to_decibels


def table(qm_pos=(5, np.nan), time_ns=(2, 1), **more):
    values = {"qm_pos": np.array(qm_pos, float), "load_pct": np.array([np.nan, 80])}
    valid = np.array([False, True])
    return ReadingTable(asset="g", time_ns=np.array(time_ns), values=values, valid=valid, **more)


def test_rows_are_readings_or_conditions():
    assert list(table(q_unit="mV", decibel_unit="dBm").messages()) == [
        Conditions(asset="g", time_ns=1, load_pct=80),
        Reading(asset="g", time_ns=2, q_unit="mV", decibel_unit="dBm", qm_pos=5, valid=False),
    ]


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"qm_pos": [1, -1]}, r"qm_pos\[1\] is -1"),
        ({"qm_pos": [1, np.inf]}, "outside"),
        ({"time_ns": [-1, 2]}, "1970"),
    ],
)
def test_a_table_has_the_limits_of_a_reading(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        table(**changes)


def test_a_log_hands_on_every_row_in_the_order_of_the_file(tmp_path):
    days = [9, 1, 1, 2, 3, 4, 4]
    rows = [
        f"2026-01-0{day},{level}" for day, level in zip(days, [0, 20, 40, *[20] * 4], strict=True)
    ]
    (path := tmp_path / "g.csv").write_text("\n".join(["date,Qm+ (dBmV)", *rows]))
    (recording,) = open_recordings([path], ReadOptions())
    (batch,) = recording.batches()
    assert (batch.q_unit, batch.decibel_unit) == ("mV", "dBmV")
    assert batch.values["qm_pos"] == pytest.approx([1, 10, 100, 10, 10, 10, 10])
    assert [one.qm_pos for one in recording] == pytest.approx([10, 100, 10, 10, 10, 10, 1])


@pytest.mark.parametrize("compact", [False, True])
def test_the_decibel_unit_survives_encoding(compact):
    common = {"asset": "g", "time_ns": 0, "q_unit": "mV", "decibel_unit": "dBuV"}
    pulses = Acquisition(**common, duration_s=1, frequency_hz=50, q=[1], phase_deg=[2])
    for message in (pulses, Reading(**common, q_max=1)):
        assert decode(encode(message, compact=compact)).decibel_unit == "dBuV"


def test_messages_in_decibels_say_so():
    payload = b'{"time": "2026-01-01T00:00:00Z", "unit": "dBmV", "q_max": 20}'
    mapping = PayloadMapping(time={"field": "time"}, unit="dBmV", q_max="q_max")
    for reading in (decode(payload, asset="g"), decode(payload, asset="g", mapping=mapping)):
        assert (reading.q_max, reading.decibel_unit) == (10, "dBmV")


def test_levels_and_millivolts():
    assert mv_to_decibels(1.0, "dBuV") == pytest.approx(60)
    assert decibels_to_mv(0.0, "dBm") == pytest.approx(223.607)
