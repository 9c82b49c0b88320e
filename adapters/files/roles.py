"""Which column of a pulse table holds what, going by its name and its unit."""

import re
from collections.abc import Container, Sequence
from typing import NamedTuple

from adapters.errors import InputError
from adapters.files.options import ReadOptions
from adapters.quantities.units import Quantity, Unit, find_unit, is_unit, unit_symbols
from adapters.tables.columns import Column, find_column, listed, simplified
from adapters.tables.table import Table


class Role(NamedTuple):
    """A column has a role if its name is one of `names`, or else has one of `words` in it, or
    else if it is in one of `units`. `option` starts the options that give its column and unit.
    """

    label: str
    quantity: Quantity | None
    names: str
    words: str = ""
    units: str = ""
    option: str | None = None


# No matrix has fewer bins, and no pulse table is so wide.
FEWEST_BINS = 8
WIDE = 32
# Beside times, a "count" may as well be a running number or a pulse's oscillations. These may not.
SURE_WEIGHTS = "quantity qty weight weights multiplicity occurrences"

# In the order in which they choose. The keys are those of a block of pulses.
ROLES = {
    "asset": Role("asset", None, "asset assetid assetname"),
    "channel": Role("channel", None, "channel ch chan channelid channelno sensor sensorid kanal"),
    "sign": Role("polarity", None, "polarity pol sign polaritat vorzeichen"),
    "date": Role("date", None, "date datum fecha"),
    "temperature_c": Role("temperature", "temperature", "temp temperature temperatur temperatura"),
    "load_pct": Role("load", "share", "", "load loading"),
    "humidity_pct": Role("humidity", "share", "", "humidity rh"),
    "gas_pressure_kpa": Role("gas pressure", "pressure", "", "pressure"),
    "frequency_hz": Role(
        "frequency", "frequency", "f freq frequency mainsfrequency linefrequency testfrequency"
    ),
    "voltage_rms_kv": Role("rms voltage", "voltage", "", "rms vrms urms ueff eff"),
    "q": Role(
        "magnitude",
        "magnitude",
        "q a charge apparentcharge magnitude amplitude amp ampl mag pd qiec qapp ladung carga",
        "q charge magnitude amplitude discharge peak ladung carga amplitud",
        "fC pC nC uC mV uV nV dBm dBmV dBuV dB",
        "q",
    ),
    "phase_deg": Role(
        "phase",
        "phase",
        "phase phi φ θ theta angle phaseangle ph fase phasenwinkel winkel",
        "phase phi angle fase",
        "deg rad",
        "phase",
    ),
    "v_kv": Role(
        "voltage",
        "voltage",
        "v u vinst uinst instantaneousvoltage voltage spannung tension",
        "v u voltage uac vac spannung tension",
        "kV",
        "v",
    ),
    "time_s": Role(
        "time",
        "time",
        "t ti time times timestamp datetime ts toa zeit temps tiempo tempo",
        "t time timestamp elapsed zeit",
        "s ms",
        "time",
    ),
    "weights": Role("count", None, f"{SURE_WEIGHTS} count counts n pulsecount npulses anzahl"),
}

# A name with one of these is about something else, such as the rise time.
_OTHER_THINGS = (
    "rise fall width duration length dead delay delta dt last previous interval diff "
    "threshold noise cumulative total"
)
_CONDITION_UNIT = re.compile(r"(?i)[ _/](pct|%|[kmh]?pa|m?bar|psi)$")
_RUNNING = re.compile(r"(pulse|event|row|line|record)?(no|nr|id|idx|index|num|)|unnamed0|cycles?")
_WAYS_OUT = {
    "v_kv": ", or --v-column none",
    "phase_deg": ", or --asset-column if it says which conductor was measured",
}
_MAY_BE_A_MATRIX = "if the table is a matrix, give --matrix-cells counts or amplitudes; "
_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*")


def stated_unit(column: Column) -> str | None:
    """The unit in a header, which may be all of it, as in `pC`. A bare `V` or `s` is a name."""
    if column.unit is None and (ending := _CONDITION_UNIT.search(column.name)):
        return ending[1]
    if column.unit is None and len(column.name) > 1 and is_unit(column.name):
        return column.name
    return column.unit


def has_unit(column: Column) -> bool:
    """Whether a column has a unit, and so holds no names or codes."""
    return (unit := stated_unit(column)) is not None and (unit == "%" or is_unit(unit))


def find_roles(columns: Sequence[Column], options: ReadOptions) -> dict[str, Column]:
    """The column of each role that the table has. The options choose first."""
    given = {
        key: getattr(options, f"{role.option}_column") for key, role in ROLES.items() if role.option
    }
    given["asset"] = options.asset_column
    roles = {
        key: find_column(columns, wanted)
        for key, wanted in given.items()
        if wanted is not None and wanted.lower() != "none"
    }
    for key, role in ROLES.items():
        free = [column for column in columns if column not in roles.values()]
        if given.get(key) is None and (column := _best(role, free)):
            roles[key] = column
    if "time_s" not in roles and "date" in roles and given["time_s"] is None:
        roles["time_s"] = roles.pop("date")
    return roles


