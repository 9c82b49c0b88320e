"""`pdlife evaluate`."""

from adapters.fields import switch
from monitor.cli.calibrate import GapsOption
from monitor.cli.options import JsonOption
from monitor.cli.output import console, print_json, print_table
from monitor.cli.recordings import Recordings
from monitor.cli.spread import Spread
from monitor.lab.evaluation.evaluating import Evaluation
from monitor.lab.evaluation.scores import LIFE_SHARES, LifeScore, Rate, Scores
from monitor.lab.simulation.truth import read_truths
from monitor.lab.studies import evaluate_items
from monitor.records.wording import ABSENT, hours

_MOST_LIVES_SHOWN = 30


def evaluate(
    spread: Spread,
    source: Recordings,
    leave_one_out: bool = switch("Forecast each failed asset with a class calibrated without it."),
    gaps: GapsOption = None,
    json: JsonOption = False,
) -> None:
    """Replay recordings, and score the warnings and remaining lives against the breakdowns."""
    items, truths = source.features(spread), read_truths(source.files)
    evaluation = evaluate_items(items, source.settings, truths, gaps, leave_one_out=leave_one_out)
    (print_json if json else _show)(evaluation)


def _show(evaluation: Evaluation) -> None:
    if len(evaluation.lives) <= _MOST_LIVES_SHOWN:
        errors = [f">Error at {_percent(share)}" for share in LIFE_SHARES]
        columns = ["Asset", "Outcome", ">Age", ">Lead", "False alarm", *errors]
        print_table(columns, map(_life_row, evaluation.lives), title="Lives")
    elif evaluation.by_confounder:
        print_table(
            ["Confounder", ">Warned", ">Lead", ">Too early", ">False alarms"],
            (_confounder_row(name, scores) for name, scores in evaluation.by_confounder.items()),
            title="By confounder",
        )
    _show_warnings(evaluation)
    if evaluation.forecasts:
        _show_forecasts(evaluation)
    console().print("\n".join(evaluation.notes), style="dim")


def _show_warnings(scores: Scores) -> None:
    lead = f"{hours(scores.lead_h)}, {_percent(scores.lead_share)} of life"
    print_table(
        ["Measure", "Result (95 % interval)"],
        [
            ["Failed assets warned in time", _rate(scores.warning_rate)],
            ["Median lead", ABSENT if scores.lead_h is None else lead],
            ["Failed assets warned before the onset", _rate(scores.early_warning_rate)],
            ["Healthy assets with a false alarm", _rate(scores.false_alarm_rate)],
        ],
        title="Warnings (negative_decline)",
    )


def _show_forecasts(scores: Scores) -> None:
    print_table(
        [">Share of life", ">Median error", ">Bias", ">α-λ", ">Width", "p05–p95 covers"],
        (
            [
                _percent(each.life_share),
                _percent(each.relative_error),
                _percent(each.bias, "+"),
                _percent(each.alpha_lambda.value),
                _percent(each.relative_width),
                _rate(each.coverage),
            ]
            for each in scores.forecasts
        ),
        title="Remaining life, relative to the true remaining life",
    )
    horizon = _percent(scores.prognostic_horizon_share)
    console().print(f"Median prognostic horizon: {horizon} of life", end="\n\n")


def _life_row(life: LifeScore) -> list[str]:
    errors = life.forecasts or [None] * len(LIFE_SHARES)
    return [
        life.asset,
        life.outcome,
        hours(life.age_h),
        "missed" if life.outcome == "failed" and life.lead_h is None else hours(life.lead_h),
        {True: "yes", False: "no", None: ABSENT}[life.false_alarm],
        *(_percent(error.relative_error, "+") if error else ABSENT for error in errors),
    ]


def _confounder_row(name: str, scores: Scores) -> list[str]:
    false_ones = map(_count, (scores.early_warning_rate, scores.false_alarm_rate))
    return [name, _count(scores.warning_rate), _percent(scores.lead_share), *false_ones]


def _percent(share: float | None, sign: str = "") -> str:
    return ABSENT if share is None else f"{100 * share:{sign}.0f} %"


def _count(rate: Rate | None) -> str:
    return f"{rate.count} of {rate.total}" if rate else ABSENT


def _rate(rate: Rate | None) -> str:
    if rate is None:
        return ABSENT
    return f"{_count(rate)}, {_percent(rate.value)} ({100 * rate.low:.0f}–{_percent(rate.high)})"
