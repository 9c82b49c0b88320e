"""The scores of some recorded lives, with notes on what they cannot show."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import msgspec

from monitor.lab.evaluation.lives import HOW_TO_RECORD_A_BREAKDOWN, RecordedLife
from monitor.lab.evaluation.scores import LifeScore, Scores, score_life, summarise
from monitor.lab.simulation.truth import Truth
from monitor.records.wording import counted
from prognosis.errors import ModelError


class Evaluation(Scores, frozen=True, kw_only=True):
    """The scores of all lives, of those with each confounder, and of each; and their limits."""

    simulated: bool
    notes: list[str]
    by_confounder: dict[str, Scores]
    lives: list[LifeScore]


def evaluate_lives(recorded: Iterable[RecordedLife], truths: Mapping[str, Truth]) -> Evaluation:
    """A truth serves only a simulated asset, since a measured one may have the same name."""
    lives = [
        score_life(each, truths.get(each.asset) if each.simulated else None) for each in recorded
    ]
    if not lives:
        raise ModelError("there is nothing to score: no asset has two energised acquisitions")
    scores = summarise(lives)
    confounders = sorted({name for life in lives for name in life.confounders})
    return Evaluation(
        **msgspec.structs.asdict(scores),
        simulated=any(life.simulated for life in lives),
        notes=list(_notes(scores, lives)),
        by_confounder={
            name: summarise([life for life in lives if name in life.confounders])
            for name in confounders
        },
        lives=lives,
    )


def _notes(scores: Scores, lives: Sequence[LifeScore]) -> Iterator[str]:
    if any(life.simulated for life in lives):
        yield "These scores are of simulated assets, and prove nothing about real ones."
    if not scores.failed:
        yield f"No asset broke down, so no warning or life is scored. {HOW_TO_RECORD_A_BREAKDOWN}"
    if not scores.healthy:
        yield "No asset stayed healthy, so false alarms are not scored."
    without_truth = {life.outcome for life in lives if not life.onset_known}
    if "failed" in without_truth:
        yield (
            "The true onsets are unknown, so a warning that came too early cannot be told from a "
            "good one. A warning counts if it still stood at the breakdown."
        )
    if "healthy" in without_truth:
        yield (
            "An asset that did not break down is taken as healthy. One that was truly declining "
            "counts as a false alarm, so that rate is an upper bound."
        )
    if unforecast := sum(life.outcome == "failed" and not all(life.forecasts) for life in lives):
        yield (
            f"{counted(unforecast, 'failed asset')} had no remaining life at some share of life, "
            "and the forecast scores there leave them out. An asset needs an insulation class "
            "with a life law (--config), and data from early in its life."
        )
