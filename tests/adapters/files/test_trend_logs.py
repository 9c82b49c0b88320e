from datetime import UTC, date, datetime, time, timedelta

import openpyxl
import polars as pl
import pytest

from adapters.codec.encoding import as_document
from adapters.files import open_recordings, write_recording
from adapters.messages import Acquisition, Conditions, Reading
from adapters.tables import delimited
from tests.support.captures import messages, refusal

FIRST, SECOND = "2026-01-13T00:00:00Z", "2026-01-14T00:00:00Z"


@pytest.fixture
def log(tmp_path):
    def write(*lines, name="gen.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return write


def documents(path, **options):
    return [as_document(message) for message in messages(path, **options)]


def values(path, **options):
    return [
        {
            key: value
            for key, value in one.items()
            if key not in ("asset", "time", "unit", "decibel_unit")
        }
        for one in documents(path, **options)
    ]


def test_a_european_log_needs_no_option(log):
    path = log(
        "Date;Qm+ (mV);Qm- (mV);Temperature (°C)", "13.01.2026;120,5;95;61,2", "14.01.2026;;97;"
    )
    window = {"asset": "gen", "unit": "mV"}
    assert documents(path) == [
        window | {"time": FIRST, "qm_pos": 120.5, "qm_neg": 95, "temperature_c": 61.2},
        window | {"time": SECOND, "qm_neg": 97},
    ]


# The value that a cell of 20 stands for.
@pytest.mark.parametrize(
    ("key", "expected", "headers"),
    [
        ("qm_pos", 20, "Qm+ (mV)|+Qm [mV]|Qm(+) mV|qm_pos_mV|QmPos (mV)|Positive Qm, mV|Qm+/mV"),
        ("qm_pos", 20, "QM + (mV)|Qm positive (mV)|PD Qm+ in mV|Qmax+ (pC)|Qm_P [mV]|Qm (mV) +"),
        ("qm_neg", 20, "Qm- (mV)|-Qm [mV]|Qm− (mV)|Qm-_mV|Qm- mV|Neg Qm (mV)|Qm(-)(mV)|Qm–(pC)"),
        ("qm_pos", 20_000, "Qm+ (V)|Qm+ (nC)|qm_pos_V"),
        ("q_max", 20, "Qmax (pC)|q_max_mV|Peak (mV)|Peak level [mV]|PD level (pC)|Qm (mV)"),
        ("q_max", 20, "Max amplitude (mV)|Apparent charge (pC)|PD (pC)|PeakLevel_mV|Qpk (pC)"),
        ("q_max", 10, "TEV (dBmV)|Peak [dBmV]"),
        ("q_max", 0.01, "UHF peak (dBµV)|Level_dBuV"),
        ("nqn_pos", 20, "NQN+|+NQN|nqn_pos|NQN positive|NQN+ (mV)|NQN (+)"),
        ("nqn_neg", 20, "NQN-|-NQN|NQN−|nqn_neg"),
        ("rate_hz", 20, "rate_hz|Pulse rate (1/s)|PPS|Pulses/s|Repetition rate [Hz]|Count (pps)"),
        ("rate_hz", 20, "Pulse rate|Pulses per second|PD rate (pps)"),
        ("rate_hz", 1000, "PPC|Pulses per cycle|Pulse count (per cycle)"),
        ("rate_hz", 1 / 3, "Pulse rate (1/min)|Pulses (counts/min)"),
        ("rate_pos_hz", 20, "rate_pos_hz|PPS+|Positive pulse rate (Hz)|Rate+ (1/s)"),
        ("rate_neg_hz", 20, "rate_neg_hz|PPS-|Pulse rate neg (Hz)|Rate- (1/s)"),
        ("discharge_current", 20_000, "Discharge current (nA)|IDis [nC/s]|Avg PD current (nA)"),
        ("power_w", 20, "power_w|PD power (W)"),
        ("power_w", 0.02, "Discharge power (mW)|PDI (mW)|Power [mW]"),
    ],
)
def test_a_value_is_known_by_many_headers(log, key, expected, headers):
    for header in headers.split("|"):
        path = log(f"Date;{header}", "2026-01-13;20", "2026-01-14;20")
        assert values(path)[0] == {key: pytest.approx(expected)}, header


@pytest.mark.parametrize(
    ("key", "expected", "headers"),
    [
        ("temperature_c", 20, "Temp (°C)|temperature_c|Winding Temp [C]|T (°C)|Temperatur °C"),
        ("temperature_c", 20, "Stator RTD (degC)|Temp. (ºC)|Temp C|Temperature (℃)|Temp (deg C)"),
        ("temperature_c", -20 / 3, "Temperature (°F)|Temp_F"),
        ("load_pct", 20, "Load (%)|load_pct|Load %|Load [%]|Generator load, %|Last (%)"),
        ("humidity_pct", 20, "Humidity (%)|humidity_pct|RH (%)|Rel. humidity [%RH]|Humidity|RH%"),
        ("gas_pressure_kpa", 20, "gas_pressure_kpa|H2 pressure (kPa)|Gas Pressure [kPa]"),
        ("gas_pressure_kpa", 2000, "SF6 pressure (bar)|Druck (bar)"),
        ("voltage_rms_kv", 20, "Voltage (kV)|voltage_rms_kv|U [kV]|Urms (kV)|Stator voltage kV"),
        ("frequency_hz", 20, "Frequency (Hz)|frequency_hz|f [Hz]"),
        ("duration_s", 20, "Duration (s)|duration_s"),
    ],
)
def test_a_condition_is_known_by_many_headers(log, key, expected, headers):
    for header in headers.split("|"):
        path = log(f"Date;Qm+ (mV);{header}", "2026-01-13;5;20", "2026-01-14;5;20")
        assert values(path)[0] == {"qm_pos": 5, key: pytest.approx(expected)}, header


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("Load (MW)", "--rated-load"),
        ("Active power (MW)", "--rated-load"),
        ("Power (MW)", "--rated-load"),
        ("Temperature", "add it to the header"),
        ("Pulse count", "--duration"),
        ("Level", "--q-unit"),
        ("NQN", "no polarity"),
        ("Qm+ alarm (mV)", "not used"),
        ("Vibration (mm/s)", "not used"),
    ],
)
def test_a_number_that_cannot_be_used_is_noted(log, caplog, header, words):
    assert values(log(f"Date,Qm+ (mV),{header}", "2026-01-13,5,20")) == [{"qm_pos": 5}]
    assert any(header in note and words in note for note in caplog.messages)


