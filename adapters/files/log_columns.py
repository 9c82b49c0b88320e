"""The columns of a trend log that say when, of which asset and how sound each row is."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from adapters.errors import InputError
from adapters.files.capture import start_of
from adapters.files.log_headers import label_in, side_of
from adapters.files.options import ReadOptions
from adapters.files.roles import stated_unit
from adapters.quantities.timestamps import LATEST_NS, NS_PER_S, parse_time
from adapters.quantities.units import find_unit, is_unit
from adapters.streams import plain_name
from adapters.tables.columns import Column, find_column, simplified
from adapters.tables.moments import first_text, holds_dates, in_zone, read_moments
from adapters.tables.table import Table

# Role: the whole of a header, without case, accents and gaps. They choose in this order.
_NAMES = {
    "time": r"(local|utc|start|measurement|meas|acquisition|record(ed)?|sample|reading|test)?"
    r"(date|time|timestamp|date(and|of)?time|datum|zeit|zeitstempel|zeitpunkt|uhrzeit|fecha|hora"
    r"|data|heure|day|ts|t|epoch|elapsed|unixtime|datum(uhr)?zeit|fechahora|dateheure)"
    r"(utc|local|gmt|ofmeasurement)?",
    "asset": r"(asset|machine|equipment|generator|motor|transformer|cable|device|object|apparatus"
    r"|gen|anlage|maschine|equipo)(id|name|no|nr|number|tag)?|name",
    "place": r"(site|plant|station|substation|location|bay|panel|feeder|circuit|cubicle)"
    r"(id|name|no|nr|number)?",
    "part": r"(phase|ph|fase|leiter|channel|ch|kanal|sensor|coupler|winding)"
    r"(id|name|no|nr|number)?",
    "side": r"polarity|pol|sign|polaritat",
    "tag": r"tag(name|id)?|parameter|param|variable|signal|metric|measure(ment)?|quantity|point"
    r"|pointname|item|type|field",
    "value": r"value|val|wert|messwert|valeur|valor|reading|result",
    "unit": r"(q|eng|engineering)?units?(id|name|no|nr|number)?|uom|einheit|unite|unidad",
    "simulated": "simulated",
}
_STATUS = re.compile(
    r"(?<![^\W_])((is|data|meas|measurement|sensor|device)[ _]?)?"
    r"((?P<valid>valid|validity|ok|good|gültig)|(?P<status>status|state|quality|flags?)"
    r"|(?P<invalid>invalid|error|err|fault|bad|overrange|overload|fehler))"
    r"([ _]?(word|code|flag))?(?![^\W_])",
    re.IGNORECASE,
)
# The roles that say what the number in a row is.
QUALIFIERS = ("tag", "side", "unit")
_MANY = ("time", "asset", "place", "part")
TRUE_WORDS, FALSE_WORDS = "1 1.0 true yes y x ja wahr", "0 0.0 false no n nein falsch"
# A reading that raised the monitor's own alarm is as valid as any.
_GOOD_WORDS = (
    f"{TRUE_WORDS} ok okay good valid normal complete completed done online alarm alert warning"
)
FAULT_WORDS = (
    r"(?i)^(false|no|nok|ovr|ovl|ol)$|bad|invalid|ungültig|err|fault|fail|saturat|clip|incomplete"
    r"|over ?(range|load|flow)|unfinished|abort|time ?out|offline|disconnect|not "
    r"|no ?(data|sync|signal)"
    r"|uncertain|questionable|suspect|calibrat|in progress|measuring|busy|fehler|störung"
)
# Spreadsheets count days from the end of 1899. These are the years 1970 and 2100.
_SERIAL_DAYS = (25_569, 73_051)
_S_PER_DAY = 86_400
_CLOCK = re.compile(r"(1899-12-3. )?\d\d?:\d\d")


class Status(NamedTuple):
    """A column that marks rows: of the asset with this label, or with no label of all."""

    column: Column
    role: str
    label: str


@dataclass(frozen=True)
class LogColumns:
    """`times` is one column, or the date and then the clock. `names` together name the asset."""

    times: list[Column]
    names: list[Column]
    names_asset: bool
    roles: dict[str, Column]
    statuses: list[Status]
    options: ReadOptions

    @classmethod
    def of(cls, table: Table, options: ReadOptions) -> Self:
        """Understand a log from its header and first rows. `times` is empty if it has none."""
        found: dict[str, list[Column]] = {role: [] for role in _NAMES}
        filled = [column for column in table.columns if table.series(column).count()]
        for column in filled:
            role = _role(table, column)
            if role and (role in _MANY or not found[role]):
                found[role].append(column)
        if not found["value"]:
            found["tag"] = []
        elif not found["tag"] and found["asset"] and simplified(found["asset"][-1].name) == "name":
            found["tag"] = [found["asset"].pop()]
        if wanted := options.asset_column:
            chosen = [] if wanted.lower() == "none" else [find_column(table.columns, wanted)]
            found["place"], found["asset"] = [], chosen
            found["part"] = [column for column in found["part"] if column not in chosen]
        names = [*found["place"], *found["asset"], *found["part"]]
        roles = {role: one[0] for role, one in found.items() if one and role not in _MANY}
        times = time_columns(table, filled, found["time"], options)
        return cls(times, names, bool(found["asset"]), roles, _statuses(table), options)

    @property
    def is_long(self) -> bool:
        """Whether other cells of a row say what its numbers are."""
        return not self.roles.keys().isdisjoint(QUALIFIERS)

    def uses(self) -> dict[Column, str]:
        """What each of these columns is taken for."""
        words = {"side": "polarity", "tag": "name of the value"}
        uses = {column: words.get(role, role) for role, column in self.roles.items()}
        uses |= {one.column: "status" for one in self.statuses if not one.label}
        return uses | dict.fromkeys(self.times, "time") | dict.fromkeys(self.names, "asset")

    def is_dated(self, table: Table) -> bool:
        """Whether the times are dates, and not counted from a start."""
        column = self.times[0]
        return holds_dates(table, column) or self._count_of_dates(table, column) is not None

    def times_ns(self, table: Table) -> NDArray[np.int64]:
        """The time of each row, to the microsecond."""
        column, options = self.times[-1], self.options
        if not len(table):
            return np.zeros(0, np.int64)
        dates = self.times[0] if len(self.times) > 1 else None
        if dates or holds_dates(table, column):
            times = read_moments(table, column, dates, options.date_order)
        elif ":" in first_text(table.series(column)):
            raise InputError(f"{column.header!r} holds clock times; add a column of dates")
        else:
            times = self._counted(table, column)
        series = [*self.names, *(self.roles[role] for role in QUALIFIERS if role in self.roles)]
        times_us = in_zone(table, column, times, options.time_zone, series).dt.epoch().to_numpy()
        why = "which is not between 1970 and 2261; correct it"
        table.refuse_outside(column, times_us, (0, LATEST_NS // 1000), why)
        return np.asarray(times_us * 1000)

    def _count_of_dates(self, table: Table, column: Column) -> float | None:
        """If the column counts from 1970 or is a spreadsheet's date: the seconds in its unit."""
        stated = self.options.time_unit or stated_unit(column)
        with suppress(InputError):
            first = table.head(1).numbers(column)[0]
            if unit := find_unit("time", stated or ""):
                return unit.to_base(1.0) if unit.to_base(first) >= 1e8 else None
            if (
                re.search("(?i)dat|stamp", column.name)
                and _SERIAL_DAYS[0] <= first <= _SERIAL_DAYS[1]
            ):
                return _S_PER_DAY
            # The years 2001 to 2100, in each unit that clocks count in.
            return next((s for s in (1, 1e-3, 1e-6, 1e-9) if 1e9 <= first * s <= 4.1e9), None)
        return None

    def _counted(self, table: Table, column: Column) -> pl.Series:
        """Times that are numbers. Only those of a spreadsheet are in the local zone."""
        each_s = self._count_of_dates(table, column)
        if each_s == _S_PER_DAY:
            seconds = np.round((table.numbers(column) - _SERIAL_DAYS[0]) * _S_PER_DAY)
        elif each_s is not None:
            seconds = table.numbers(column) * each_s
        else:
            start = start_of(plain_name(table.path).stem, self.options, table.note)
            seconds = self.elapsed_s(table) + parse_time(start) / NS_PER_S
        times_us = pl.Series(np.round(seconds.clip(-1, 1e10) * 1e6).astype(np.int64))
        return times_us.cast(pl.Datetime("us", None if each_s == _S_PER_DAY else "UTC"))

    def seconds_in_unit(self) -> float | None:
        """The length of the unit of times that count from a start, if it is stated."""
        column = self.times[0]
        stated = self.options.time_unit or stated_unit(column) or column.name
        for word in re.split("[ _]", stated.lower()):
            if word in ("d", "day", "days"):
                return _S_PER_DAY
            if unit := find_unit("time", word):
                return unit.factor
        return None

    def elapsed_s(self, table: Table) -> NDArray[np.float64]:
        """Times that count from a start."""
        if (each_s := self.seconds_in_unit()) is None:
            raise InputError(
                f"{self.times[0].header!r} holds no dates and has no unit; add it to the header "
                "in brackets, give --time-unit, or head a spreadsheet's day numbers Date"
            )
        return table.numbers(self.times[0]) * each_s

    def valid(self, table: Table, label: str) -> NDArray[np.bool_]:
        """Whether each row is valid for the asset with this label. A row that says nothing is."""
        valid = np.ones(len(table), bool)
        for column, role, own_label in self.statuses:
            if simplified(own_label) not in ("", simplified(label)):
                continue
            texts = table.series(column).cast(pl.String).fill_null("")
            verdicts = {text: self._verdict(role, text) for text in texts.unique()}
            if unknown := sorted(text[:20] for text, is_ok in verdicts.items() if is_ok is None):
                table.note(
                    f"rows whose {column.header!r} is {', '.join(unknown[:5])} count as valid, as "
                    "its meaning is not known; --valid-status lists the valid values"
                )
            bad = [text for text, is_ok in verdicts.items() if is_ok is False]
            valid &= ~texts.is_in(bad).to_numpy() if bad else True
        return valid

    def _verdict(self, role: str, text: str) -> bool | None:
        word, listed = text.lower(), self.options.valid_status
        if not word:
            return True
        has_codes = any(one.role == "status" for one in self.statuses)
        if listed is not None and (role == "status" or not has_codes):
            return word.removesuffix(".0") in (one.strip() for one in listed.lower().split(","))
        if role == "invalid":
            return word in (*FALSE_WORDS.split(), "ok", "none", "no error", "-")
        if word[0].isdigit() and role == "status":
            return None
        if word in _GOOD_WORDS.split() or word in ("no error", "no fault", "no alarm"):
            return True
        return False if word in FALSE_WORDS.split() or re.search(FAULT_WORDS, word) else None

    def simulated(self, table: Table) -> NDArray[np.bool_]:
        """Whether each row is marked as simulated."""
        if "simulated" not in self.roles:
            return np.zeros(len(table), bool)
        words = table.series(self.roles["simulated"]).cast(pl.String).str.to_lowercase()
        return words.is_in(TRUE_WORDS.split()).fill_null(False).to_numpy()


