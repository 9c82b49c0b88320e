import pytest

from tests.support.sites import reading, served
from tests.support.stores import configured, fill


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    """`P10` and `feeder` have an alert, so they are more urgent than `P1`."""
    folder = tmp_path_factory.mktemp("search")
    levels = {"P1": 5, "P10": 500, "feeder": 900}
    settings = {"*": {"alerts": {"qm_warning": 100.0}}, "feeder": {"equipment": "P1", "phase": "W"}}
    rows = [reading(1440 * day, name, qm_pos=qm) for day in range(2) for name, qm in levels.items()]
    fill(folder, rows, configured(assets=settings))
    with served(folder) as client:
        yield lambda search: [
            each["asset"] for each in client.get("/api/assets", params={"search": search}).json()
        ]


def test_the_exact_name_comes_before_other_names_and_those_before_other_words(found):
    assert found(" p1 ") == ["P1", "P10", "feeder"]


@pytest.mark.parametrize(
    ("search", "names"),
    [("PD level", {"P10", "feeder"}), ("phase W", {"feeder"}), ("Unknown", {"P1"}), ("%", set())],
)
def test_the_words_of_the_list_are_found(found, search, names):
    assert set(found(search)) == names
