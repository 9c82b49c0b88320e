import json

import numpy as np
import pytest

from adapters.codec import PayloadMapping, decode, encode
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
OPTIONS = {
    "matrix_cells": "counts",
    "q_range": "-3200:3200",
    "q_unit": "pC",
    "duration_s": 10,
    "matrix_rows": "phase",
}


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


def cycles_by_phase(floor=0.0, spread=0.0):
    """40 cycles of 72 bins: 30 pulses of 2.5 at 42.5°, and 8 of 1.75 at 222.5°."""
    cells = floor + spread * np.random.default_rng(3).standard_normal((40, 72))
    cells[:30, 8], cells[::5, 44] = 2.5, 1.75
    return cells.round(3)


def assert_has_its_pulses(one, large, small):
    assert sorted(zip(one.phase_deg, one.q, strict=True)) == [
        *[(42.5, pytest.approx(large))] * 30,
        *[(222.5, pytest.approx(small))] * 8,
    ]
    assert (one.duration_s, one.cell_deg, one.weights, one.q_unit) == (0.8, 5, None, "mV")


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (cycles_by_phase(), {}),
        (cycles_by_phase(0.5), {}),
        (cycles_by_phase(1.0, 0.03), {}),
        (cycles_by_phase(0.0, 0.03), {}),
        (np.maximum(cycles_by_phase(), np.resize([0, 0, 0, 0.1, 0.1, 0.2, 0.2], (40, 72))), {}),
        (cycles_by_phase(1.0, 0.1), {"matrix_floor": 1.5}),
        (cycles_by_phase().T, {"matrix_rows": "phase"}),
        (cycles_by_phase(), {"duration_s": 60}),
        ([["cycle", *range(0, 360, 5)], *np.column_stack([range(40), cycles_by_phase()])], {}),
        ([[f"Amplitude {number}" for number in range(72)], *cycles_by_phase()], {}),
        ([[f"cycle {at}", *row] for at, row in enumerate(cycles_by_phase())], {}),
    ],
    ids=range(11),
)
def test_amplitudes_per_cycle_and_phase_are_pulses(tmp_path, rows, options):
    path = write_matrix(tmp_path / "a.csv", rows)
    (one,) = messages(path, matrix_cells="amplitudes", q_unit="V", **options)
    assert_has_its_pulses(one, 2500, 1750)


def test_a_mapping_reads_amplitudes_in_decibels():
    # 0 dBm is 1 mW in 50 ohms: 223.607 mV.
    levels = np.select([cycles_by_phase() == 2.5, cycles_by_phase() == 1.75], [-20, -40], -80)
    mapping = PayloadMapping.model_validate(
        {
            "time": {"field": "time"},
            "frequency": {"value": 50, "unit": "Hz"},
            "q": {"field": "prps", "unit": "dBm"},
            "matrix_cells": "amplitudes",
        }
    )
    payload = json.dumps({"time": WINDOW["time"], "prps": levels.tolist()}).encode()
    assert_has_its_pulses(decode(payload, asset="a", mapping=mapping), 22.36068, 2.236068)


def test_magnitude_bins_in_decibels_are_even_in_decibels(tmp_path):
    path = write_matrix(tmp_path / "a.csv", np.eye(8))
    (one,) = messages(path, **OPTIONS | {"q_range": "-10:150", "q_unit": "dBuV"})
    assert one.q == pytest.approx(10.0 ** np.arange(-3, 5))


def test_amplitudes_are_never_counted_unasked(tmp_path):
    noisy = write_matrix(tmp_path / "a.csv", cycles_by_phase(1.0, 0.03))
    whole = write_matrix(tmp_path / "b.csv", cycles_by_phase() * 100)
    for options in ({}, OPTIONS | {"matrix_cells": None}):
        assert "no counts" in refusal(noisy, **options)
        assert "--matrix-cells amplitudes" in refusal(noisy, **options)
        assert "--matrix-cells counts" in refusal(whole, **options)


@pytest.mark.parametrize(
    "options",
    [
        {},
        OPTIONS,
        {"matrix_cells": "amplitudes", "q_unit": "pC"},
        {"q_column": 1, "phase_column": 2, "q_unit": "pC", "duration_s": 1},
    ],
)
@pytest.mark.parametrize("labels", [False, True])
def test_a_pulse_in_each_column_is_refused_whatever_the_options(tmp_path, options, labels):
    rows = [["q"] * labels + [*PULSES.q_pc[:200]], ["phase"] * labels + [*PULSES.phase_deg[:200]]]
    assert "transpose" in refusal(write_matrix(tmp_path / "a.csv", rows), **options)


def test_a_cells_area_survives_every_form():
    for compact in (False, True):
        again = decode(encode(MATRIX, compact=compact))
        assert (again.cell_deg, again.cell_q) == (360 / 64, BIN_PC)


def test_an_array_of_few_cycles_keeps_its_rows(tmp_path):
    np.save(tmp_path / "a.npy", cycles_by_phase()[1:5])
    (one,) = messages(tmp_path / "a.npy", matrix_cells="amplitudes", q_unit="V")
    assert (one.duration_s, one.phase_deg.tolist()) == (0.08, [42.5] * 4)
