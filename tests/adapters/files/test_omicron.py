import numpy as np
import pytest

from adapters.files import omicron
from tests.support.captures import (
    ac_block,
    assert_holds,
    capture,
    joined,
    messages,
    refusal,
    write_omicron,
)

PULSES = capture()


@pytest.fixture
def stem(tmp_path):
    return tmp_path / "unit 1.1"


def member(stem, tag):
    return stem.with_name(f"{stem.name}.{tag}")


@pytest.mark.parametrize("tag", ["PD", "PH", "AC", "TM", None])
def test_any_file_of_a_set_or_its_folder_gives_the_set(stem, tag):
    write_omicron(stem, PULSES)
    windows = messages(member(stem, tag) if tag else stem.parent)
    assert_holds(windows, PULSES)
    assert joined(windows, "v_kv") == pytest.approx(PULSES.v_kv, abs=1e-3)
    assert [(one.asset, one.duration_s) for one in windows[1:]] == [(stem.name, 10), (stem.name, 5)]
    assert (windows[0].frequency_hz, windows[0].voltage_rms_kv) == pytest.approx((50, 30))


def test_the_voltage_has_every_harmonic_of_the_last_block_with_any(stem):
    pulses = capture(40, span_s=1)
    blocks = [(0.0, [3e3 + 4e3j, 0, 500 - 200j], 50, 100.0), (0.3, [], 50, 7.0)]
    blocks += [(0.6, [-2e3j], 49.5, np.nan), (0.9, [1e3, 1e2j], 50.5, -50.0)]
    path = write_omicron(stem, pulses, "PD PH")
    member(stem, "AC").write_bytes(b"".join(ac_block(*block) for block in blocks))

    def voltage_kv(t):
        t0, harmonics, f, dc = [block for block in blocks if block[1] and block[0] < t][-1]
        angles = 2 * np.pi * f * (t - t0) * np.arange(1, len(harmonics) + 1)
        waves = np.real(harmonics) @ np.cos(angles) - np.imag(harmonics) @ np.sin(angles)
        return (np.nan_to_num(dc) + waves) / 1000

    assert messages(path)[0].v_kv == pytest.approx([voltage_kv(t) for t in pulses.time_s])


def test_an_older_sets_samples_are_used_once_their_unit_is_given(stem, caplog):
    pulses = capture(50, span_s=2)
    path = write_omicron(stem, pulses, "Q PH V", span_s=2)
    assert messages(path)[0].v_kv is None
    assert "--v-unit" in caplog.text
    (one,) = messages(path, v_unit="V")
    assert one.v_kv == pytest.approx(pulses.v_kv, abs=0.005)
    assert (one.voltage_rms_kv, one.duration_s) == pytest.approx((30, 2), rel=1e-4)


@pytest.mark.parametrize(
    ("members", "options"), [("PD TM", {}), ("PD AC", {}), ("PD", {"frequency_hz": 50})]
)
def test_without_a_phase_file_the_phases_are_rebuilt(stem, members, options):
    assert_holds(messages(write_omicron(stem, PULSES, members), **options), PULSES)


def test_coulombs_are_a_stated_guess_and_volts_need_their_unit(stem, caplog):
    messages(write_omicron(stem, PULSES))
    assert "taken as coulombs" in caplog.text
    path = write_omicron(stem, PULSES._replace(q_pc=PULSES.q_pc * 1e9))
    assert "--q-unit V" in refusal(path)
    assert_holds(messages(path, q_unit="V"), PULSES)


@pytest.mark.parametrize(
    ("pulses_s", "voltage_s", "durations_s"),
    [(2, 2.4, [2]), (10, 10.6, [10]), (20, 20.6, [10, 10]), (2, 6.1, [6]), (12, 30.4, [10] * 3)],
)
def test_the_voltage_shows_a_quiet_end_but_makes_no_sliver(stem, pulses_s, voltage_s, durations_s):
    path = write_omicron(stem, capture(span_s=pulses_s), span_s=voltage_s)
    assert [one.duration_s for one in messages(path)] == durations_s


def test_an_exported_section_starts_where_its_voltage_does(stem):
    path = write_omicron(stem, PULSES._replace(time_s=PULSES.time_s + 600), "PD PH")
    member(stem, "AC").write_bytes(b"".join(map(ac_block, np.arange(600, 625, 0.3))))
    windows = messages(path)
    assert_holds(windows, PULSES)
    assert windows[0].time_ns == 600 * 10**9


@pytest.mark.parametrize(
    ("tag", "cut_bytes", "words"),
    [
        ("PD", 5, "unit 1.1.PD is truncated"),
        ("PD", 12, "299 pulses and unit 1.1.PH has 300"),
        ("PH", 3, "unit 1.1.PH is truncated"),
        ("PH", 80, "truncated or mismatched"),
        ("AC", 7, "ends inside a block"),
        ("AC", 41 * 30, "unit 1.1.AC ends before the last pulse"),
        ("TM", 1, "unit 1.1.TM is truncated"),
    ],
)
def test_a_truncated_set_is_named_as_such(stem, tag, cut_bytes, words):
    path = write_omicron(stem, PULSES)
    member(stem, tag).write_bytes(member(stem, tag).read_bytes()[:-cut_bytes])
    assert words in refusal(path)


def test_a_set_without_pulses_or_with_foreign_phases_is_refused(stem):
    assert "lacks its pulses" in refusal(write_omicron(stem, PULSES, "PH AC"))
    in_degrees = PULSES._replace(phase_deg=PULSES.phase_deg * 360)
    assert "outside 0 to 1" in refusal(write_omicron(stem, in_degrees))


def test_windows_are_cut_across_blocks(stem, monkeypatch):
    monkeypatch.setattr(omicron, "BLOCK_PULSES", 16)
    pulses = capture(span_s=95)
    pulses = pulses.where((pulses.time_s < 30) | (pulses.time_s > 62))
    windows = messages(write_omicron(stem, pulses, "PD PH AC", span_s=95))
    assert_holds(windows, pulses)
    assert joined(windows, "v_kv") == pytest.approx(pulses.v_kv, abs=1e-3)