def _statuses(table: Table) -> list[Status]:
    """Empty columns count too, as a status may be written only when something is wrong."""
    return [
        Status(column, role, label_in(_STATUS.sub(" ", column.name)))
        for column in table.columns
        if not column.unit and (found := _STATUS.search(column.name))
        for role in ("valid", "invalid", "status")
        if found[role]
    ]


def _role(table: Table, column: Column) -> str | None:
    """By the header, and by the cells where a header has two meanings."""
    name = simplified(column.name)
    role = next((role for role, names in _NAMES.items() if re.fullmatch(names, name)), None)
    if role in ("asset", "place") and column.unit:
        return None
    if role not in ("time", "unit", "part", "side"):
        return role
    if role == "time":
        return None if column.unit and find_unit("temperature", column.unit) else role
    texts = table.series(column).head(1000).cast(pl.String).drop_nulls().unique().to_list()
    if role == "side":
        return role if all(side_of(text) is not None for text in texts) else None
    if role == "unit":
        # A plant's units are its generators, which may be called A, B and C.
        are_units = any(len(text) > 1 and (is_unit(text) or text[:2] == "dB") for text in texts)
        return role if are_units or {"%", "V"} & {*texts} or name[:4] != "unit" else "asset"
    is_angle = name in ("phase", "ph", "fase") and any(
        re.fullmatch(r"-?\d*[.,]?\d+", text) and text not in ["0", "1", "2", "3"] for text in texts
    )
    return None if is_angle or column.unit else role


def time_columns(
    table: Table, filled: Sequence[Column], named: Sequence[Column], options: ReadOptions
) -> list[Column]:
    """The column of times, or those of the date and the clock. The `named` ones come first."""
    if options.time_column is not None:
        named = [find_column(table.columns, options.time_column)]
    dated = next((column for column in (*named, *filled) if holds_dates(table, column)), None)
    clocks = [column for column in named if _CLOCK.match(first_text(table.series(column)))]
    if dated is None or (options.time_column is not None and not clocks):
        return [*named[:1]]
    has_clock = re.search(r"\d:\d\d(?<!00:00)", first_text(table.series(dated)))
    return [dated, clocks[0]] if clocks and not has_clock else [dated]
