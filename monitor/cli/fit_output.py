"""The results of `pdlife fit`, for people."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from monitor.cli.output import console, print_table
from monitor.lab.lifetest.analysis import Rank, Summary
from monitor.lab.lifetest.table import LifeTest
from monitor.records.wording import counted, number
from prognosis.lifetest.catalogue import FAMILIES
from prognosis.lifetest.checks import Check
from prognosis.lifetest.distributions import DISTRIBUTIONS
from prognosis.lifetest.glossary import PARAMETERS, STRESSES
from prognosis.lifetest.model import Model
from prognosis.lifetest.solution import Estimate

_METHODS = {
    "likelihood": "maximum likelihood",
    "rank": "rank regression",
    "kalman": "Kalman filter",
}
_MEANINGS = {
    **{name: parameter.meaning for name, parameter in PARAMETERS.items()},
    "shape": "Weibull β",
    "sigma": "standard deviation of log life",
    "temperature_index_c": "°C for a median life of 20,000 h",
    "halving_interval_k": "rise that halves it, K",
}
_CHECKS = {
    "cramer_von_mises": "the distribution fits (Cramér–von Mises)",
    "bend": "the life line fits",
    "common_shape": "all levels have one shape",
}


def _number(value: float | None) -> str:
    if value is not None and value >= 1e6:
        return "infinite" if value == math.inf else f"{value:.3e}"
    return number(value, 4)


def _cells(estimate: Estimate | None) -> list[str]:
    if estimate is None:
        return []
    return [_number(value) for value in (estimate.value, estimate.low, estimate.high)]


def _remark(name: str, estimate: Estimate) -> str:
    return "; ".join(filter(None, (_MEANINGS[name], estimate.note)))


def _conditions(conditions: Mapping[str, float]) -> list[str]:
    return [f"{value:g}" for value in conditions.values()]


def _headers(test: LifeTest, conditions: Mapping[str, float]) -> list[str]:
    return [f">{test.labels.get(name, name)}" for name in conditions]


def _outcome(check: Check) -> str:
    return f"not tested: {check.note}" if check.p_value is None else f"p = {check.p_value:.2g}"


def print_report(summary: Summary, test: LifeTest, *, chosen: bool, saved: Path | None) -> None:
    """`chosen` says that no model was named."""
    if chosen and summary["model"] != "constant":
        console().print(f"No --model was named; fitting the simplest, {summary['model']}.\n")
    if summary["ranking"]:
        _print_ranking(summary["ranking"])
    if summary["comparison"]:
        _print_groups(summary["comparison"], test)
    else:
        _print_summary(summary, test, test.name)
    if saved:
        units = " and ".join(unit.symbol for unit in (test.time_unit, test.stress_unit) if unit)
        console().print(f"Wrote the class {saved.stem!r} to {saved}, from a table in {units}.")


def _print_summary(summary: Summary, test: LifeTest, title: str) -> None:
    """One fit: parameters, levels, lives, checks and warnings."""
    say, (total, failed, inspected, late) = console().print, summary["specimens"].values()
    counts = f"{counted(total, 'specimen')}, {failed:,} failed"
    counts += f" ({inspected:,} known only by inspection)" if inspected else ""
    counts += f"; {late:,} watched only from an entry age" if late else ""
    say(f"{title}: {counts}", style="bold")
    how = f"{summary['model']}, {summary['distribution']}, by {_METHODS[summary['method']]}"
    quality = f"; log-likelihood {summary['log_likelihood']:.4f}, AIC {summary['aic']:.2f}"
    say(f"Model {how}{quality if summary['method'] == 'likelihood' else ''}")
    estimates = summary["parameters"] | summary["derived"]
    print_table(
        ["parameter", ">value", f">{summary['confidence'] * 100:g} % low", ">high", ""],
        [
            *([name, *_cells(each), _remark(name, each)] for name, each in estimates.items()),
            *(
                [name, f"{value:g}", "", "", "held fixed"]
                for name, value in summary["given"].items()
            ),
        ],
    )
    if summary["levels"]:
        _print_levels(summary["levels"], summary["distribution"], test)
    if summary["lives"]:
        _print_lives(summary["lives"], test)
    for name, check in summary["checks"].items():
        say(f"Test that {_CHECKS[name]}: {_outcome(check)}")
    if summary["mechanisms"]:
        say(f"In epoxy, such an exponent comes from {' or '.join(summary['mechanisms'])}.")
    for warning in summary["warnings"]:
        say(f"Warning: {warning}", style="yellow")


def _print_levels(levels: list[Summary], distribution: str, test: LifeTest) -> None:
    rows = []
    for conditions, counts, own, model_scale in map(dict.values, levels):
        scales = [*(own.values() if own else [None, None]), model_scale or math.inf]
        numbers = [f"{counts[key]:,}" for key in ("total", "failed")]
        rows.append([*_conditions(conditions), *numbers, *map(_number, scales)])
    spread = DISTRIBUTIONS[distribution].spread
    heads = [">specimens", ">failed", ">own scale", f">own {spread}", ">model's scale"]
    print_table([*_headers(test, conditions), *heads], rows)


def _print_lives(lives: list[Summary], test: LifeTest) -> None:
    rows, notes = [], []
    for conditions, percent, time, free in map(dict.values, lives):
        rows.append([*_conditions(conditions), f"{percent:g} %", *_cells(time), *_cells(free)])
        notes.append(free and free.note)
    heads = [*_headers(test, conditions), ">failed", f">{test.labels['time']}", ">low", ">high"]
    print_table(heads + [">distribution-free", ">low", ">high"] * bool(free), rows)
    for note in filter(None, dict.fromkeys(notes)):
        console().print(f"Distribution-free: {note}.")


def _print_ranking(ranks: Sequence[Rank]) -> None:
    """The models by AIC, and why the rest have none."""
    best = ranks[0].aic or 0.0
    median = [">median life", ">low", ">high"] if ranks[0].median_life else []
    rows = (
        [r.model, f"{r.aic:.2f}", f"{abs(r.aic - best):.2f}", *_cells(r.median_life), r.note or ""]
        for r in ranks
        if r.aic is not None
    )
    title = "Models within about 2 of the best AIC fit equally well"
    print_table(["model", ">AIC", ">above best", *median, ""], rows, title=title)
    for rank in ranks:
        if rank.aic is None:
            console().print(f"Not ranked: {rank.note}.")
    console().print()


def _print_groups(summary: Summary, test: LifeTest) -> None:
    """Each group's fit, and then how they differ."""
    for name, group in summary["groups"].items():
        _print_summary(group, test, repr(name))
        console().print()
    console().print(f"Test that the groups share all parameters: {_outcome(summary['same_model'])}")
    print_table(
        ["group", f">life over that of {next(iter(summary['groups']))!r}", ">low", ">high"],
        ([repr(name), *_cells(ratio)] for name, ratio in summary["life_ratios"].items()),
    )


def print_catalogue() -> None:
    """Every model, by family."""
    for family, models in FAMILIES.items():
        rows = ([model.name, model.equation, model.source] for model in models)
        print_table(["model", "life goes as", "source"], rows, title=family)
    console().print(
        "E is the stress, M the mechanical stress, f the frequency, T in kelvin; t marks a "
        'threshold. IAM is the article "Insulation Aging Models", with equation numbers. '
        "--list --model NAME shows a model's parameters."
    )


def print_model(model: Model) -> None:
    """One model with its stresses and parameters."""
    console().print(f"{model.name}: life goes as {model.equation} ({model.source})")
    rows = [[name, "condition", STRESSES[name].meaning] for name in model.stresses]
    for name in model.parameters:
        role = "fitted" if PARAMETERS[name].role != "constant" else "given"
        if name in model.defaults:
            role = f"{model.defaults[name]:g} unless given"
        rows.append([name, role, _MEANINGS[name]])
    print_table(["name", "role", "meaning"], rows)
