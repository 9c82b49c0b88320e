import pickle

import pytest
from pydantic import ValidationError

from adapters.files import ReadOptions, open_recordings
from adapters.files.asset_names import without_date
from adapters.messages import Conditions, Event
from adapters.quantities.timestamps import format_time
from tests.support.captures import CANONICAL, capture, messages, refusal, write_table

BY_FOLDER = "(?P<asset>[^/]+)/[^/]+$"


def captures(folder, form):
    for specimen in ("S1", "S2"):
        for day in (13, 14):
            path = folder / form.format(specimen=specimen, date=f"2026-01-{day}")
            path.parent.mkdir(exist_ok=True)
            write_table(path, CANONICAL, *capture(20, span_s=1))
    return folder


def events(path, **options):
    found = (one for one in messages(path, **options) if isinstance(one, Event))
    return [(one.asset, format_time(one.time_ns)[:16], one.event) for one in found]


@pytest.mark.parametrize("form", ["{specimen}/{date}.csv", "{specimen}_{date}.csv"])
def test_the_suggested_pattern_joins_a_specimens_captures(tmp_path, caplog, form):
    open_recordings(captures(tmp_path, form))
    pattern = caplog.text.split("--asset-pattern '")[1].split("'")[0]
    caplog.clear()
    assert [one.asset for one in messages(tmp_path, asset_pattern=pattern)] == ["S1", "S2"] * 2
    assert "--asset-pattern" not in caplog.text


def test_a_few_assets_with_a_capture_each_get_no_suggestion(tmp_path, caplog):
    for number in range(6):
        write_table(tmp_path / f"cell-{number}.csv", CANONICAL, *capture(20, span_s=1))
    assert len(open_recordings(tmp_path)) == 6
    assert not caplog.text


def test_a_pattern_sees_the_working_folder_and_holds_on_a_worker(tmp_path, monkeypatch):
    monkeypatch.chdir(captures(tmp_path, "{specimen}/{date}.csv") / "S2")
    sent = pickle.dumps(open_recordings(".", ReadOptions(asset_pattern=BY_FOLDER)))
    monkeypatch.chdir(tmp_path)
    assert [one.asset for piece in pickle.loads(sent) for one in piece] == ["S2", "S2"]


def test_a_pattern_that_cannot_work_is_refused(tmp_path):
    captures(tmp_path, "{specimen}/{date}.csv")
    assert "finds no asset" in refusal(tmp_path, asset_pattern="(?P<asset>X9)/")
    for pattern, words in (("S.", "group named asset"), ("(?P<asset>", "no regular expression")):
        with pytest.raises(ValidationError, match=words):
            ReadOptions(asset_pattern=pattern)


@pytest.mark.parametrize(
    ("stem", "name"),
    [
        ("gen-1_2026-01-13", "gen-1"),
        ("20260113T083000Z gen 1", "gen 1"),
        ("bay_2026-01-13_08-30-00_L1", "bay_L1"),
        ("gen (2026.01.13)", "gen"),
        ("motor-20159999", "motor-20159999"),
        ("2026-01-13", ""),
        ("gen-1_2026-01-13_08", "gen-1"),
        ("gen-1_2026011308", "gen-1"),
        ("gen-1_2026-01-13T0830", "gen-1"),
        ("gen 1 13.01.2026", "gen 1"),
        ("gen1_2026-01", "gen1"),
        ("bay_2026-01-13_01_L1", "bay_01_L1"),
        ("TX202601", "TX202601"),
    ],
)
def test_a_name_without_its_date(stem, name):
    assert without_date(stem) == name


ENDS = [("S1", "2026-01-15T06:00", "breakdown"), ("S2", "2026-01-16T00:00", "retired")]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("asset,time,event\nS2,2026-01-16T00:00Z,retired\nS1,2026-01-15T06:00Z,breakdown", 2),
        ("Specimen;Date;Time;Status\nS1;15.01.2026;06:00;Failed\nS2;16.01.2026;0:00;Censored", 2),
        ("Sample,Start,Breakdown\nS1,2026-01-13,2026-01-15 06:00\nS2,2026-01-13,", 1),
        ("Specimen,Breakdown voltage (kV),Time to breakdown (h)\nS1,30,54", 1),
        ("Specimen,Breakdown date,Breakdown time\nS1,2026-01-15,06:00", 1),
        ("Specimen,Voltage (kV),Hours to failure,Censored\nS1,30,54,0\nS2,30,72,1", 2),
        ("Specimen,Time [h],Failed\nS1,54,yes\nS2,72,no\nS3,5,yes", 2),
        ("Specimen,Start date,End date,Result\nS1,2026-01-13,2026-01-15 06:00,failed", 1),
    ],
    ids=range(8),
)
def test_events_come_as_a_table_beside_the_captures(tmp_path, text, count):
    (captures(tmp_path, "{specimen}/{date}.csv") / "ends.csv").write_text(text)
    assert events(tmp_path, asset_pattern=BY_FOLDER) == ENDS[:count]


def test_a_table_in_a_specimens_folder_needs_no_names(tmp_path):
    (captures(tmp_path, "{specimen}/{date}.csv") / "S1/end.csv").write_text(
        "time,event\n2026-01-15 06:00,breakdown"
    )
    assert events(tmp_path, asset_pattern=BY_FOLDER) == ENDS[:1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("asset,time,event\nS1,2026-01-15,breakdown\nS2,2026-01-15,exploded", "line 3"),
        ("Specimen,Breakdown date,Status\nS1,2026-01-15,7", "which is no event"),
        ("Specimen,Time [h],Status\nS1,54,failed", "together with the specimens' recordings"),
    ],
)
def test_events_are_never_guessed(tmp_path, text, words):
    (tmp_path / "ends.csv").write_text(text)
    assert words in refusal(tmp_path / "ends.csv")


@pytest.mark.parametrize(("header", "cells"), [("State", "Running Stopped"), ("Failure", "0 1")])
def test_an_operating_state_ends_no_life(tmp_path, header, cells):
    rows = (f"2026-01-1{day},G1,{cell},80" for day, cell in enumerate(cells.split()))
    (tmp_path / "scada.csv").write_text("\n".join([f"Date,Asset,{header},Load (%)", *rows]))
    assert [type(one) for one in messages(tmp_path)] == [Conditions] * 2
