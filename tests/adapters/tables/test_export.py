import csv
from datetime import UTC, datetime

import openpyxl
import polars as pl
import pytest

from adapters.errors import InputError
from adapters.tables import open_export

ROWS = [
    {"asset": "007", "life": None, "basis": [], "n": 1, "on": True},
    {"asset": 'a,"ü"', "life": {"p50": -2.5}, "basis": ["x", "y"], "n": 1.5, "on": False},
]


def exported(path, rows):
    with open_export(path) as write:
        for row in rows:
            write([row] if isinstance(row, dict) else row)
    if path.suffix == ".parquet":
        return pl.read_parquet(path).to_dicts()
    if path.suffix == ".xlsx":
        header, *cells = [*openpyxl.load_workbook(path).active.iter_rows()] or [()]
        assert all(cell.data_type != "f" and not cell.hyperlink for row in cells for cell in row)
        return [
            {name.value: cell.value for name, cell in zip(header, row, strict=True)}
            for row in cells
        ]
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_parquet_keeps_types_and_flattens_groups(tmp_path):
    assert exported(tmp_path / "a.parquet", ROWS) == [
        {"asset": "007", "life.p50": None, "basis": "", "n": 1, "on": True},
        {"asset": 'a,"ü"', "life.p50": -2.5, "basis": "x y", "n": 1.5, "on": False},
    ]


def test_csv_leaves_nulls_empty_and_numbers_alone(tmp_path):
    assert exported(tmp_path / "a.csv", ROWS) == [
        {"asset": "'007", "life.p50": "", "basis": "", "n": "1.0", "on": "true"},
        {"asset": 'a,"ü"', "life.p50": "-2.5", "basis": "x y", "n": "1.5", "on": "false"},
    ]


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    at_risk = ["=1+1", "+A1", "-x", "@SUM(A1)", " =1", "1-2", "1E5", "MAR-1", "true", "'a"]
    safe = ["cell-1", "T1", "2026-01-01T00:00:00Z"]
    rows = exported(tmp_path / "a.csv", [{"asset": name} for name in at_risk + safe])
    assert [row["asset"] for row in rows] == [f"'{name}" for name in at_risk] + safe


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.parquet"])
def test_an_export_appears_whole_or_not_at_all(tmp_path, name):
    with pytest.raises(ZeroDivisionError):
        exported(tmp_path / name, ({"x": 1 / number} for number in (1, 0)))
    assert not [*tmp_path.iterdir()]
    assert exported(tmp_path / name, []) == []


@pytest.mark.parametrize(("name", "words"), [("a.xls", ".csv or .parquet"), ("no/a.csv", "folder")])
def test_a_bad_name_is_refused(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        exported(tmp_path / name, ROWS)


def test_a_workbook_keeps_text_as_text_and_times_as_times(tmp_path):
    names = ["=1+1", "{=A1}", "007", "https://example.org", "1-2"]
    frame = pl.DataFrame({"asset": names, "time": datetime(2026, 1, 1, tzinfo=UTC), "q": 1.5})
    assert exported(tmp_path / "a.xlsx", [frame]) == [
        {"asset": name, "time": datetime.fromisoformat("2026-01-01"), "q": 1.5} for name in names
    ]


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.parquet"])
def test_frames_give_what_their_rows_give_and_keep_their_place(tmp_path, name):
    frame = pl.DataFrame(ROWS)
    assert exported(tmp_path / name, [ROWS[1], frame, ROWS[0]]) == exported(
        tmp_path / name, [ROWS[1], *ROWS, ROWS[0]]
    )