def test_words_under_a_header_like_ours_are_left(log):
    path = log("Date,Qm+ (mV),Level,PD type,Qm+ comment", "2026-01-13,5,low,slot,new")
    assert values(path) == [{"qm_pos": 5}]


def test_options_complete_a_log(log):
    path = log("Date,Peak,Pulse count,Load (MW)", "2026-01-13,20,600,150")
    assert "--q-unit" in refusal(path)
    assert values(path, q_unit="dBmV", duration_s=60, rated_load=200) == [
        {"duration_s": 60, "q_max": 10, "rate_hz": 10, "load_pct": 75}
    ]
    assert "--duration" in refusal(log("Date,Pulse count", "2026-01-13,600"))
    assert "dBm, dBmV or dBuV" in refusal(log("Date,Peak (dB)", "2026-01-13,20"), q_unit="mV")


def test_a_temperature_shows_that_a_point_is_decimal(log):
    path = log("Date;Qm+ (mV);Temp (°C)", "2026-01-13;120.125;61.250")
    assert values(path) == [{"qm_pos": 120.125, "temperature_c": 61.25}]
    assert "--decimal" in refusal(log("Date;Qm+ (mV)", "2026-01-13;120.125"))


def test_the_insulations_temperature_beats_the_rooms(log, caplog):
    path = log("Date,Ambient temp (°C),Qm+ (mV),Winding temp (°C)", "2026-01-13,20,5,90")
    assert values(path) == [{"qm_pos": 5, "temperature_c": 90}]
    assert "'Ambient temp (°C)' is not used" in caplog.text


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date", ("13/01/2026", "14/01/2026")),
        ("Date", ("1/13/2026", "1/14/2026 0:00")),
        ("Date", ("1/13/26 12:00:00 AM", "1/14/26")),
        ("Date", ("13-Jan-2026", "14-Jan-2026")),
        ("Date", ("January 13, 2026", "Wed, January 14th, 2026")),
        ("Date", ("13 January 2026", "14 January 2026 00:00:00")),
        ("Date", ("Tues, 13 Jan 2026", "Wednesday 14 Jan 2026")),
        ("Timestamp", ("46035", "46036")),
        ("Date", ("20260113", "20260114")),
        ("Date", ("46035", "46036.0")),
        ("Datum", ("13.1.2026 00:00", "14.1.2026")),
        ("日期", ("2026年1月13日", "2026年1月14日")),
        ("Timestamp", ("2026-01-13T01:00:00+01:00", "2026-01-14T02:00+02:00")),
        ("Timestamp", ("1768262400", "1768348800")),
        ("time", ("1768262400000", "1768348800000")),
        ("Date/Time", ("2026/01/13 00:00:00.000", "2026/01/14 00:00:00.000")),
        ("Measured", ("2026-01-13 00:00:00 UTC", "2026-01-14 00:00:00 UTC")),
        ("Date;Time", ("13.01.2026;00:00", "14.01.2026;00:00:00")),
        ("Time;Date", ("12:00 AM;01/13/2026", "12:00 AM;01/14/2026")),
    ],
)
def test_dates_as_people_write_them(log, header, cells):
    path = log(f"{header};Qm+ (mV)", *(f"{cell};5" for cell in cells))
    assert [one["time"] for one in documents(path)] == [FIRST, SECOND]


