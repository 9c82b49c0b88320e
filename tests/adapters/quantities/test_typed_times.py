import pytest

from adapters.errors import InputError
from adapters.quantities.timestamps import format_time, parse_end, parse_typed


@pytest.mark.parametrize(
    ("text", "start", "end"),
    [
        ("2026-03-05", "2026-03-05T00:00:00Z", "2026-03-05T23:59:59.999999999Z"),
        ("2026-03-05 14:30", "2026-03-05T14:30:00Z", "2026-03-05T14:30:00Z"),
        ("2026-03-05T00:00+01:00", "2026-03-04T23:00:00Z", "2026-03-04T23:00:00Z"),
    ],
)
def test_a_typed_time_is_utc_and_a_last_day_is_included(text, start, end):
    assert (format_time(parse_typed(text)), format_time(parse_end(text))) == (start, end)


@pytest.mark.parametrize("text", ["05/03/2026", "2026-02-30", "1969-01-01", ""])
def test_a_typed_time_in_doubt_is_refused(text):
    with pytest.raises(InputError, match="time"):
        parse_end(text)
