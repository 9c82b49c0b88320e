"""Other values for an asset and time that are known. The readings are invented."""

import pytest

from adapters.files import write_recording
from adapters.messages import Conditions
from monitor.pipeline import Counts
from tests.support import series
from tests.support.stores import at, conclusions, differences, features, fill, view

LIMIT = '[assets."*".alerts]\nqm_warning = 1000\n'


def log(path, values):
    path.parent.mkdir(exist_ok=True)
    rows = (f"P01,2025-03-{day:02d},{value}\n" for day, value in enumerate(values, 1))
    path.write_text("asset,time,q_max_mv\n" + "".join(rows))
    return path


@pytest.fixture
def replay(pdlife, tmp_path):
    def run(*arguments, store="store", settings=""):
        (config := tmp_path / "pdlife.toml").write_text(settings)
        return pdlife("replay", *arguments, "--store", tmp_path / store, "--config", config)

    return run


def test_two_boards_with_the_same_panel_stop_the_replay_before_it_stores(replay, tmp_path):
    files = log(tmp_path / "east/log.csv", [31, 32]), log(tmp_path / "west/log.csv", [31, 90])

    outcome = replay(*files)

    assert outcome.code == 2
    for part in (*map(str, files), "2025-03-02", "--asset-pattern", "--replace"):
        assert part in " ".join(outcome.err.split())
    assert view(tmp_path / "store", "assets") == []


def test_a_corrected_typo_is_a_conflict_until_it_replaces_the_stored_value(replay, tmp_path):
    right = [31, 35, 30, 33] * 5
    replay(log(tmp_path / "log.csv", [*right, 3300, 3400]), settings=LIMIT)
    assert view(tmp_path / "store", "alerts", active=True)
    corrected = log(tmp_path / "log.csv", [*right, 33, 34])
    replay(corrected, store="plain", settings=LIMIT)

    assert "in the store and in" in replay(corrected, settings=LIMIT).err
    assert replay(corrected, "--replace", settings=LIMIT).code == 0

    assert not differences(conclusions(tmp_path / "store"), conclusions(tmp_path / "plain"))


@pytest.mark.parametrize("setting", ["gate = { min_q = 80 }", 'polarity = "inverted"'])
def test_other_settings_make_no_conflict_and_apply_with_replace(replay, tmp_path, setting):
    write_recording(recording := tmp_path / "a.msgpack", series.pulses(range(20), positive=100))
    settings = f'[assets."*"]\n{setting}\n'
    replay(recording)
    replay(recording, store="plain", settings=settings)

    assert "20 repeats" in replay(recording, settings=settings).err
    assert differences(conclusions(tmp_path / "store"), conclusions(tmp_path / "plain"))
    assert replay(recording, "--replace", settings=settings).code == 0

    assert not differences(conclusions(tmp_path / "store"), conclusions(tmp_path / "plain"))


def test_a_daemon_sets_a_conflict_aside_and_keeps_the_rest(tmp_path):
    def load(value):
        return Conditions(asset="cell-1", time_ns=at(0), load_pct=value)

    fill(tmp_path, [features(0), load(50)])

    daemon = fill(tmp_path, [features(0, qm_pos=900.0), load(70), load(50), features(1)])

    assert daemon.counts == Counts(accepted=1, repeats=1, rejected=2)
    assert all("other values" in reject["reason"] for reject in view(tmp_path, "rejects"))
    rows = conclusions(tmp_path)["rows"]["cell-1"]
    assert [(each.qm_pos, each.load_pct) for each, _ in rows] == [(400, 50)] * 2