def test_hours_of_a_test_count_from_its_start(log):
    path = log("Time (h),Qm+ (pC)", "0,5", "24,6")
    assert [one["time"] for one in documents(path, start=FIRST)] == [FIRST, SECOND]


def test_the_order_of_day_and_month_is_never_guessed(log):
    path = log("Date,Qm+ (mV)", "01/02/2026,5", "01/03/2026,6")
    assert "--date-order" in refusal(path)
    assert documents(path, date_order="dmy")[1]["time"] == "2026-03-01T00:00:00Z"


@pytest.mark.parametrize("order", [1, -1])
def test_the_hour_that_summer_time_repeats_is_read_twice(log, order):
    rows = [f"2026-10-25 0{hour}:30,{at}" for at, hour in enumerate((1, 2, 2, 3), 1)]
    found = documents(log("Date,Qm+ (mV)", *rows[::order]), time_zone="Europe/Berlin")
    assert [(one["time"][11:16], one["qm_pos"]) for one in found] == [
        ("23:30", 1),
        ("00:30", 2),
        ("01:30", 3),
        ("02:30", 4),
    ]


TWO_PHASES = [("gen-A", 1, 2, 60), ("gen-B", 3, 4, 60)]


@pytest.mark.parametrize(
    "lines",
    [
        ("Date,Phase,Qm+ (mV),Qm- (mV),T (°C)", "@,A,1,2,60", "@,B,3,4,60"),
        ("Date,Machine,Phase,Qm+ (mV),Qm- (mV),T (°C)", "@,gen,B,3,-4,60", "@,gen,A,1,-2,60"),
        ("Date,Asset,Unit,qm_pos,qm_neg,temperature_c", "@,gen-A,mV,1,2,60", "@,gen-B,mV,3,4,60"),
        ("Date,A Qm+ (mV),A Qm- (mV),B Qm+ (mV),B Qm- (mV),Winding T (°C)", "@,1,2,3,4,60"),
        ("Date,Phase A +Qm mV,Phase A -Qm mV,Phase B +Qm mV,Phase B -Qm mV,T_C", "@,1,2,3,4,60"),
        ("Date,A-Qm+ [mV],A-Qm- [mV],B-Qm+ [mV],B-Qm- [mV],Temp [°C]", "@,1,2,3,4,60"),
        ("Date,Qm+ (mV) A,Qm- (mV) A,Qm+ (mV) B,Qm- (mV) B,Temp (°C)", "@,1,2,3,4,60"),
        ("Date,Qm+_A_mV,Qm-_A_mV,Qm+_B_mV,Qm-_B_mV,Temp_A_C,Temp_B_C", "@,1,2,3,4,60,60"),
        ("Date,Qm+ A,Qm- A,Qm+ B,Qm- B,Temp", ",mV,mV,mV,mV,°C", "@,1,2,3,4,60"),
        (",Phase A,,Phase B,,", "Date,Qm+ (mV),Qm- (mV),Qm+ (mV),Qm- (mV),T (°C)", "@,1,2,3,4,60"),
        (
            "Date,Phase,Polarity,Qm (mV),T (°C)",
            *("@,A,+,1,60", "@,A,-,2,60", "@,B,pos,3,60", "@,B,neg,4,60"),
        ),
        (
            "Timestamp,Tag,Value,Unit",
            *("@,A.Qm+,1,mV", "@,A.Qm-,2,mV", "@,B.Qm+,3,mV", "@,B.Qm-,4,mV", "@,Temp,60,°C"),
        ),
    ],
    ids=range(12),
)
def test_every_layout_gives_the_same_readings(log, lines):
    found = messages(log(*(line.replace("@", "2026-01-13") for line in lines)))
    assert [(one.asset, one.qm_pos, one.qm_neg, one.temperature_c) for one in found] == TWO_PHASES
    assert {one.q_unit for one in found} == {"mV"}


