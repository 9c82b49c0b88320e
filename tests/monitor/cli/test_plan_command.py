"""`pdlife plan`."""

import pytest


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--service 10 --test 20 --life 4096", {"acceleration_factor": 512, "test_time": 8}),
        ("--service 10 --test 20 --frequency-ratio 3", {"acceleration_factor": 1536}),
        ("--frequency-ratio 9 --frequency-exponent 0.5", {"acceleration_factor": 3}),
        ("--service 30 --ramp 60:100", {"ramp_service_time": 5120}),
        ("--service 30 --step 30:8 --step 60:1", {"steps_service_time": 520}),
        ("--used 0.5", {"remaining_breakdown_share": 0.5**0.1}),
    ],
)
def test_plans(pdlife, options, expected):
    found = pdlife("plan", "--exponent", "9", *options.split(), "--json").json
    assert found.pop("mechanisms") == ["discharge in a void", "treeing"]
    assert found == pytest.approx(expected)


def test_a_plan_for_people(pdlife):
    out = pdlife("plan", "--exponent", "15", "--service", "10", "--test", "15").out
    assert "437.9" in out
    assert "void-free" in out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--exponent 0", "--exponent: should be greater than 0"),
        ("--exponent nine", "--exponent: should be a valid number, not 'nine'"),
        ("--exponent 9 --test 20", "give --service"),
        ("--exponent 9 --used 50", "from 0 to 1"),
        ("--exponent 9 --service 1 --ramp 60", "such as 30:60"),
        ("--exponent 900 --service 1 --test 1000", "out of range"),
        ("--exponent 900 --service 1000 --test 1 --life 5", "out of range"),
    ],
)
def test_bad_plans(pdlife, options, message):
    outcome = pdlife("plan", *options.split())
    assert (outcome.code, message in outcome.err) == (2, True), outcome.err
