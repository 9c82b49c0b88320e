import json

import numpy as np
import pytest

from adapters.codec import decode
from monitor.features import extract
from tests.support.captures import capture, messages, refusal

PULSES = capture(6000, span_s=10)
EDGE_PC, BIN_PC = 3200, 100
COUNTS = np.histogram2d(PULSES.phase_deg, PULSES.q_pc, 64, [(0, 360), (-EDGE_PC, EDGE_PC)])[0]
WINDOW = {
    "time": "2026-01-01T00:00:00Z",
    "duration_s": 10,
    "frequency_hz": 50,
    "voltage_rms_kv": 30,
}
OPTIONS = {"q_range": "-3200:3200", "q_unit": "pC", "duration_s": 10, "matrix_rows": "phase"}


def sent(**fields):
    return decode(json.dumps(WINDOW | fields).encode(), asset="a")


def write_matrix(path, rows):
    lines = (
        ",".join(cell if isinstance(cell, str) else f"{cell:g}" for cell in row) for row in rows
    )
    path.write_bytes("".join(f"{line},\r\n" for line in lines).encode())
    return path


def cells(acquisition):
    return sorted(zip(acquisition.phase_deg, acquisition.q, acquisition.weights, strict=True))


MATRIX = sent(counts=COUNTS.tolist(), q_range_pc=[-EDGE_PC, EDGE_PC])


def test_a_matrix_agrees_with_its_pulses_to_within_a_bin():
    listed = extract(sent(q_pc=PULSES.q_pc.tolist(), phase_deg=PULSES.phase_deg.tolist()))
    binned = extract(MATRIX)
    assert len(MATRIX.q) == np.count_nonzero(COUNTS)
    for name in ("pulses", "pulses_pos", "pulses_neg", "pulses_per_cycle"):
        assert getattr(binned, name) == getattr(listed, name)
    for name in ("q_max", "qm_pos", "qm_neg", "q_scale"):
        assert getattr(binned, name) == pytest.approx(getattr(listed, name), abs=BIN_PC / 2)
    assert (binned.q_shape, binned.power_w) == pytest.approx(
        (listed.q_shape, listed.power_w), rel=0.02
    )


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (COUNTS, {}),
        (COUNTS.T[::-1], {"matrix_rows": "magnitude", "q_range": "3200:-3200"}),
        (np.column_stack([np.arange(64) * 5.625, COUNTS]), {}),
        ([["", *range(-3150, 3200, 100)], *np.column_stack([range(64), COUNTS])], {}),
        ([[f"bin{number}" for number in range(64)], *COUNTS], {}),
    ],
    ids=["plain", "as-drawn", "row-labels", "both-labels", "header"],
)
def test_a_file_gives_what_the_message_gives(tmp_path, rows, options):
    (one,) = messages(write_matrix(tmp_path / "a.csv", rows), **OPTIONS | options)
    assert cells(one) == cells(MATRIX)


def test_counts_that_rise_evenly_everywhere_are_not_labels(tmp_path):
    (one,) = messages(write_matrix(tmp_path / "a.csv", np.arange(64).reshape(8, 8)), **OPTIONS)
    assert one.weights.sum() == 63 * 64 / 2


def test_nothing_about_a_matrix_is_guessed(tmp_path):
    text = refusal(write_matrix(tmp_path / "a.csv", COUNTS))
    for words in ("64 × 64", "--q-range", "--q-unit", "--duration", "--matrix-rows"):
        assert words in text


def test_a_short_row_is_refused(tmp_path):
    path = write_matrix(tmp_path / "a.csv", [*COUNTS[:63], COUNTS[63, :20]])
    assert "line 64" in refusal(path, **OPTIONS)