@pytest.mark.parametrize("phases", ["A B C", "U V W", "L1 L2 L3", "R Y B", "gen-1 gen-2 gen-3"])
@pytest.mark.parametrize("form", ["{} Qm+", "Qm+ {}", "Qm+ ({})", "Qm-{}", "{}_Peak"])
def test_a_phase_is_neither_a_unit_nor_a_sign(log, phases, form):
    header = ",".join(form.format(phase) for phase in phases.split())
    found = messages(log(f"Date,{header}", "2026-01-13,1,2,3"), q_unit="mV")
    assert {one.asset: one.qm_pos or one.q_max for one in found} == {
        f"gen-{phase.removeprefix('gen-')}": size for size, phase in enumerate(phases.split(), 1)
    }


def test_assets_are_never_mixed_in_silence(log, caplog):
    path = log("Date,Kit,Qm+ (mV)", "2026-01-13,G1,5", "2026-01-13,G2,50")
    assert "--asset-column" in refusal(path)
    assert [one.asset for one in messages(path, asset_column="Kit")] == ["G1", "G2"]
    messages(log("Date,Kit,Qm+ (mV)", *(f"2026-01-1{day},G{day % 2},5" for day in range(6))))
    assert "'Kit' tells assets apart" in caplog.text
    assert "both 'Qm+ (mV)'" in refusal(log("Date,Qm+ (mV),Qm+ (mV)", "2026-01-13,5,6"))


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("Status", "OK|Alarm||Overrange|Invalid", {}),
        ("Quality", "Good|good|Good|Bad|Uncertain", {}),
        ("Valid", "1|true|yes|0|FALSE", {}),
        ("Error", "0||no|1|17", {}),
        ("Status", "0|4|0|1|255", {"valid_status": "0, 4"}),
    ],
)
def test_a_status_marks_readings_invalid(log, header, cells, options):
    rows = (f"2026-01-1{day},5,{cell}" for day, cell in enumerate(cells.split("|")))
    found = messages(log(f"Date,Qm+ (mV),{header}", *rows), **options)
    assert [one.valid for one in found] == [True, True, True, False, False]


