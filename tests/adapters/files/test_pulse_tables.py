from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import polars as pl
import pytest
import scipy.io

from adapters.files import pulse_tables
from adapters.tables import delimited
from tests.support.captures import (
    CANONICAL,
    assert_holds,
    capture,
    joined,
    messages,
    refusal,
    write_table,
)

PULSES = capture()
T, Q, PHASE, V = PULSES
NEW_YEAR = datetime(2026, 1, 1, tzinfo=UTC)
NEW_YEAR_NS = 1_767_225_600 * 10**9
MOMENTS = [NEW_YEAR + timedelta(seconds=time_s) for time_s in T]


@pytest.fixture
def table(tmp_path):
    return lambda header, *columns: write_table(tmp_path / "cell-1.csv", header, *columns)


def test_the_canonical_table_is_cut_into_windows(table):
    windows = messages(table(CANONICAL, *PULSES), start="2026-01-01T01:00:00+01:00")
    assert_holds(windows, PULSES)
    assert joined(windows, "v_kv").tolist() == V.tolist()
    assert [(one.asset, one.time_ns - NEW_YEAR_NS, one.duration_s) for one in windows] == [
        ("cell-1", 0, 10),
        ("cell-1", 10 * 10**9, 10),
        ("cell-1", 20 * 10**9, 5),
    ]


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("PHASE_DEG,Q_PC,TIME_S", (PHASE, Q, T)),
        ("Time (ms),Charge (picocoulomb),Phase", (T * 1e3, Q, PHASE)),
        ("t [µs],Q [nC],φ [°]", (T * 1e6, Q / 1e3, PHASE)),
        ("Time/s,Apparent charge in C,Phase/rad", (T, Q / 1e12, np.radians(PHASE))),
        ("Zeit [s],Ladung （pC）,Phasenwinkel [°]", (T, Q, (PHASE + 180) % 360 - 180)),
        ("Range,0,100\nGain,1,2\n\nTime since start [s],PD level [pC],Phase [deg]", (T, Q, PHASE)),
        ("seconds,pC,degrees", (T, Q, PHASE)),
        (",Rise time [ns],time_s,Peak [mV],q_pC,phase_deg", (range(300), Q, T, V, Q, PHASE)),
        ("time_s,q_pC,phase_deg,Polarity", (T, abs(Q), PHASE, np.where(Q > 0, "+", "-"))),
        ("time_s,q_pC,phase_deg,sign", (T, Q, PHASE, np.sign(Q).astype(int))),
        ("n,time_s,q_pC,phase_deg", (range(300), T, Q, PHASE)),
    ],
)
def test_columns_are_found_by_name_and_unit(table, header, columns):
    windows = messages(table(header, *columns))
    assert_holds(windows, PULSES)
    assert (windows[0].q_unit, windows[0].weights) == ("pC", None)


@pytest.mark.parametrize(("header", "factor"), [("U [V]", 1e3), ("U [MV]", 1e-3), ("V_KV", 1)])
def test_voltages_come_in_kilovolts(table, header, factor):
    path = table(f"time_s,q_pC,phase_deg,{header}", T, Q, PHASE, V * factor)
    assert joined(messages(path), "v_kv") == pytest.approx(V)


HALVES = {"both": PHASE >= 0, "positive": PHASE < 180, "negative": PHASE > 180}


@pytest.mark.parametrize("header", ["v_kV", "U [kV]", "Voltage (kV)"])
@pytest.mark.parametrize("half", HALVES)
def test_a_voltage_that_never_changes_sign_is_the_rms_value(table, header, half):
    ramp = np.where(T < 5, -0.01, T / 2)
    columns = (column[HALVES[half]] for column in (T, Q, PHASE, ramp))
    _, window, _ = messages(table(f"time_s,q_pC,phase_deg,{header}", *columns))
    assert (window.voltage_rms_kv, window.v_kv) == (pytest.approx(7.5, abs=0.5), None)


