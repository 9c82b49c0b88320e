import pytest

from monitor.features import extract
from tests.support.captures import assert_holds, capture, messages, refusal, write_column_files

PULSES = capture(frequency_hz=60)


@pytest.fixture
def amplitudes(tmp_path):
    return write_column_files(tmp_path / "run 1.5 kV", PULSES, frequency_hz=60)


@pytest.mark.parametrize("tag", ["A", "P", "Ti", "SG"])
def test_any_file_gives_the_set(amplitudes, tag):
    windows = messages(amplitudes.with_name(f"run 1.5 kV-{tag}.txt"))
    assert_holds(windows, PULSES)
    assert (windows[0].asset, windows[0].q_unit, windows[0].frequency_hz) == (
        "run 1.5 kV",
        "mV",
        60,
    )


def test_a_set_saved_on_a_german_windows(amplitudes):
    for path in amplitudes.parent.iterdir():
        path.write_text(path.read_text().replace(".", ","), encoding="utf-16")
    assert_holds(messages(amplitudes), PULSES)


@pytest.mark.parametrize(("tag", "word"), [("A", "amplitude"), ("P", "phase")])
def test_swapped_files_are_named(amplitudes, tag, word):
    one, other = (amplitudes.with_name(f"run 1.5 kV-{end}.txt") for end in (tag, "Ti"))
    first, second = one.read_text(), other.read_text()
    one.write_text(second)
    other.write_text(first)
    assert f"the {word} and time files are swapped" in refusal(amplitudes)


def test_a_damaged_set_is_refused(amplitudes):
    amplitudes.write_text("1\t2\n")
    assert "-A.txt has 2, -P.txt has 300" in refusal(amplitudes)
    amplitudes.write_text("1\tx\n")
    assert "value 2: 'x' is not a number" in refusal(amplitudes)
    amplitudes.unlink()
    assert "lacks run 1.5 kV-A.txt" in refusal(amplitudes.parent)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("*Corona*Ch1*", (2000, 135, 112.412, 35.6386, 1.7631)),
        ("*Corona*Ch2*", (1998, 564, 949.000, 286.082, 1.6537)),
        ("*Motor*Ch1*", (2000, 1831, 81.015, 6.2536, 1.5145)),
    ],
)
def test_measured_sets_give_the_reference_values(external_data, name, expected):
    (one,) = map(extract, messages((external_data / "lab-pulses").glob(name)))
    found = (one.pulses, one.pulses_neg, one.q_max, one.q_scale, one.q_shape)
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", ["*Corona*Ch3*", "*Motor*Ch3*"])
def test_the_measured_sets_that_were_saved_swapped(external_data, name):
    files = (external_data / "lab-pulses").glob(name)
    assert "the amplitude and time files are swapped" in refusal(files)