def test_each_phase_may_have_its_own_status_and_temperature(log):
    header = ",".join(f"{at} (pC),{at} Winding Temp (°C),{at} Status" for at in ("L1", "L2"))
    found = messages(log(f"Date,Motor (°C),{header}", "2026-01-13,7,1,60,OK,2,1e30,Fault"))
    assert [(one.asset, one.q_max, one.temperature_c, one.valid) for one in found] == [
        ("gen-L1", 1, 60, True),
        ("gen-L2", 2, None, False),
    ]


def test_conditions_alone_are_a_log_if_they_are_named_or_name_an_asset(log, tmp_path):
    weather = log("Date,Temperature (°C)", "2026-01-13,5", name="weather.csv")
    log("Date,Unit,Load (%)", "2026-01-13,G1,80", name="scada.csv")
    assert [(one.asset, one.load_pct) for one in messages(tmp_path)] == [("G1", 80)]
    assert [one.temperature_c for one in messages(weather)] == [5]


def test_a_status_code_is_not_guessed(log, caplog):
    (one,) = messages(log("Date,Qm+ (mV),Status", "2026-01-13,5,3"))
    assert one.valid
    assert "--valid-status" in caplog.text


def test_a_row_gives_what_it_has(log, caplog):
    cells = ("N/A,N/A", "5,---", "I/O Timeout,80", "-9999,65535", "6,70")
    rows = (f"2026-01-1{day},{row}" for day, row in enumerate(cells))
    found = messages(log("Date,Qm+ (mV),Load (%)", *rows))
    assert [(type(one), one.load_pct) for one in found] == [
        (Reading, None),
        (Conditions, 80),
        (Reading, 70),
    ]
    assert "-9999 in 'Qm+ (mV)' is taken for a missing value" in caplog.text


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2026-01-14,high,5", "not a number"),
        ("2026-01-14,5,900", "outside"),
        ("soon,5,5", "time"),
        ("2700-01-01,5,5", "2261"),
    ],
)
def test_a_bad_cell_is_refused_with_its_line(log, row, words):
    text = refusal(log("Date,Qm+ (mV),Load (%)", "2026-01-13,5,5", row, "2026-01-15,5,5"))
    assert "line 3" in text
    assert words in text


@pytest.mark.parametrize(
    "lines",
    [
        ("timestamp,Peak (mV)", "2026-01-13 00:00:00.0025,5", "2026-01-13 00:00:00.0125,6"),
        ("timestamp,q_pC,phase_deg", "2026-01-13 00:00:00,5,45", "2026-01-13 00:01:00,6,225"),
        ("timestamp,q_pC,phase", "2026-01-13 00:00:00,5,45", "2026-01-13 00:01:00,6,225"),
        ("time_s,Qmax (pC)", "0.0025,5", "0.0125,6"),
        ("time_s,Peak (mV)", "1,5", "3,6"),
    ],
)
def test_a_pulse_table_stays_one(log, lines):
    assert {type(one) for one in messages(log(*lines), frequency_hz=50)} == {Acquisition}


@pytest.mark.parametrize("order", [1, -1])
def test_a_long_log_comes_in_order_of_time_across_blocks(log, monkeypatch, order):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 3000)
    start = date(2026, 1, 13)
    rows = [
        f"{start + timedelta(days=day):%d/%m/%Y},Qm{sign} (mV),{day}"
        for day in range(350)
        for sign in "+-"
    ]
    found = messages(log("Date,Parameter,Value", *rows[::order]))
    assert [(one.qm_pos, one.qm_neg) for one in found] == [(day, day) for day in range(350)]
    assert found[-1].time_ns == datetime(2026, 12, 28, tzinfo=UTC).timestamp() * 10**9


