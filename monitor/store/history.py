"""An asset's stored history with its assessments, which are worked out when they are asked for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from adapters.columns import Table, between, column, merged, size, take
from adapters.quantities.timestamps import LATEST_NS
from adapters.store import assets, chunks
from adapters.store.assets import AssetRow
from adapters.store.database import Database
from monitor.condition.assess import Judgement, assess
from monitor.condition.assessments import Assessments, Run
from monitor.condition.series.blocks import LONGEST_NS
from monitor.config.root import Config
from monitor.features.columns import NUMBERS, WORDS, features_of
from monitor.records import Features
from monitor.records.assessment import Assessment
from monitor.store.rows import ROWS_AT_ONCE, read_rows, start_of_last, strides
from monitor.store.series import class_model, read_series

_OF_FEATURES = {*NUMBERS, *WORDS, "count"}


def equipments_of(
    database: Database, config: Config, chosen: Iterable[AssetRow]
) -> Iterator[list[AssetRow]]:
    """For each asset, those that are judged together with it, itself included."""
    names: dict[str | None, list[str]] = defaultdict(list)
    for asset in chosen:
        if (equipment := config.settings_for(asset.name).equipment) and not names:
            for (name,) in database.execute("SELECT name FROM assets ORDER BY name"):
                names[config.settings_for(name).equipment].append(name)
        yield [
            asset if name == asset.name else assets.where(database, "name = ?", name)[0]
            for name in (names[equipment] if equipment else [asset.name])
        ]


def equipment_of(database: Database, config: Config, asset: AssetRow) -> list[AssetRow]:
    return next(equipments_of(database, config, [asset]))


def judge(database: Database, config: Config, members: Iterable[AssetRow]) -> list[Judgement]:
    """Of the stored series of one equipment's members, in their order."""
    pairs = ((asset, config.settings_for(asset.name)) for asset in members)
    return assess(
        [
            (read_series(database, asset, own), class_model(database, config, own.insulation))
            for asset, own in pairs
        ]
    )


class History:
    """Give the `judgement` if it is at hand."""

    def __init__(
        self,
        database: Database,
        config: Config,
        asset: AssetRow,
        judgement: Judgement | None = None,
    ) -> None:
        self.asset, self.settings = asset, config.settings_for(asset.name)
        self._database, self._config = database, config
        if judgement:
            self.judgement = judgement

    @cached_property
    def judgement(self) -> Judgement:
        members = equipment_of(self._database, self._config, self.asset)
        judged = judge(self._database, self._config, members)
        return next(each for each in judged if each.asset == self.asset.name)

    def columns(
        self, fields: Sequence[str], first_ns: int = 0, last_ns: int = LATEST_NS
    ) -> Iterator[Table]:
        """Runs of rows with numbers of the features or the assessment, such as "decline.drop".

        Where retention has dropped the acquisitions, two rows hold the extremes of each day.
        """
        assessed = not _OF_FEATURES.issuperset(fields)
        days = chunks.read(self._database, self.asset.id, "days", first_ns, last_ns)
        spans = strides(
            self._database, self.asset, max(first_ns, self.asset.dropped_ns + 1), last_ns
        )
        for start_ns, rows in chain(
            [(first_ns, days)], ((a, self._rows(a, b, (), assessed)) for a, b in spans)
        ):
            rows = rows | self._assessed(rows) if assessed and size(rows) else rows
            chosen = {name: column(rows, name) for name in fields}
            yield between({"time_ns": rows["time_ns"], **chosen}, start_ns, last_ns)

    def latest(self, fields: Sequence[str], count: int, last_ns: int = LATEST_NS) -> Table:
        """The same for the last so many rows up to a time."""
        first_ns = start_of_last(self._database, self.asset, count, last_ns)
        return take(merged(self.columns(fields, first_ns, last_ns)), slice(-count, None))

    def runs(self, first_ns: int, rows: int = ROWS_AT_ONCE) -> Iterator[Run]:
        """The assessments from a time on, about so many at once."""
        for start_ns, end_ns in strides(self._database, self.asset, first_ns, LATEST_NS, rows):
            yield from self._assessments.runs(self._rows(start_ns, end_ns, (), True), start_ns)

    def conditions_go_on(self) -> bool:
        """Whether conditions were reported for longer after its last data than it may be silent."""
        asset = self.asset
        if asset.last_time_ns is None or asset.silence_ns is None:
            return False
        due_ns = min(asset.last_time_ns + asset.silence_ns, LATEST_NS)
        return bool(chunks.runs(self._database, asset.id, "conditions", due_ns))

    def records(
        self, first_ns: int, last_ns: int, limit: int = LATEST_NS
    ) -> list[tuple[Features, Assessment | None]]:
        """The first so many acquisitions between two times, without their patterns."""
        first_ns, end_ns = next(
            strides(self._database, self.asset, first_ns, last_ns, limit), (1, 0)
        )
        rows = self._rows(first_ns, end_ns, None, True)
        rows = take(
            rows, slice(int(rows["time_ns"].searchsorted(first_ns)) + min(limit, size(rows)))
        )
        assessed = {each.time_ns: each for each in self._assessments.records(rows, first_ns)}
        features = features_of(self.asset.name, between(rows, first_ns, end_ns))
        return [(each, assessed.get(each.time_ns)) for each in features]

    def assessment_of(self, rows: Table) -> Assessment | None:
        """Of the last of some completed rows."""
        return next(self._assessments.records(rows, int(rows["time_ns"][-1])), None)

    @cached_property
    def _assessments(self) -> Assessments:
        return Assessments(self.judgement)

    def _assessed(self, rows: Table) -> Table:
        """Rows from before the first block that has been built get none."""
        found = self._assessments.columns(rows)
        at = rows["time_ns"].searchsorted(found.pop("time_ns"))
        whole = {name: np.full(size(rows), np.nan) for name in found}
        for name, values in found.items():
            whole[name][at] = values
        return whole

    def _rows(
        self, first_ns: int, last_ns: int, wanted: Sequence[str] | None, assessed: bool
    ) -> Table:
        """What is added to a block is counted from its end, so that must be among the rows."""
        return read_rows(
            self._database,
            self.asset,
            self.settings,
            first_ns - assessed * LONGEST_NS,
            last_ns,
            wanted,
        )
