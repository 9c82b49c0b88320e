"""Evaluate recordings, or simulated assets without any file."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import msgspec

from adapters.engine import Engine
from adapters.messages import Event
from monitor.config.root import Config
from monitor.evaluation.lives import Life, follow_lives
from monitor.evaluation.scores import LifeScore, Scores, score_life, summarise
from monitor.features import extract
from monitor.simulation.asset import SimulatedAsset
from monitor.simulation.scenario import Scenario
from monitor.simulation.truth import Truth
from monitor.wording import counted
from prognosis.errors import ModelError


class Evaluation(Scores, frozen=True, kw_only=True):
    """The scores of all lives, of those with each confounder, and of each; and their limits."""

    simulated: bool
    notes: list[str]
    by_confounder: dict[str, Scores]
    lives: list[LifeScore]


def evaluate_lives(lives: Iterable[Life], truths: Mapping[str, Truth]) -> Evaluation:
    """A truth serves only a simulated asset, since a measured one may have the same name."""
    return _evaluation(
        [score_life(life, truths.get(life.asset) if life.simulated else None) for life in lives]
    )


def evaluate_scenarios(scenarios: Iterable[Scenario], config: Config, engine: Engine) -> Evaluation:
    """Simulate and score each asset by itself, so that none learns from another's breakdown."""
    scored = engine.map(partial(_score_scenario, config), scenarios)
    return _evaluation([score for scores in scored for score in scores])


def _score_scenario(config: Config, scenario: Scenario) -> list[LifeScore]:
    asset, settings = SimulatedAsset(scenario), config.settings_for(scenario.asset)
    items = (
        message if isinstance(message, Event) else extract(message, settings)
        for message in asset.messages()
    )
    return [score_life(life, asset.truth) for life in follow_lives(items, config)]


def _evaluation(lives: list[LifeScore]) -> Evaluation:
    if not lives:
        raise ModelError("there is nothing to score: no asset has two energised acquisitions")
    scores = summarise(lives)
    confounders = sorted({name for life in lives for name in life.confounders})
    return Evaluation(
        **msgspec.structs.asdict(scores),
        simulated=any(life.simulated for life in lives),
        notes=_notes(scores, lives),
        by_confounder={
            name: summarise([life for life in lives if name in life.confounders])
            for name in confounders
        },
        lives=lives,
    )


def _notes(scores: Scores, lives: Sequence[LifeScore]) -> list[str]:
    unknown = {life.outcome for life in lives if not life.onset_known}
    unforecast = sum(life.outcome == "failed" and not all(life.forecasts) for life in lives)
    notes = {
        "These scores are of simulated assets, and prove nothing about real ones.": any(
            life.simulated for life in lives
        ),
        "No asset broke down, so warnings and lives cannot be scored. A breakdown is a line such "
        'as {"asset": "cell-1", "time": "2026-01-01T00:00:00Z", "event": "breakdown"} in a .jsonl '
        "file among the recordings.": not scores.failed,
        "No asset stayed healthy, so false alarms cannot be scored.": not scores.healthy,
        "The true onsets are unknown, so a warning that came too early cannot be told from a "
        "good one. A warning counts if it still stood at the breakdown.": "failed" in unknown,
        "An asset that did not break down is taken as healthy. One that was truly declining "
        "counts as a false alarm, so that rate is an upper bound.": "healthy" in unknown,
        f"{counted(unforecast, 'failed asset')} had no remaining life at some share of life, and "
        "the forecast scores there leave them out. An asset needs an insulation class with a life "
        "law (--config), and data from early in its life.": unforecast > 0,
    }
    return [note for note, applies in notes.items() if applies]