def test_a_row_without_magnitudes_keeps_the_logs_unit(log):
    path = log("Date,Tag,Value", "2026-01-13,NQN+,5", "2026-01-14,Qm+ (mV),6")
    assert [one.q_unit for one in messages(path)] == ["mV", "mV"]


def test_parquet_has_dates_and_nulls_of_its_own(tmp_path):
    days = [date(2026, 1, 13), date(2026, 1, 14)]
    columns = {"Date": days, "Qm+ (mV)": [5.0, None], "NQN+": [1, 2], "valid": [True, False]}
    pl.DataFrame(columns).write_parquet(tmp_path / "a.parquet")
    assert values(tmp_path / "a.parquet") == [
        {"qm_pos": 5, "nqn_pos": 1},
        {"nqn_pos": 2, "valid": False},
    ]


def test_a_workbook_has_dates_and_clock_times_of_its_own(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["PD trend of generator 1"])
    book.active.append(["Date", "Time", "Qm+ (mV)", "Load (%)"])
    book.active.append([date(2026, 1, 13), time(0, 0), 5.5, None])
    book.active.append([date(2026, 1, 13), time(8, 30), 6, 80])
    book.save(tmp_path / "a.xlsx")
    found = documents(tmp_path / "a.xlsx")
    assert [(one["time"], one["qm_pos"]) for one in found] == [
        (FIRST, 5.5),
        ("2026-01-13T08:30:00Z", 6),
    ]


def test_numbered_logs_are_not_parts_of_a_capture(log, tmp_path):
    for number in (1, 2):
        log("Date,Qm+ (mV)", f"2026-01-1{number},5", name=f"log_{number}.csv")
    assert [one.asset for one in open_recordings(tmp_path)] == ["log_1", "log_2"]


@pytest.mark.parametrize("name", ["a.csv", "a.jsonl", "a.msgpack.gz"])
def test_what_is_written_is_read_back(tmp_path, name):
    sizes = {"qm_pos": 1.125, "qm_neg": 2, "q_max": 3, "discharge_current": 4, "power_w": 5e-7}
    rates = {"nqn_pos": 6, "nqn_neg": 7, "rate_pos_hz": 8, "rate_neg_hz": 9, "rate_hz": 17}
    running = {"voltage_rms_kv": 11, "temperature_c": 60, "load_pct": 80, "humidity_pct": 40}
    written = [
        Reading(asset="a, b", time_ns=10**18, q_unit="mV", **sizes, **rates, **running),
        Reading(asset="c", time_ns=10**18, q_unit="pC", q_max=1, valid=False, simulated=True),
        Conditions(asset="c", time_ns=10**18 + 10**9, gas_pressure_kpa=300),
        Reading(asset="c", time_ns=10**18 + 2 * 10**9, rate_hz=1, duration_s=5, frequency_hz=60),
    ]
    write_recording(tmp_path / name, written)
    assert messages(tmp_path / name) == written


@pytest.mark.parametrize(
    "header", ["Partial Discharge (pC)", "Discharges [pC]", "Teilentladung (pC)", "Cable end (pC)"]
)
def test_a_charge_is_of_discharges_whatever_it_is_called(log, header):
    path = log(f"Date,{header},Noise (pC),Oil temp (C)", "2026-01-13,5,1,60", "2026-01-14,6,1,61")
    assert values(path) == [{"q_max": 5, "temperature_c": 60}, {"q_max": 6, "temperature_c": 61}]


def test_a_log_with_no_known_discharges_says_so(log, caplog):
    path = log("Date,Signal (mV),Temp (°C)", "2026-01-13,5,60", "2026-01-14,6,61")
    assert {type(one) for one in messages(path)} == {Conditions}
    assert "no column of discharges was found" in caplog.text
    assert "--q-column" in caplog.text
    assert [one.q_max for one in messages(path, q_column="Signal")] == [5, 6]
    alone = log("Date,Signal (mV)", "2026-01-13,5", "2026-01-14,6")
    assert "--q-column" in refusal(alone, frequency_hz=50)


