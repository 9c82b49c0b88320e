"""Facts into the store. Nothing is judged here: an asset is only marked as changed."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import msgspec
import numpy as np

from adapters.columns import Table, column, merged, size, take
from adapters.errors import InputError
from adapters.messages import OPERATING_KEYS, Event
from adapters.quantities.timestamps import NS_PER_H, format_time
from adapters.store import assets, chunks, events, patterns
from adapters.store.assets import EVERY_RULE, AssetRow
from adapters.store.database import Database
from adapters.store.rejects import Rejected
from monitor.config.root import Config
from monitor.features.columns import WORDS
from monitor.features.facts import Facts
from monitor.pipeline.alert_book import end_running_shelves
from monitor.pipeline.endings import impossible
from monitor.pipeline.future import in_the_future, leaping
from monitor.records.wording import counted
from monitor.store.rows import add_rows
from monitor.store.series import covered
from prognosis.arrays import BoolArray, IntArray
from prognosis.trend.windows import changed, last_where

OnConflict = Literal["set aside", "refuse", "replace"]

_DEFAULT_MAX_ASSETS = 10_000
# Single precision, which one and the same recording may have been sent in, is this close.
_SAME = 1e-5
# What tells two acquisitions apart that have no digest.
_TELLING = ("pulses", "qm_pos", "qm_neg", "q_max", "nqn_pos", "nqn_neg", "rate_hz", "power_w")
# Data are behind if they are a day older than the newest, and apart from the history if a week and
# ten intervals older than its first.
_BEHIND_NS, _APART_NS, _APART_INTERVALS = 24 * NS_PER_H, 7 * 24 * NS_PER_H, 10
_STRAY_STAMPS, _STRAY_SHARE = 3, 0.1


@dataclass(slots=True)
class Counts:
    """Each message is counted once. A `late` one is older than its asset's newest."""

    accepted: int = 0
    repeats: int = 0
    late: int = 0
    rejected: int = 0


