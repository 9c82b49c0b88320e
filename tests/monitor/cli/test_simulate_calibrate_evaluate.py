import json
import tomllib
from datetime import UTC, datetime, timedelta
from itertools import product

import numpy as np
import pytest

from adapters.files import read
from adapters.messages import Event
from monitor.config.loading import load_config
from monitor.lab.bundled import replay_data

SMALL = ("--failing", 2, "--healthy", 1, "--acquisitions", 60, "--pulses", 100)
DEMO = (replay_data() / "fleet", "--config", replay_data() / "demo.toml")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_fleet_does_not_depend_on_the_workers(pdlife, tmp_path):
    alone = pdlife("simulate", tmp_path / "alone", *SMALL, "--json").lines
    spread = pdlife("simulate", tmp_path / "spread", *SMALL, "--json", "--workers", 2).lines
    assert alone == spread
    assert contents(tmp_path / "alone") == contents(tmp_path / "spread")


def test_a_fleet_comes_with_its_truth_and_configuration(pdlife, tmp_path):
    made = pdlife("simulate", tmp_path, *SMALL, "--confounder", "heat", "--format", "jsonl")
    assert "Simulated fleet" in made.out
    lines = [json.loads(line) for line in (tmp_path / "failing-001.jsonl").read_text().splitlines()]
    assert [line.get("simulated") for line in lines[:-1]] == [True] * 60
    assert lines[-1]["event"] == "breakdown"

    scores = pdlife("evaluate", tmp_path, "--config", tmp_path / "pdlife.toml", "--json").json
    assert (scores["failed"], scores["healthy"]) == (2, 1)
    assert list(scores["by_confounder"]) == ["heat"]
    assert [each["coverage"]["total"] for each in scores["forecasts"]] == [2, 2, 2]

    (tmp_path / "truth.toml").write_text("[failing-001]\nlife_h = 'long'\n")
    broken = pdlife("evaluate", tmp_path)
    assert broken.code == 2
    assert "truth.toml" in broken.err

    (tmp_path / "truth.toml").unlink()
    assert "onsets are unknown" in pdlife("evaluate", tmp_path).out


def test_a_folder_in_use_is_left_alone(pdlife, tmp_path):
    (tmp_path / "pdlife.toml").write_text("# mine")
    outcome = pdlife("simulate", tmp_path, *SMALL)
    assert (outcome.code, contents(tmp_path)) == (2, {"pdlife.toml": b"# mine"})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--confounder", "rain"), "choose from none, both-fading"),
        (("--phase", "F"), "choose from A, B"),
        (("--phase", "A", "--failing", 0), "--failing does not go with --phase"),
        (("--phase", "A", "--frequency", "nan"), "--frequency"),
        (("--phase", "C", "--voltage-rms-kv", 900), "lower the voltage"),
        (("--phase", "A", "--frequency", 5000, "--window", 3000), "shorten the window"),
        (("--frequency", 60), "add --phase"),
        (("--demo", "--seed", 1), "--seed does not go with --demo"),
        (("--failing", 0, "--healthy", 0), "needs an asset"),
    ],
)
def test_a_wrong_option_is_explained_before_anything_is_written(
    pdlife, tmp_path, arguments, message
):
    outcome = pdlife("simulate", tmp_path, *arguments)
    assert (outcome.code, contents(tmp_path)) == (2, {})
    assert message in outcome.err


def test_phase_a_through_the_command(pdlife, tmp_path):
    (summary,) = pdlife("simulate", tmp_path, "--phase", "a", "--json").lines
    features = pdlife("features", tmp_path, "--config", tmp_path / "pdlife.toml", "--json").lines
    assert summary["pulses_per_cycle"] == pytest.approx(11.99, abs=0.02)
    assert summary["q_mean"] == pytest.approx(518, abs=1)
    assert [line["pulses"] for line in features] == [6000] * 5
    assert 75 / 3600 / features[0]["dea_rate_neg_hz"] == pytest.approx(summary["dea_life_h"])


def test_the_cavity_ages_faster_at_more_voltage_and_frequency_and_not_below_inception(
    pdlife, tmp_path
):
    def life_h(name, *stress):
        return pdlife("simulate", tmp_path / name, "--phase", "A", *stress, "--json").json[
            "dea_life_h"
        ]

    usual_h = life_h("usual")
    assert life_h("higher", "--voltage-rms-kv", 20) < 0.75 * usual_h
    assert life_h("slower", "--frequency", 5) == pytest.approx(10 * usual_h, rel=0.01)
    assert life_h("low", "--voltage-rms-kv", 4) is None


