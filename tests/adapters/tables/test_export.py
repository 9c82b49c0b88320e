import csv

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
            write(row)
    if path.suffix == ".parquet":
        return pl.read_parquet(path).to_dicts()
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_parquet_keeps_types_and_flattens_groups(tmp_path):
    assert exported(tmp_path / "a.parquet", ROWS) == [
        {"asset": "007", "life.p50": None, "basis": "", "n": 1, "on": True},
        {"asset": 'a,"ü"', "life.p50": -2.5, "basis": "x y", "n": 1.5, "on": False},
    ]


def test_csv_leaves_nulls_empty_and_numbers_alone(tmp_path):
    assert exported(tmp_path / "a.csv", ROWS) == [
        {"asset": "'007", "life.p50": "", "basis": "", "n": "1", "on": "true"},
        {"asset": 'a,"ü"', "life.p50": "-2.5", "basis": "x y", "n": "1.5", "on": "false"},
    ]


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    at_risk = ["=1+1", "+A1", "-x", "@SUM(A1)", " =1", "1-2", "1E5", "MAR-1", "true", "'a"]
    safe = ["cell-1", "T1", "2026-01-01T00:00:00Z"]
    rows = exported(tmp_path / "a.csv", [{"asset": name} for name in at_risk + safe])
    assert [row["asset"] for row in rows] == [f"'{name}" for name in at_risk] + safe


@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
def test_an_export_appears_whole_or_not_at_all(tmp_path, name):
    with pytest.raises(ZeroDivisionError):
        exported(tmp_path / name, ({"x": 1 / number} for number in (1, 0)))
    assert not [*tmp_path.iterdir()]
    assert exported(tmp_path / name, []) == []


@pytest.mark.parametrize(("name", "words"), [("a.xls", ".csv or .parquet"), ("no/a.csv", "folder")])
def test_a_bad_name_is_refused(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        exported(tmp_path / name, ROWS)