@pytest.mark.parametrize("half", HALVES)
def test_a_voltage_that_follows_the_wave_is_instantaneous_in_either_half(table, half):
    pulses = PULSES.where(HALVES[half])
    windows = messages(table("time_s,q_pC,phase_deg,Voltage (kV)", *pulses))
    assert joined(windows, "v_kv").tolist() == pulses.v_kv.tolist()


def test_all_rows_decide_what_the_voltage_is_and_no_option_overrules_them(table, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 500)
    path = table("time_s,q_pC,phase_deg,HV (kV)", T, Q, PHASE, np.where(T < 20, 0, 30))
    assert [one.voltage_rms_kv for one in messages(path, v_column="HV")] == [0, 0, 30]


@pytest.mark.parametrize(("header", "v_kv"), [("v_kV", abs(V)), ("Vpeak (kV)", [42.4] * 300)])
def test_a_crest_value_or_a_wave_without_its_sign_is_not_the_rms(table, caplog, header, v_kv):
    first, *_ = messages(table(f"time_s,q_pC,phase_deg,{header}", T, Q, PHASE, v_kv))
    assert (first.voltage_rms_kv, first.v_kv) == (None, None)
    assert "neither the rms nor the signed voltage" in caplog.text


def test_times_and_frequency_give_missing_phases(tmp_path):
    columns = ([str(value).replace(".", ",") for value in column] for column in (T, Q * 1e6))
    path = write_table(tmp_path / "a.csv", "Time [s];A [nV]", *columns, separator=";")
    windows = messages(path, frequency_hz=50)
    assert_holds(windows, PULSES)
    assert windows[0].q_unit == "mV"
    assert "--frequency" in refusal(path)


@pytest.mark.parametrize(
    ("header", "times", "options"),
    [
        ("time", [moment.isoformat() for moment in MOMENTS], {}),
        ("timestamp_ms", (T + 1_767_225_600) * 1e3, {}),
        ("Date,Time", [f"{moment:%d.%m.%Y,%T.%f}" for moment in MOMENTS], {}),
        ("Time", [f"{moment:%m/%d/%Y %I:%M:%S.%f %p}" for moment in MOMENTS], {}),
        ("Time", [f"{m:%F} 01:{m:%M:%S.%f}" for m in MOMENTS], {"time_zone": "Europe/Berlin"}),
    ],
)
def test_absolute_times(table, header, times, options):
    windows = messages(table(f"{header},q_pC,phase_deg", times, Q, PHASE), **options)
    assert_holds(windows, PULSES)
    assert windows[0].time_ns == NEW_YEAR_NS


@pytest.mark.parametrize("start", ["2026-01-01", "2026-01-01T10:00:00Z"])
def test_clock_times_are_not_added_to_a_start_that_has_the_time_of_day(table, start):
    path = table("time,q_pC,phase_deg", [f"10:{moment:%M:%S.%f}" for moment in MOMENTS], Q, PHASE)
    assert messages(path, start=start)[0].time_ns == NEW_YEAR_NS + 10 * 3600 * 10**9


def test_a_date_that_reads_two_ways_needs_its_order(table):
    path = table("time,q_pC,phase_deg", ["01/02/2026 00:00:00"], Q[:1], PHASE[:1])
    assert "--date-order" in refusal(path)
    assert messages(path, date_order="dmy")[0].time_ns == NEW_YEAR_NS + 31 * 86_400 * 10**9


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("time_s,q,phase_deg,v_kV", "--q-unit"),
        ("time_s,q [a.u.],phase_deg,v_kV", "'a.u.', which is not known"),
        ("time_s,q [dBA],phase_deg,v_kV", "dBm, dBmV or dBuV"),
        ("time,q_pC,phase_deg,v_kV", "--time-unit"),
        ("time_s,q_pC,phase_deg,voltage", "--v-unit"),
        ("time_s,q_pC,colour,phase", "--phase-unit"),
        ("time_s,Ch1 [pC],phase_deg,Ch2 [pC]", "--q-column"),
        ("x,q_pC,phase_deg,v_kV", "--duration"),
        ("", "no header"),
    ],
)
def test_what_is_not_stated_is_asked_for(table, header, words):
    assert words in refusal(table(header, T, Q, PHASE, V / 10))