class Intake:
    """Takes facts in one transaction.

    `heard` is a daemon's time, how long it has listened, and whether the facts are from a file.
    """

    def __init__(
        self,
        database: Database,
        config: Config,
        counts: Counts,
        on_conflict: OnConflict = "set aside",
        heard: tuple[int, int, bool] | None = None,
    ) -> None:
        self.counts, self.rejected = counts, list[Rejected]()
        self.touched: dict[str, int] = {}
        self._database, self._config = database, config
        self._on_conflict, self._heard = on_conflict, heard
        self._assets: dict[str, AssetRow] = {}
        self._before: dict[str, tuple[int, int, int]] = {}
        self._newest: dict[str, tuple[int, bool]] = {}
        self._sources: list[tuple[str, str, int, int]] = []

    def take(self, all_facts: Iterable[Facts]) -> None:
        coming: list[Event] = []
        for facts in all_facts:
            if asset := self._asset(facts):
                self._take_conditions(asset, facts)
                self._take_rows(asset, facts)
                coming += facts.events
        # Whether a breakdown is possible shows only beside all data and all earlier events.
        for event in sorted(coming, key=lambda each: (each.time_ns, each.event)):
            self._take_event(self._assets[event.asset], event)
        # Older data, or a replacement, may come after the breakdown that they make possible.
        for name, asset in self._assets.items():
            for event in events.held(self._database, name):
                if not impossible(event, asset, events.listed(self._database, name)):
                    record(self._database, asset, event, anew=True)
        for name, (newest_ns, amid_others) in self._newest.items():
            self._note_clock(self._assets[name], newest_ns, amid_others)
        assets.save(self._database, self._assets.values())

    def _asset(self, facts: Facts) -> AssetRow | None:
        name = facts.asset
        asset = self._assets.get(name) or assets.find(self._database, name)
        if asset is None:
            most = self._config.store.max_assets if self._config.store else _DEFAULT_MAX_ASSETS
            if not self._database.temporary and assets.count(self._database) >= most:
                why = (
                    f"the store already has {counted(most, 'asset')}; if this name is right, "
                    "raise max_assets in [store]"
                )
                event_times = {
                    "time_ns": np.array([each.time_ns for each in facts.events], np.int64)
                }
                self._set_aside(name, merged([facts.rows, facts.conditions, event_times]), why)
                return None
            asset = assets.add(
                self._database, name, self._config.settings_for(name).insulation or None
            )
        self._assets[name] = asset
        # What an interrupted run has left unjudged is as good as new.
        self.touched.setdefault(name, asset.judged_ns + 1)
        self._before.setdefault(
            name, (asset.first_time_ns or 0, asset.last_time_ns or -1, asset.acquisitions)
        )
        return asset

    def _take_event(self, asset: AssetRow, event: Event) -> None:
        if leaping(np.array([event.time_ns]), asset.last_time_ns, time.time_ns())[0]:
            reason = in_the_future(event.time_ns, time.time_ns())
            self._set_aside(asset.name, {"time_ns": np.array([event.time_ns])}, str(reason))
        elif not events.is_known(self._database, event) and (
            reason := impossible(event, asset, events.listed(self._database, asset.name))
        ):
            self._set_aside(asset.name, {"time_ns": np.array([event.time_ns])}, reason)
            events.hold(self._database, event)
        elif record(self._database, asset, event):
            self._count(asset, np.array([event.time_ns]))
        else:
            self.counts.repeats += 1

    def _take_conditions(self, asset: AssetRow, facts: Facts) -> None:
        """A quantity that has no value at its time yet is news, whatever else that time has."""
        if not size(given := facts.conditions):
            return
        first_ns, last_ns = given["time_ns"][[0, -1]].tolist()
        stored = chunks.read(self._database, asset.id, "conditions", first_ns, last_ns)
        both = merged([stored, given | {"new": np.ones(size(given))}])
        is_new = ~np.isnan(both.pop("new"))
        news, conflicts = np.zeros((2, size(both)), bool)
        for name in both.keys() & OPERATING_KEYS:
            (rows,) = np.nonzero(~np.isnan(both[name]))
            first = rows[last_where(changed(both["time_ns"][rows]))]
            news[rows[rows == first]] = True
            conflicts[rows] |= is_new[rows] & ~np.isclose(
                both[name][rows], both[name][first], rtol=_SAME
            )
        kept = self._settle(asset, facts.source, both, is_new, news & is_new, conflicts)
        if size(new := take(both, kept)):
            # Of two values for one time, the one that was stored last holds.
            chunks.add(self._database, asset.id, "conditions", new)
            self._count(asset, new["time_ns"])
            asset.mark(int(new["time_ns"][0]), revising=EVERY_RULE * bool((kept & conflicts).any()))

    def _take_rows(self, asset: AssetRow, facts: Facts) -> None:
        if not size(rows := self._plausible(asset, facts)):
            return
        time_ns = rows["time_ns"]
        if time_ns[0] <= (asset.last_time_ns or -1) or not changed(time_ns).all():
            rows = self._without_repeats(asset, facts.source, rows)
        self._sources.append((asset.name, facts.source, int(time_ns[0]), int(time_ns[-1])))
        if not size(rows):
            return
        add_rows(self._database, asset, rows)
        first_ns, last_ns = rows["time_ns"][[0, -1]].tolist()
        self._count(asset, rows["time_ns"])
        asset.mark(first_ns)
        asset.acquisitions += size(rows)
        asset.first_time_ns = (
            first_ns if asset.first_time_ns is None else min(asset.first_time_ns, first_ns)
        )
        self._newest[asset.name] = max(self._newest.get(asset.name, (-1, False)), (last_ns, False))
        if last_ns >= (asset.last_time_ns or 0):
            asset.last_time_ns, asset.simulated = last_ns, bool(column(rows, "simulated", 0)[-1])
            # A monitor that sends only invalid readings is as good as silent.
            if self._heard and column(rows, "valid").any():
                asset.heard_ns, asset.listened_ns, asset.from_file = self._heard

    def _plausible(self, asset: AssetRow, facts: Facts) -> Table:
        """Without the rows that leap into the future, or that retention has summed up already."""
        rows, now_ns = facts.rows, time.time_ns()
        if (leaps := leaping(rows["time_ns"], asset.last_time_ns, now_ns)).any():
            reason = in_the_future(int(rows["time_ns"][leaps][0]), now_ns)
            self._set_aside(asset.name, take(rows, leaps), str(reason))
            rows = take(rows, ~leaps)
        if size(rows) and rows["time_ns"][0] <= asset.dropped_ns:
            blocks = chunks.read(
                self._database, asset.id, "blocks", int(rows["time_ns"][0]), asset.dropped_ns, ()
            )
            known = covered(blocks, rows["time_ns"])
            self.counts.repeats += int(known.sum())
            rows = take(rows, ~known)
        if self._on_conflict != "set aside" and size(rows):
            units = (
                WORDS[key][int(column(rows, key, 0)[-1])] for key in ("q_unit", "decibel_unit")
            )
            if doubt := self._config.settings_for(asset.name).alerts.limit_in_doubt(*units):  # type: ignore[arg-type]
                raise InputError(f"{asset.name}: {doubt}")
        return rows

    def _without_repeats(self, asset: AssetRow, source: str, rows: Table) -> Table:
        first_ns, last_ns = rows["time_ns"][[0, -1]].tolist()
        # With a day more, to see whether the rows fill a gap.
        stored = chunks.read(
            self._database, asset.id, "acquisitions", first_ns, last_ns + _BEHIND_NS
        )
        both = merged([stored, rows | {"new": np.ones(size(rows))}])
        is_new, is_first = ~np.isnan(both.pop("new")), changed(both["time_ns"])
        first = take(both, last_where(is_first))
        resettled = column(both, "measured_with", 0) != column(first, "measured_with", 0)
        conflicts = _differ(both, first, resettled) | (resettled & (self._on_conflict == "replace"))
        kept = self._settle(asset, source, both, is_new, is_new & is_first, conflicts & is_new)
        if self._on_conflict == "replace" and (kept & conflicts).any():
            last = np.append(changed(both["time_ns"][kept])[1:], True)
            kept[np.flatnonzero(kept)[~last]] = False
            gone = np.isin(stored["time_ns"], both["time_ns"][kept])
            chunks.drop(self._database, asset.id, "acquisitions", first_ns, last_ns + _BEHIND_NS)
            chunks.add(self._database, asset.id, "acquisitions", take(stored, ~gone))
            patterns.drop(self._database, asset.id, stored["time_ns"][gone].tolist())
            asset.acquisitions -= int(gone.sum())
            asset.mark(int(both["time_ns"][kept][0]), revising=EVERY_RULE)
        elif (kept | conflicts)[is_new].any() and _is_amid(stored["time_ns"], last_ns):
            self._newest[asset.name] = max(
                self._newest.get(asset.name, (-1, False)), (last_ns, True)
            )
        return take(both, kept)

    def _settle(
        self,
        asset: AssetRow,
        source: str,
        both: Table,
        is_new: BoolArray,
        news: BoolArray,
        conflicts: BoolArray,
    ) -> BoolArray:
        """Which of the stored and the new rows are to be added."""
        self.counts.repeats += int((is_new & ~news & ~conflicts).sum())
        if self._on_conflict == "replace":
            return news | conflicts
        if conflicts.any():
            time_ns = int(both["time_ns"][conflicts][0])
            earlier = (
                s for name, s, a, b in self._sources if name == asset.name and a <= time_ns <= b
            )
            is_stored = not is_new[both["time_ns"].searchsorted(time_ns)]
            other = next(earlier, "the store") if is_stored else source
            if self._on_conflict == "refuse":
                where = f"in {other} and in {source}" if other != source else f"twice in {source}"
                raise InputError(
                    f"{asset.name} has different values at {format_time(time_ns)} {where}, "
                    f"and {counted(int(conflicts.sum()), 'conflict')} in all, so nothing was "
                    "stored. If these are different assets, tell them apart with --asset-pattern; "
                    "if the later values correct the earlier, give --replace"
                )
            self._set_aside(
                asset.name,
                take(both, conflicts),
                "the store has other values for this asset and time; give each asset a name of its "
                "own and check its clock, or correct the store with `pdlife replay --replace`",
            )
        return news & ~conflicts

    def _count(self, asset: AssetRow, time_ns: IntArray) -> None:
        self.touched[asset.name] = min(self.touched[asset.name], int(time_ns[0]))
        late = int((time_ns < self._before[asset.name][1]).sum())
        self.counts.late += late
        self.counts.accepted += len(time_ns) - late

    def _note_clock(self, asset: AssetRow, newest_ns: int, amid_others: bool) -> None:
        """Old data mean that a clock jumped back, unless they fill a gap or lead up to the rest."""
        first_ns, last_ns, count = self._before[asset.name]
        apart_ns = max(_APART_NS, _APART_INTERVALS * (last_ns - first_ns) // max(count - 1, 1))
        goes_on = (
            asset.behind_ns is not None
            and 0 <= newest_ns - asset.behind_ns < apart_ns
            and newest_ns - first_ns < apart_ns
        )
        is_astray = amid_others or newest_ns < first_ns - apart_ns or goes_on
        if not is_astray and first_ns < newest_ns < last_ns - apart_ns:
            # If only a few stamps lie ahead, it is they that are wrong.
            ahead = chunks.read(self._database, asset.id, "acquisitions", newest_ns + 1, wanted=())
            is_astray = size(ahead) <= max(_STRAY_STAMPS, _STRAY_SHARE * count)
        if is_astray and newest_ns < first_ns:
            # They may be of the unit that was there before.
            own = events.listed(self._database, asset.name)
            is_astray = not any(newest_ns <= each.time_ns <= first_ns for each in own)
        behind = is_astray and newest_ns < last_ns - _BEHIND_NS and self._on_conflict != "replace"
        if behind or asset.behind_ns is not None:
            asset.behind_ns = newest_ns if behind else None
            asset.mark(last_ns + 1, changed=False)

    def _set_aside(self, name: str, rows: Table, reason: str) -> None:
        numbers = [key for key, values in rows.items() if not values.dtype.hasobject]
        for row in zip(*(rows[key].tolist() for key in numbers), strict=True):
            content = {
                key: value for key, value in zip(numbers, row, strict=True) if value == value
            }
            source = f"{name} at {format_time(content['time_ns'])}"
            self.rejected.append(
                Rejected(source, msgspec.json.encode({"asset": name, **content}), reason)
            )


def record(database: Database, asset: AssetRow, event: Event, *, anew: bool = False) -> bool:
    """Store an event, and say whether it is news. What was shelved was the old unit's."""
    if not events.add(database, event, anew=anew):
        return False
    asset.mark(event.time_ns, revising=EVERY_RULE)
    if event.event == "replaced":
        end_running_shelves(database, asset.name)
    return True


def _differ(rows: Table, others: Table, resettled: BoolArray) -> BoolArray:
    """Whether other values were measured, whatever the settings have made of them."""

    def differs(names: Iterable[str]) -> BoolArray:
        pairs = ((column(rows, name), column(others, name)) for name in names)
        apart = [~np.isclose(a, b, rtol=_SAME, atol=0) & ~np.isnan(a + b) for a, b in pairs]
        return np.asarray(np.any(apart, axis=0))

    digests = column(rows, "digest"), column(others, "digest")
    undigested = np.isnan(digests[0] + digests[1])
    nominal = (column(rows, "nominal_voltage", 0) + column(others, "nominal_voltage", 0)) > 0
    return np.asarray(
        np.where(undigested, differs(_TELLING) & ~resettled, digests[0] != digests[1])
        | differs(("valid", *OPERATING_KEYS[1:]))
        | (differs(["voltage_rms_kv"]) & ~resettled & ~nominal)
    )


def _is_amid(stored_ns: IntArray, time_ns: int) -> bool:
    """Whether a time lies where the stored ones leave no gap."""
    after = int(stored_ns.searchsorted(time_ns, "right"))
    if not 0 < after < len(stored_ns):
        return False
    return bool(stored_ns[after] - stored_ns[after - 1] <= 1.5 * np.median(np.diff(stored_ns)))
