import numpy as np
import pytest

from adapters.quantities.timestamps import parse_time
from monitor.pipeline.future import leaping


@pytest.mark.parametrize(
    ("last", "then", "refused"),
    [
        (2015, 2025, False),
        (2026, 2029, False),
        (2026, 2036, True),
        (2028, 2099, True),
        (2034, 2041, False),
    ],
)
def test_only_a_leap_past_today_that_no_simulation_explains_is_refused(last, then, refused):
    last_ns, then_ns, now_ns = (parse_time(f"{y}-01-01T00:00:00Z") for y in (last, then, 2026))
    assert leaping(np.array([then_ns]), last_ns, now_ns).tolist() == [refused]