def test_options_read_a_table_without_a_header(table):
    columns = {"time_column": 3, "q_column": 1, "phase_column": 2}
    units = {"time_unit": "s", "q_unit": "nC", "phase_unit": "cycles"}
    assert_holds(messages(table("", Q / 1e3, PHASE / 360, T), **columns, **units), PULSES)


def test_an_option_that_contradicts_the_header_wins_with_a_note(table, caplog):
    assert messages(table(CANONICAL, *PULSES), q_unit="mV")[0].q_unit == "mV"
    assert "'q_pC' is read in mV, as --q-unit says" in caplog.text


def test_a_sign_that_cannot_be_read_is_never_passed_over_in_silence(table, caplog):
    header = "time_s,q_pC,phase_deg,polarity"
    assert "line 4" in refusal(table(header, T[:3], abs(Q[:3]), PHASE[:3], "+-?"))
    messages(table(header, T[:3], abs(Q[:3]), PHASE[:3], "101"))
    assert "'polarity' does not say + or -" in caplog.text


@pytest.mark.parametrize("frequency_hz", [50, 60, 400])
def test_times_and_phases_show_the_frequency(table, frequency_hz):
    pulses = capture(2000, span_s=1, frequency_hz=frequency_hz)
    time_s = np.sort(np.random.default_rng(0).uniform(0, 1, 2000))
    path = table(
        CANONICAL, *pulses._replace(time_s=time_s, phase_deg=time_s * frequency_hz % 1 * 360)
    )
    assert messages(path)[0].frequency_hz == frequency_hz


def test_three_pulses_show_no_odd_frequency(table, caplog):
    (one,) = messages(table("time_s,q_pC,phase_deg", [0, 1, 2], Q[:3], [45, 225, 50]))
    assert (one.frequency_hz, one.duration_s) == (50, 2)
    assert "assumed to be 50 Hz" in caplog.text


@pytest.mark.parametrize(("last_s", "duration_s"), [(0.5, 0.02), (1.5, 1.0), (1.503, 1.02)])
def test_a_short_file_lasts_its_span_in_whole_cycles(table, last_s, duration_s):
    (one,) = messages(table("time_s,q_pC", [0.5, last_s], [1, 2]), frequency_hz=50)
    assert one.duration_s == duration_s


def test_silences_are_quiet_windows(table):
    pulses = PULSES.where((T < 5) | (T >= 20))
    assert_holds(messages(table(CANONICAL, *pulses), window_s=5), pulses, window_s=5)


def test_a_duration_keeps_the_silence_at_both_ends(table):
    windows = messages(table("time_s,q_pC", [12.5], [1]), frequency_hz=50, duration_s=35)
    assert [(len(one.q), one.duration_s) for one in windows] == [(0, 10), (1, 10), (0, 10), (0, 5)]


def test_shuffled_rows_in_many_blocks_reach_their_windows(table, monkeypatch, caplog):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 500)
    monkeypatch.setattr(pulse_tables, "_HELD_BYTES", 2000)
    pulses = capture(1000)
    shuffled = pulses.where(np.random.default_rng(0).permutation(1000))
    assert_holds(messages(table(CANONICAL, *shuffled), frequency_hz=50), pulses)
    assert "the rows are sorted" in caplog.text


def test_each_channel_is_an_asset(table):
    windows = messages(table(f"{CANONICAL},Channel", *PULSES, np.where(Q > 0, 1, 2)))
    for asset, chosen in (("cell-1-1", Q > 0), ("cell-1-2", Q <= 0)):
        assert_holds([one for one in windows if one.asset == asset], PULSES.where(chosen))


def test_a_name_is_the_same_however_its_accents_and_spaces_were_saved(tmp_path):
    names = ["Zelle Süd", "Zelle\u00a0Su\u0308d"] * 150
    in_cells = write_table(tmp_path / "a.csv", f"{CANONICAL},asset", *PULSES, names)
    in_name = write_table(tmp_path / "Zelle Su\u0308d.csv", CANONICAL, *PULSES)
    assert {one.asset for one in messages([in_cells, in_name])} == {"Zelle Süd"}


