"""`pdlife fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from adapters.errors import InputError
from adapters.tables import TableOptions, read_table
from adapters.tables.columns import listed
from monitor.cli import fit_output
from monitor.cli.options import JsonOption
from monitor.cli.output import print_json, print_note
from monitor.cli.picture_output import PICTURE_SUFFIXES, check_output
from monitor.cli.reading import with_reading_flags
from monitor.lab.lifetest import analysis
from monitor.lab.lifetest.arguments import conditions, how_to_supply, named_numbers, named_texts
from monitor.lab.lifetest.table import Layout, read_life_test
from prognosis.errors import ModelError
from prognosis.lifetest.catalogue import FAMILIES, find_model
from prognosis.lifetest.distributions import DistributionName
from prognosis.lifetest.fitting import Choices, Method
from prognosis.lifetest.glossary import STRESSES
from prognosis.lifetest.space import MissingStressError

_PERCENTS = (1.0, 10.0, 50.0)


def _option(panel: str, flag: str, metavar: str | None, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)


def _table(flag: str, text: str, metavar: str = "COL") -> Any:
    return _option("The table", flag, metavar, text)


def _fitting(flag: str, text: str, metavar: str | None = None) -> Any:
    return _option("The fit", flag, metavar, text)


def _result(flag: str, text: str, metavar: str | None = None) -> Any:
    return _option("Results", flag, metavar, text)


@with_reading_flags
def fit(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="A table with a row for each specimen.")
    ] = None,
    time: Annotated[
        str | None, _table("--time", "Time to failure, or to the end of the test.")
    ] = None,
    failed: Annotated[
        str | None, _table("--failed", "1 or 0, or words: failed, censored, left, interval.")
    ] = None,
    mode: Annotated[
        list[str] | None,
        _table("--mode", "Count only this value of --failed as a failure.", "WORD"),
    ] = None,
    after: Annotated[str | None, _table("--after", "When a specimen was last seen intact.")] = None,
    entry: Annotated[
        str | None, _table("--entry", "The age at which a specimen's record began.")
    ] = None,
    count: Annotated[str | None, _table("--count", "How many specimens a row stands for.")] = None,
    stress: Annotated[str | None, _table("--stress", "Voltage, field or discharge power.")] = None,
    temperature: Annotated[
        str | None, _table("--temperature", "In °C, unless the header says K or °F.")
    ] = None,
    column: Annotated[
        list[str] | None,
        _table("--column", "Another condition, such as frequency_hz=f.", "NAME=COL"),
    ] = None,
    where: Annotated[
        list[str] | None, _table("--where", "Keep only rows like batch=A or temp>150.", "TEST")
    ] = None,
    time_unit: Annotated[
        str | None, _table("--time-unit", "s, min, h, days, weeks, months or years.", "UNIT")
    ] = None,
    stress_unit: Annotated[
        str | None, _table("--stress-unit", "Such as kV, kV-peak, kV/mm or W.", "UNIT")
    ] = None,
    model: Annotated[
        str | None, _fitting("--model", "A model of --list, or all to rank them.", "NAME")
    ] = None,
    distribution: Annotated[
        DistributionName, _fitting("--distribution", "The scatter of life.")
    ] = "weibull",
    method: Annotated[
        Method, _fitting("--method", "Maximum likelihood, rank regression or Kalman filter.")
    ] = "likelihood",
    given: Annotated[
        list[str] | None,
        _fitting("--given", "Fix a parameter, or a condition with no column.", "NAME=VALUE"),
    ] = None,
    confidence: Annotated[
        float, _fitting("--confidence", "Of the two-sided bounds.", "SHARE")
    ] = 0.95,
    profile: Annotated[
        bool, _fitting("--profile", "Take the bounds from the profile likelihood.")
    ] = False,
    group: Annotated[
        str | None, _fitting("--group", "Compare the groups that this column names.", "COL")
    ] = None,
    list_models: Annotated[
        bool, _fitting("--list", "Show the catalogue, or the model of --model.")
    ] = False,
    at: Annotated[
        list[str] | None,
        _result("--at", "Give lives at 10, or at stress=10,temperature_c=90.", "STRESS"),
    ] = None,
    percent: Annotated[
        list[float] | None, _result("--percent", "A percentile; 1, 10 and 50 unless given.", "P")
    ] = None,
    distribution_free: Annotated[
        bool, _result("--distribution-free", "Also extrapolate the observed percentiles.")
    ] = False,
    plot: Annotated[
        Path | None, _result("--plot", "Draw the fit, as .png, .svg or .pdf.", "FILE")
    ] = None,
    save: Annotated[
        Path | None, _result("--save", "Write an insulation class, named after the file.", "FILE")
    ] = None,
    thickness_mm: Annotated[
        float | None,
        _result("--thickness-mm", "For --save of a field: the asset's kV over its kV/mm.", "MM"),
    ] = None,
    json: JsonOption = False,
    *,
    reading: TableOptions,
) -> None:
    """Fit a life model to a table of breakdown times."""
    if list_models:
        _list_models(model, json=json)
        return
    if file is None:
        raise InputError("name a table: pdlife fit FILE --time COL; --list shows the models")
    _check_outputs(plot, save, group, thickness_mm)
    table = read_table(file, reading)
    if time is None:
        raise InputError(
            f"{file}: name the column of times with --time; it has {listed(table.columns)}"
        )
    values = named_numbers("--given", given or [])
    named = {"stress": stress, "temperature_c": temperature} | named_texts("--column", column or [])
    layout = Layout(
        time=time,
        failed=failed,
        modes=mode or [],
        after=after,
        entry=entry,
        count=count,
        group=group,
        stresses={name: wanted for name, wanted in named.items() if wanted is not None},
        constants={name: values.pop(name) for name in STRESSES if name in values},
        where=where or [],
        time_unit=time_unit,
        stress_unit=stress_unit,
    )
    test = read_life_test(table, layout)
    for note in table.notes:
        print_note(f"note: {note}")
    choices = Choices(distribution, method, values, confidence, profile)
    questions = analysis.Questions(
        [conditions(text, test) for text in at or []], percent or _PERCENTS, distribution_free
    )
    try:
        report = analysis.analyse(test, model, choices, questions)
    except MissingStressError as error:
        raise InputError(f"{file}: {error}; {how_to_supply(error.names)}") from None
    except ModelError as error:
        raise InputError(f"{file}: {error}") from None
    if (percent or distribution_free) and not report.summary.lives:
        raise InputError("--percent and --distribution-free need --at, the stress to give lives at")
    if save:
        from monitor.lab.lifetest.saving import insulation_class, write_class

        write_class(save, insulation_class(report.fit, test, thickness_mm))
    if plot:
        from monitor.lab.lifetest.pictures import draw_fits

        draw_fits(plot, report.group_fits or {test.name: report.fit}, test, questions.at)
    if json:
        print_json(report.as_json() | {"notes": table.notes})
    else:
        fit_output.print_report(report, test, chosen=model is None, saved=save)


def _check_outputs(
    plot: Path | None, save: Path | None, group: str | None, thickness_mm: float | None
) -> None:
    if thickness_mm is not None and not save:
        raise InputError("--thickness-mm only matters to --save; add that, or drop it")
    if plot:
        check_output("--plot", plot, *PICTURE_SUFFIXES)
    if save and group:
        raise InputError(
            "--save writes one class; choose its group with --where instead of --group"
        )


def _list_models(name: str | None, *, json: bool) -> None:
    chosen = find_model(name) if name else None
    if json:
        keys = ("name", "equation", "source", "stresses", "parameters")
        print_json(
            [
                {"family": family} | {key: getattr(model, key) for key in keys}
                for family, models in FAMILIES.items()
                for model in models
                if chosen in (None, model)
            ]
        )
    elif chosen:
        fit_output.print_model(chosen)
    else:
        fit_output.print_catalogue()
