import gzip

import pytest

from adapters.files import detector_xml, open_recordings
from adapters.quantities.timestamps import format_time
from tests.support.captures import messages, refusal

FIELDS = {
    "sweep_rate": 50,
    "date": "2025-03-04",
    "time": "05:06:07",
    "synchronized": "Yes",
    "times": "2.50 2.50 12.50",
    "sample": "400 900 650",
    "quantity": "7 3 4",
}


def pattern(**changes):
    fields = {name: text for name, text in (FIELDS | changes).items() if text is not None}
    return "".join(["<time>", *(f"<{k}>{text}</{k}>\n" for k, text in fields.items()), "</time>"])


@pytest.fixture
def saved(tmp_path):
    def save(content, name="bay.xml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "content",
    [
        pattern(),
        f'<?xml version="1.0" encoding="UTF-8"?>\r\n{pattern()}'.encode("utf-16"),
        gzip.compress(pattern(times="2,50\n2,50\n12,50").encode("utf-8-sig")),
    ],
    ids=range(3),
)
def test_cells_become_weighted_pulses(saved, content, caplog):
    (one,) = messages(saved(content))
    assert [*zip(one.phase_deg, one.q, one.weights, strict=True)] == [
        (45, 400, 7),
        (45, 900, 3),
        (225, 650, 4),
    ]
    assert (one.asset, format_time(one.time_ns)) == ("bay", "2025-03-04T05:06:07Z")
    assert (one.frequency_hz, one.duration_s, one.cell_deg) == (50, 10 / 50, None)
    assert "no duration" in caplog.text
    assert "no unit" in caplog.text


def test_options_give_what_the_file_lacks(saved, caplog):
    path = saved(pattern(date="2000-01-01", synchronized="No"), "bay 2024-05-06.xml")
    (one,) = messages(path, duration_s=10, q_unit="uV")
    assert (one.duration_s, one.q.max()) == (10, 0.9)
    assert format_time(one.time_ns) == "2024-05-06T00:00:00Z"
    assert "not synchronised" in caplog.text


def test_the_detectors_grid_gives_the_cells_area(saved):
    times = " ".join(f"{step * 20 / 300:.2f}" for step in range(300))
    sample = " ".join(f"{step % 40 * 62.5:.0f}" for step in range(300))
    (one,) = messages(saved(pattern(times=times, sample=sample, quantity="1 " * 300)))
    assert (one.cell_deg, one.cell_q) == (1.2, pytest.approx(62.5, abs=0.1))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (pattern()[:-20], "not whole, valid XML"),
        (pattern(quantity="7 3"), "<quantity> has 2"),
        (pattern(sample="400 nan 650"), "<sample>, value 2"),
        (pattern(sample=None), "no <sample>"),
        (pattern(sweep_rate=None), "--frequency"),
        (pattern(times="2 3 25"), "not within a cycle"),
        (pattern(quantity="7 -3 4"), "outside"),
        (pattern(date="</date><date>"), "comes twice"),
        ('<!DOCTYPE time [<!ENTITY a "7">]>' + pattern(quantity="&a; 3 4"), "DOCTYPE"),
        (pattern(system="<a>" * 100 + "</a>" * 100), "deeper than 16"),
        (pattern(system=" " * 3000), "larger than"),
    ],
    ids=range(11),
)
def test_a_bad_file_is_refused_with_its_cause(saved, monkeypatch, content, words):
    monkeypatch.setattr(detector_xml, "MAX_MESSAGE_BYTES", 2000)
    assert words in refusal(saved(content))


def test_other_xml_in_a_folder_is_skipped(saved, tmp_path):
    saved(pattern())
    saved("<?xml version='1.0'?><settings/>", "settings.xml")
    assert [one.asset for one in open_recordings(tmp_path)] == ["bay"]


def test_measured_patterns(external_data):
    patterns = {one.asset: one for one in messages(external_data / "patterns")}
    corona = patterns["corona-01"]
    assert (len(patterns), len(corona.q), corona.weights.sum()) == (28, 243, 3345)
    assert {round(360 / one.cell_deg) for one in patterns.values()} == {167, 250, 500}