def candidates(key: str, table: Table, options: ReadOptions) -> list[Column]:
    """The columns that could have a role, or the one that the options give it."""
    role = ROLES[key]
    if (wanted := getattr(options, f"{role.option}_column")) is not None:
        return [] if wanted.lower() == "none" else [find_column(table.columns, wanted)]
    return [column for column in table.columns if _rank(role, column) is not None]


def no_magnitudes(columns: Sequence[Column]) -> InputError:
    """The error for a table in which no column was found for the magnitudes."""
    if any(column.name for column in columns):
        is_wide = len(columns) >= FEWEST_BINS
        return InputError(
            f"no column of discharges was found: none of {listed(columns)} looks like the pulses' "
            "magnitudes or a trend log's values; "
            + _MAY_BE_A_MATRIX * is_wide
            + "if there is one, name it with --q-column"
        )
    return InputError(
        "the table has no header; if each row is a pulse, give the columns' numbers with "
        "--q-column, --time-column and --phase-column, and their units with --q-unit, --time-unit "
        "and --phase-unit"
    )


def chosen_unit(
    table: Table, key: str, header: str, stated: str | None, options: ReadOptions
) -> Unit:
    """The unit of a column with the role `key`: as the options say, or else as is `stated`."""
    role = ROLES[key]
    assert role.quantity is not None
    given = getattr(options, f"{role.option}_unit", None)
    unit = find_unit(role.quantity, given or stated or "")
    is_level = (stated or "").lower().startswith("db")
    if is_level and not (unit and unit.decibels):
        raise InputError(
            f"{header!r} is in {stated}, a level that no linear unit fits; "
            "give --q-unit dB, or its reference as dBm, dBmV or dBuV"
        )
    if unit is None:
        problem = f"the unit {stated!r}, which is not known" if stated else "no unit"
        raise InputError(
            f"the {role.label} column {header!r} has {problem}; "
            f"give --{role.option}-unit ({unit_symbols(role.quantity)}){_WAYS_OUT.get(key, '')}"
        )
    if find_unit(role.quantity, stated or "") not in (None, unit, find_unit("magnitude", "dB")):
        table.note(f"{header!r} is read in {unit.symbol}, as --{role.option}-unit says")
    return unit


def note_unused(table: Table, used: Container[Column], cure: str) -> None:
    """Note the columns of numbers that are left, except those that cannot bear on a result."""
    unused = [
        column
        for column in table.columns
        if column not in used and table.holds_numbers(column)
        if not (column.name and _RUNNING.fullmatch(simplified(column.name)))
        if not _words(column) & {*_OTHER_THINGS.split()} - {"total"}
    ]
    if unused:
        table.note(f"the numbers in {listed(unused)} are not used; {cure}")


def _words(column: Column) -> set[str]:
    return {simplified(word) for word in _WORD.findall(column.name)}


def _best(role: Role, columns: Sequence[Column]) -> Column | None:
    ranks = {column: rank for column in columns if (rank := _rank(role, column)) is not None}
    best = [column for column in ranks if ranks[column] == min(ranks.values())]
    if len(best) > 1 and role.option:
        raise InputError(
            f"each of {listed(best)} could be the {role.label}; "
            + f"{_MAY_BE_A_MATRIX}if not, " * (len(best) >= FEWEST_BINS)
            + f"choose one with --{role.option}-column"
        )
    return best[0] if best else None


def _rank(role: Role, column: Column) -> tuple[int, int] | None:
    """Lower is better: by how the name matches, and then a charge before volts before decibels."""
    spelling = stated_unit(column)
    unit = find_unit(role.quantity, spelling) if role.quantity and spelling else None
    words = _words(column)
    is_of_another_quantity = spelling is not None and unit is None and is_unit(spelling)
    # A frequency or temperature without its unit is left unused, with a note.
    is_unusable = unit is None and role.quantity is not None and role.option is None
    if is_of_another_quantity or is_unusable or words & {*_OTHER_THINGS.split()}:
        return None
    matches = (
        simplified(column.name) in role.names.split(),
        bool(words & {*role.words.split()}),
        unit is not None and unit.symbol in role.units.split(),
    )
    if role is ROLES["weights"]:
        return (0, simplified(column.name) not in SURE_WEIGHTS.split()) if matches[0] else None
    lesser = (unit is None or unit.base == "mV") + (unit is not None and unit.decibels)
    return (matches.index(True), lesser) if any(matches) else None
