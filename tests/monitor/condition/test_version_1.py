"""States that release 1.0.0 wrote go on under today's indicators."""

import gzip
import json
from pathlib import Path

import pytest
from monitor.condition.state import decode_asset
from monitor.condition.step import step
from msgspec.structs import replace

from adapters.files import read
from adapters.messages import Acquisition
from adapters.quantities.timestamps import NS_PER_H
from monitor.condition.life.class_model import ClassModel
from monitor.config.loading import load_config
from monitor.features import extract_message
from monitor.lab.bundled import replay_data
from tests.monitor.store.make_fixture import as_measured
from tests.support.stores import sql

FIXTURE = Path(__file__).parents[1] / "store/fixtures/format-1-configured"
CONFIG = load_config(FIXTURE / "pdlife.toml")


def go_on(folder, asset, stretch):
    """The changes and the last assessment, when a stretch of the recording comes 4 times."""
    (folder / "pdlife.sqlite").write_bytes(
        gzip.decompress((FIXTURE / "pdlife.sqlite.gz").read_bytes())
    )
    ((stored,),) = sql(
        folder, "SELECT value FROM named_values WHERE kind = 'asset_state' AND name = ?", asset
    )
    state, changes = decode_asset(stored, asset), []
    model = ClassModel.configured("cast-resin", CONFIG.insulation["cast-resin"])
    messages = read([replay_data() / "fleet" / f"{asset}.msgpack.gz"])
    recorded = [each for each in messages if isinstance(each, Acquisition)]
    for message in recorded[stretch] * 4:
        features = extract_message(as_measured(message), CONFIG)
        features = replace(features, time_ns=state.last_time_ns + 24 * NS_PER_H)
        state, assessment, new = step(state, features, CONFIG.settings_for(asset), model)
        changes += [(each.rule, each.state) for each in new]
    return changes, assessment


def test_a_decline_goes_on_with_its_baseline_and_onset(tmp_path):
    assets = json.loads((FIXTURE / "assets.json").read_text())
    (then,) = (each["assessment"]["decline"] for each in assets if each["asset"] == "spacer-1")

    changes, now = go_on(tmp_path, "spacer-1", slice(-8, None))

    assert ("negative_decline", "resolved") not in changes
    assert now.decline.drop == pytest.approx(then["drop"], abs=0.08)
    assert now.decline.onset_age_h == pytest.approx(then["onset_age_h"], rel=0.05)
    assert now.decline.baseline_rate_neg_hz == pytest.approx(then["baseline_rate_neg_hz"], rel=0.15)


def test_a_decline_ends_when_the_negatives_are_back_at_its_old_baseline(tmp_path):
    assert ("negative_decline", "resolved") in go_on(tmp_path, "spacer-1", slice(85, 100))[0]


def test_growth_goes_on_standing(tmp_path):
    assert ("pd_growth", "resolved") not in go_on(tmp_path, "vt-1", slice(-15, None))[0]
