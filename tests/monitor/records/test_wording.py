import pytest

from monitor.records.wording import hours, life_text, number


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (None, "–"),
        (0, "0"),
        (0.012345, "0.0123"),
        (9.996, "10.0"),
        (-12345, "-12300"),
        (3e-7, "3e-07"),
    ],
)
def test_numbers_keep_three_digits(value, text):
    assert number(value) == text


def test_long_times_are_in_years_and_an_interval_has_one_unit():
    assert (hours(150), hours(87660)) == ("150 h", "10.0 years")
    assert life_text({"p05": 4383, "p50": 26298, "p95": 87660}) == "3.0 years (0.50 to 10)"