@pytest.mark.parametrize("cell", ["", "NaN", "inf", "n/a", "#DIV/0!", "about 3", "1e30"])
def test_a_bad_cell_is_refused_with_its_line_in_any_block(table, monkeypatch, cell):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 500)
    path = table(CANONICAL, T, [*Q[:280], cell, *Q[281:]], PHASE, V)
    assert refusal(path).startswith(f"{path}, line 282: 'q_pC' is")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("NaN,NaN,NaN\n0.1,5,40\n0.2,6,50", "line 2: 'time_s' is 'NaN'"),
        ("oops,5,40\n0.1,5,40\n0.2,6,50", "line 2: 'time_s' is 'oops'"),
        ("0,1,5,5,40,5\n0,2,6,5,50,5", "line 2: this row has more than the table's 3 cells"),
        ('0.1,5.5,40\n0.2,"6,5",50\n0.3,5.5,40', "line 3: 'q_pC' is '6,5', whose decimal mark"),
    ],
)
def test_bad_first_rows_do_not_hide_the_header(table, rows, words):
    assert words in refusal(table(f"time_s,q_pC,phase_deg\n{rows}"))


def test_a_workbook_keeps_tiny_numbers_under_its_title_and_units(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Operator", "N. N."])
    sheet = book.create_sheet("Pulses")
    for row in (["Run 7"], [], ["Time", "Charge", "Phase"], ["s", "C", "°"]):
        sheet.append(row)
    for row in zip(T, Q * 1e-12, PHASE, strict=True):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_holds(messages(tmp_path / "a.xlsx"), PULSES)


def test_parquet_keeps_its_own_type_of_time(tmp_path):
    pl.DataFrame({"time": MOMENTS, "q_pC": Q, "phase_deg": PHASE}).write_parquet(
        tmp_path / "a.parquet"
    )
    windows = messages(tmp_path / "a.parquet")
    assert_holds(windows, PULSES)
    assert windows[0].time_ns == NEW_YEAR_NS


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.npz", lambda path, arrays: np.savez_compressed(path, **arrays)),
        ("a.mat", lambda path, arrays: scipy.io.savemat(path, arrays, oned_as="column")),
        ("a.mat", lambda path, arrays: scipy.io.savemat(path, {"pd": arrays}, do_compression=True)),
        ("a.mat", lambda path, arrays: scipy.io.savemat(path, arrays, format="4")),
    ],
)
def test_vectors_are_columns_and_single_numbers_are_conditions(tmp_path, caplog, name, save):
    vectors = {"time_s": T, "q_pC": Q, "phase_deg": PHASE}
    save(tmp_path / name, vectors | {"voltage_rms_kv": 20, "frequency_hz": 50.5, "gain": 3})
    windows = messages(tmp_path / name)
    assert_holds(windows, PULSES)
    assert (windows[0].voltage_rms_kv, windows[0].frequency_hz) == (20, 50.5)
    assert "'gain' are not read" in caplog.text


def test_vectors_of_different_lengths_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", time_s=T, q_pC=Q, phase_deg=PHASE[:-1])
    assert "'phase_deg' has 299 values" in refusal(tmp_path / "a.npz")


def test_a_matlab_element_of_an_unknown_type_is_refused(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"q_pC": Q})
    tag = (9).to_bytes(4, "little") + Q.nbytes.to_bytes(4, "little")
    path.write_bytes(path.read_bytes().replace(tag, b"\xf0" + tag[1:]))
    assert "not a whole MATLAB file" in refusal(path)


@pytest.mark.parametrize("name", ["quantity", "Qty", "weight"])
@pytest.mark.parametrize("times", ["", "time_ms"])
def test_a_quantity_is_a_weight(table, name, times):
    header = f"phase_deg,amplitude_mV,{name},{times or 'id'}"
    path = table(header, [45, 54, 225], [2, 9, 4], [20, 1, 6], [2.5, 3, 12.5])
    (one,) = messages(path, duration_s=1)
    assert one.weights.tolist() == [20, 1, 6]


