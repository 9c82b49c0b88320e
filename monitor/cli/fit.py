"""`pdlife fit`."""

from pathlib import Path
from typing import Annotated

import typer

from adapters.errors import InputError
from adapters.fields import about, switch
from adapters.tables import TableOptions, read_table
from monitor.cli import fit_output
from monitor.cli.flags import Flags, named_texts
from monitor.cli.options import JsonOption, check_output
from monitor.cli.output import print_json, print_notes
from monitor.cli.reading import printed_notes
from monitor.lab.lifetest import analysis
from monitor.lab.lifetest.table import Layout, LifeTest, read_life_test
from prognosis.errors import ModelError
from prognosis.lifetest.catalogue import FAMILIES, find_model
from prognosis.lifetest.distributions import DistributionName
from prognosis.lifetest.solution import Choices, Method
from prognosis.lifetest.space import MissingStressError

_COLUMN_FLAGS = {"stress": "--stress COL", "temperature_c": "--temperature COL"}


class Fitting(Flags, frozen=True, title="The fit"):
    model: str | None = about("A model of --list, or all to rank them.", "NAME")
    distribution: DistributionName = about(
        "The scatter of life: weibull (the default) or lognormal.", "NAME", "weibull"
    )
    method: Method = about(
        "likelihood (the default), rank for rank regression, or kalman.", "NAME", "likelihood"
    )
    given: dict[str, float] = about(
        "Fix a parameter, or a condition with no column.", "NAME=VALUE", {}
    )
    confidence: float = about("Of the two-sided bounds; 0.95 unless given.", "SHARE", 0.95)
    profile: bool = switch("Take the bounds from the profile likelihood.")
    group: str | None = about("Compare the groups that this column names.", "COL")


class Results(Flags, frozen=True, title="Results"):
    at: list[str] = about("Give lives at 10, or at stress=10,temperature_c=90.", "STRESS", [])
    percent: list[float] = about("A percentile; 1, 10 and 50 unless given.", "P", [1.0, 10.0, 50.0])
    distribution_free: bool = switch("Also extrapolate the observed percentiles.")
    plot: Path | None = about("Draw the fit, as .png, .svg or .pdf.", "FILE")
    save: Path | None = about("Write an insulation class, named after the file.", "FILE")
    thickness_mm: float | None = about("For --save of a field: the asset's kV over its kV/mm.")


@printed_notes()
def fit(
    layout: Layout,
    how: Fitting,
    wanted: Results,
    reading: TableOptions,
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="A table with a row for each specimen.")
    ] = None,
    list_models: Annotated[
        bool, typer.Option("--list", help="Show the catalogue, or the model of --model.")
    ] = False,
    json: JsonOption = False,
) -> None:
    """Fit a life model to a table of breakdown times."""
    if list_models:
        _list_models(how.model, json=json)
        return
    if file is None:
        raise InputError("name a table: pdlife fit FILE --time COL; --list shows the models")
    _check_outputs(wanted, how.group)
    table = read_table(file, reading)
    test = read_life_test(table, layout, how.given, how.group)
    print_notes(*table.notes)
    choices = Choices(how.distribution, how.method, how.given, how.confidence, how.profile)
    at = [_conditions(text, test) for text in wanted.at]
    questions = analysis.Questions(at, wanted.percent, wanted.distribution_free)
    try:
        summary, fits = analysis.analyse(test, how.model, choices, questions)
    except MissingStressError as error:
        raise InputError(f"{file}: {error}; {'; '.join(map(_supply, error.names))}") from None
    except ModelError as error:
        raise InputError(f"{file}: {error}") from None
    if {"percent", "distribution_free"} & wanted.model_fields_set and not summary["lives"]:
        raise InputError("--percent and --distribution-free need --at, the stress to give lives at")
    if wanted.save:
        from monitor.lab.lifetest.saving import insulation_class, write_class

        write_class(wanted.save, insulation_class(fits[test.name], test, wanted.thickness_mm))
    if wanted.plot:
        from monitor.lab.lifetest.pictures import draw_fits

        draw_fits(wanted.plot, fits, test, at)
    if json:
        print_json(summary | {"notes": table.notes})
    else:
        fit_output.print_report(summary, test, chosen=how.model is None, saved=wanted.save)


def _check_outputs(wanted: Results, group: str | None) -> None:
    if wanted.thickness_mm is not None and not wanted.save:
        raise InputError("--thickness-mm only matters to --save; add that, or drop it")
    if wanted.plot:
        check_output("--plot", wanted.plot)
    if wanted.save and group:
        raise InputError(
            "--save writes one class; choose its group with --where instead of --group"
        )


def _conditions(text: str, test: LifeTest) -> dict[str, float]:
    """One --at. A bare number is a value of the one stress that varies."""
    names = sorted(test.specimens.varying or test.specimens.stresses)
    if "=" not in text and len(names) != 1:
        example = ",".join(f"{name}=..." for name in names)
        cure = f"write {example}" if names else "name a column with --stress or --temperature"
        raise InputError(f"--at {text}: {cure}")
    conditions = {}
    for name, value in (
        named_texts("--at", text.split(",")) if "=" in text else {names[0]: text}
    ).items():
        try:
            conditions[name] = float(value)
        except ValueError:
            raise InputError(f"--at: {name} should be a number, not {value!r}") from None
    return conditions


def _supply(name: str) -> str:
    return f"add {_COLUMN_FLAGS.get(name, f'--column {name}=COL')}, or --given {name}=VALUE for all"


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