def test_calibrate_recovers_the_law_of_a_simulated_fleet(pdlife, tmp_path):
    fleet, output = tmp_path / "fleet", tmp_path / "class.toml"
    size = ("--failing", 30, "--healthy", 2, "--acquisitions", 100, "--pulses", 400)
    assert pdlife("simulate", fleet, *size, "--confounder", "none").code == 0

    outcome = pdlife("calibrate", fleet, "--insulation", "resin", "--output", output)

    assert outcome.out == output.read_text()
    assert "simulated recordings of 30 breakdowns and 2 survivors" in outcome.out
    learned = load_config(output).insulation["resin"]
    law = tomllib.loads(outcome.out)["insulation"]["resin"]["energy"]
    true_life_h = 3000 * (law["at_power_w"] / 0.001) ** -1.46
    assert abs(law["exponent"] - 1.46) < 2.5 * law["exponent_sd"] < 0.7
    assert abs(np.log(law["life_h"] / true_life_h)) < 2.5 * law["life_log_sd"] < 0.35
    assert learned.weibull_shape == pytest.approx(2, rel=0.35)
    assert learned.decline_onset == pytest.approx((0.7, 0.8), abs=0.08)
    assert pdlife("calibrate", fleet, "--output", output).code == 2


def test_plain_messages_with_breakdowns_give_a_class_that_evaluate_can_use(pdlife, tmp_path):
    """100 µW times `size`, and lives of 400 h / `size`, give or take a fifth."""
    recording, config = tmp_path / "cells.jsonl", tmp_path / "class.toml"
    start, lines = datetime(2026, 1, 1, tzinfo=UTC), []
    for index, (size, luck) in enumerate(product([1, 2, 4], [0.8, 1.2])):
        times = [start + timedelta(hours=400 / size * luck * step / 10) for step in range(11)]
        *measured, end = ({"asset": f"cell-{index}", "time": at.isoformat()} for at in times)
        pulses = {"q_pc": [500 * size, -500 * size], "phase_deg": [45, 225], "v_kv": [10, -10]}
        lines += [line | pulses | {"duration_s": 0.1, "frequency_hz": 50} for line in measured]
        lines.append(end | {"event": "breakdown"})
    recording.write_text("\n".join(map(json.dumps, lines)))

    toml = pdlife("calibrate", recording).out
    config.write_text(toml + '[assets."*"]\ninsulation = "calibrated"\n')
    scores = pdlife("evaluate", recording, "--config", config, "--json").json

    law = tomllib.loads(toml)["insulation"]["calibrated"]["energy"]
    assert (law["exponent"], law["at_power_w"]) == pytest.approx((1, 2e-4), rel=0.01)
    assert 160 < law["life_h"] < 240
    assert "decline_onset = [0.7, 0.8]" in toml
    assert (scores["failed"], scores["simulated"], scores["early_warning_rate"]) == (6, False, None)
    assert scores["forecasts"][0]["coverage"]["count"] == 6


def test_calibrate_does_not_mix_classes(pdlife, tmp_path):
    config = tmp_path / "two.toml"
    config.write_text(
        '[insulation.a]\n[insulation.b]\n[assets."ct-*"]\ninsulation = "a"\n'
        '[assets."bushing-*"]\ninsulation = "b"\n'
    )
    files = [DEMO[0] / "ct-1.msgpack.gz", DEMO[0] / "bushing-a.msgpack.gz", "--config", config]
    assert "choose one with --insulation" in pdlife("calibrate", *files).err
    assert "the recordings hold 1," in pdlife("calibrate", *files, "--insulation", "b").err


def test_the_demo_fleet_is_scored_against_its_truth(pdlife):
    scores = pdlife("evaluate", *DEMO, "--json").json
    assert (scores["failed"], scores["declining"], scores["healthy"]) == (2, 6, 8)
    assert min(life["lead_h"] for life in scores["lives"] if life["outcome"] == "failed") > 168


def test_the_bundled_fleet_is_small_and_the_one_that_the_command_makes(pdlife, tmp_path):
    assert sum(map(len, contents(DEMO[0]).values())) < 3e6
    assert pdlife("simulate", tmp_path, "--demo").code == 0
    assert (tmp_path / "truth.toml").read_text() == (DEMO[0] / "truth.toml").read_text()
    for made, bundled in zip(read([tmp_path]), read([DEMO[0]]), strict=True):
        assert (made.asset, made.time_ns) == (bundled.asset, bundled.time_ns)
        assert isinstance(made, Event) or made.voltage_rms_kv == bundled.voltage_rms_kv