def test_numbers_that_could_matter_are_noted_when_unused(table, caplog):
    ones = np.ones(len(T))
    header = "time_s,q_pC,phase_deg,Treffer,temperature,id,rise_time_ns"
    messages(table(header, T, Q, PHASE, ones, ones, ones, ones))
    assert "the numbers in 'Treffer', 'temperature' are not used" in caplog.text


def test_load_humidity_and_pressure_are_conditions(table):
    header = "time_s,q_pC,phase_deg,load_pct,Humidity (%),Gas pressure [bar]"
    (one,) = messages(table(header, [0.0025], [5], [45], [80], [40], [3]))
    assert (one.load_pct, one.humidity_pct, one.gas_pressure_kpa) == (80, 40, 300)


@pytest.mark.parametrize(
    ("unit", "level", "size_mv"), [("dBm", -20, 22.36068), ("dBmV", -20, 0.1), ("dBµV", 80, 10)]
)
def test_levels_in_decibels_become_millivolts(table, unit, level, size_mv):
    path = table(f"time_s,Amplitude [{unit}],phase_deg,sign", [0, 1], [level] * 2, [9, 9], "+-")
    assert joined(messages(path), "q") == pytest.approx([size_mv, -size_mv])
    assert "no linear unit" in refusal(path, q_unit="mV")


@pytest.mark.parametrize(
    ("header", "step", "options"),
    [
        ("Time (s),Amplitude (V)", 4e-9, {"frequency_hz": 50}),
        ("Time (us),Amplitude (mV)", 20, {}),
        ("TIME,CH1", 1e-6, {}),
        ("", 1e-8, {}),
        ("Sample,Signal", 1, {"time_column": "1", "time_unit": "ns", "q_column": "2"}),
    ],
)
def test_an_oscilloscope_trace_is_refused_by_name(table, header, step, options):
    times = [f"{(index - 50) * step:.3e}" for index in range(500)]
    path = table(header, times, np.sin(np.arange(500)).round(3))
    assert "oscilloscope trace" in refusal(path, **options)


@pytest.mark.parametrize(
    "content",
    [
        b"\0\0\x80?UNIT" + bytes(300) + b"\x07\0\x02\0\x13\0" * 100,
        np.random.default_rng(1).integers(1, 256, 3000, dtype=np.uint8).tobytes(),
    ],
    ids=range(2),
)
def test_binary_data_is_called_binary(tmp_path, content):
    (tmp_path / "a.dat").write_bytes(content)
    assert "binary data" in refusal(tmp_path / "a.dat")


@pytest.mark.parametrize("cell", ["", "high", 9999])
def test_nonsense_in_a_side_condition_loses_no_pulse(table, cell):
    (one,) = messages(table("time_s,q_pC,phase_deg,load_pct", [0, 1], [5, 6], [9, 9], [cell] * 2))
    assert (len(one.q), one.load_pct) == (2, None)


def test_a_running_number_is_no_weight(table, caplog):
    (one,) = messages(table("q_pC,phase_deg,n", Q, PHASE, range(len(Q))), duration_s=1)
    assert one.weights is None
    assert "running number" in caplog.text


@pytest.mark.parametrize("duration_s", [4, 600])
def test_times_folded_into_a_cycle_need_the_duration_and_make_one_acquisition(table, duration_s):
    path = table("time_ms,q_pC", PHASE / 18, Q)
    assert "give --duration" in refusal(path, frequency_hz=50)
    (one,) = messages(path, frequency_hz=50, duration_s=duration_s)
    assert (one.duration_s, one.offset_s) == (duration_s, None)
    assert one.phase_deg == pytest.approx(np.sort(PHASE))


def test_a_ramp_is_the_rms_voltage_also_without_phases(table):
    windows = messages(table("time_s,q_pC,Voltage (kV)", T, Q, T / 2), frequency_hz=50)
    assert windows[1].v_kv is None
    assert windows[1].voltage_rms_kv == pytest.approx(7.5, abs=0.1)