@pytest.mark.parametrize("cell", ["#DIV/0!", "#NAME?", "#WERT!", "#¡DIV/0!", "####", "Err:502"])
def test_a_spreadsheets_error_is_a_missing_value(log, caplog, cell):
    path = log("Qm+ (mV),Date,Load (%)", f"{cell},2026-01-13,80", f"5,2026-01-14,{cell}")
    assert values(path) == [{"load_pct": 80}, {"qm_pos": 5}]
    assert "is taken for no value" in caplog.text


def test_the_order_of_day_and_month_holds_for_the_whole_file(log, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 100)
    days = [date(2026, 1, 13) + timedelta(days=day) for day in range(300)]
    found = documents(log("Date,Qm+ (mV)", *(f"{day:%m/%d/%Y},5" for day in days)))
    assert [one["time"][:10] for one in found] == [str(day) for day in days]


def test_thousands_far_down_a_log_with_decimal_commas_stay_thousands(log):
    days = [date(2026, 1, 13) + timedelta(days=day) for day in range(300)]
    rows = [f"{day:%d.%m.%Y};{'1.234' if day == days[-1] else '5,5'}" for day in days]
    assert [one.qm_pos for one in messages(log("Date;Qm+ (mV)", *rows))][-2:] == [5.5, 1234]


def test_a_meter_that_reports_several_times_a_second_gives_a_log(log):
    path = log("Time (s),Voltage (kV),Qmax (pC)", *(f"{0.3 * at:.1f},{at},5" for at in range(20)))
    assert [one.voltage_rms_kv for one in messages(path)] == [*range(20)]


@pytest.mark.parametrize(
    ("levels", "note"),
    [
        ("5,5,5,,,,,", "q_max of gen has no value after 2026-01-12T00:00:00Z"),
        ("5,5,5,Bad,N/A,-9999,,", "q_max of gen has no value after 2026-01-12T00:00:00Z"),
        (",,,,,,,", "the columns of discharges are empty for gen"),
        ("5,,,5,,,5,", None),
    ],
)
def test_discharges_that_go_blank_while_the_log_goes_on_are_noted(log, caplog, levels, note):
    rows = (f"2026-01-1{day},{level},80" for day, level in enumerate(levels.split(",")))
    messages(log("Date,Qmax (pC),Load (%)", *rows))
    assert note in caplog.text if note else "check the sensor" not in caplog.text


def test_a_log_with_no_rows_says_so(log):
    assert "no rows" in refusal(log("Date,Qm+ (mV),Qm- (mV),Load (%)"))


def test_rows_that_an_overlapping_export_repeats_are_joined_and_stay_repeats(log):
    day = ["2026-01-13,5,,", "2026-01-13,,6,", "2026-01-13,,,80"]
    path = log("Date,Qm+ (mV),Qm- (mV),Load (%)", *day, *day, "2026-01-14,,,70", "2026-01-14,,,70")
    assert values(path) == [{"qm_pos": 5, "qm_neg": 6, "load_pct": 80}] * 2 + [{"load_pct": 70}]


def test_tags_at_their_own_times_are_joined_where_the_times_agree(log):
    rows = ["13,Qm+,1,Good", "14,Qm+,2,Good", "14,Qm-,3,Bad", "15,Qm-,4,Good", "15,Load,9,Bad"]
    path = log("Date,Tag,Value,Quality", *(f"2026-01-{row}" for row in rows))
    assert values(path, q_unit="mV") == [
        {"qm_pos": 1},
        {"qm_pos": 2, "qm_neg": 3, "valid": False},
        {"qm_neg": 4},
    ]
