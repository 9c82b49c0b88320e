"""Follow the source of an asset's pulses as its acquisitions arrive.

Patterns are pooled in blocks, and each block is diagnosed on its own. Blocks grow while their
answers agree, so a steady asset costs little, and become short again when the pattern moves.
"""

import math

import msgspec
import numpy as np
from msgspec.structs import replace

from adapters.quantities.timestamps import NS_PER_H
from monitor.condition.diagnosis import diagnose_features
from monitor.condition.diagnosis.reasoning import ENOUGH_PULSES
from monitor.config.assets import AssetSettings
from monitor.records import Features
from monitor.records.diagnosis import HARMFUL, Diagnosis, Source
from monitor.records.pattern import Pattern
from prognosis.signature.grid import LEVELS_PER_OCTAVE, PHASES, Grid

# At one pattern an hour, the longest block covers the daily cycle of load.
_LONGEST_BLOCK, _LONGEST_DOUBTING_BLOCK = 24, 6
# A block with too few pulses goes on, for a week of hourly patterns at most.
_LONGEST_SPARSE_BLOCK = 7 * 24
# The first block takes every pattern until it has this many pulses, and its answer may change.
# Beyond them, a later block adds only every third hour's, which still covers the day.
_PLENTY_OF_PULSES, _FIRST_PATTERNS = 1000, 60
_SAMPLED_EVERY = 3
# How long another answer must hold. Discharges may show only at the daily peak of load, and may
# pause for days, so a harmful source is given up slowly.
_PATIENCE_H = 3
_PATIENCE_TO_CLEAR_H: dict[Source, int] = {
    "corona": 24,
    "interference": 24,
    "none": 7 * 24,
    "unknown": 7 * 24,
}
# Beside a harmless source, a harmful one that shows again on the next day takes over.
_SIGHTING_KEPT_H = 48
# A stored pattern resolves six octaves of size.
_POOL_LEVELS = 6 * LEVELS_PER_OCTAVE
_SECTORS = 12
# The share of the charge that must move to other sectors, beyond what chance moves.
_MOVED_SHARE = 0.15


class Block(msgspec.Struct, frozen=True, array_like=True):
    """The sum of some patterns. `roots` holds the square roots of a grid's counts as float16."""

    patterns: int = 0
    pulses: float = 0.0
    lowest: int = 0
    roots: bytes = b""
    noise_floor: float | None = None

    def grid(self) -> Grid:
        roots = np.frombuffer(self.roots, "<f2").astype(np.float64)
        return Grid(roots.reshape(PHASES, -1) ** 2, self.lowest)


class Profile(msgspec.Struct, frozen=True, array_like=True):
    """Each sector's share of the charge in parts of 255, and log₂ of the mean size."""

    shares: bytes = bytes(_SECTORS)
    octave: float = 0.0


class SourceState(msgspec.Struct, frozen=True, array_like=True):
    """`rival` is what the blocks have said since `rival_ns`, against the diagnosis.

    `former` is the source that the diagnosis replaced at `changed_ns`. `pooled_ns` is the time of
    the last pattern that was used, and `profile` is that of the last one diagnosed.
    """

    diagnosis: Diagnosis | None = None
    former: Source | None = None
    changed_ns: int = 0
    rival: Source | None = None
    rival_ns: int = 0
    pooled_ns: int | None = None
    measured_with: tuple[str, int | None] = ("", None)
    starting: bool = True
    due: int = 1
    block: Block = Block()
    profile: Profile = Profile()


def watch_source(state: SourceState, features: Features, settings: AssetSettings) -> SourceState:
    """Take an acquisition. After the start, only the first pattern of each clock hour is used."""
    pattern, time_ns = features.pattern, features.time_ns
    if pattern is None or not features.energised:
        return state
    measured_with = features.q_unit, features.measured_with
    if measured_with != state.measured_with:
        state = SourceState(measured_with=measured_with)
    elif not state.starting and time_ns // NS_PER_H == (state.pooled_ns or 0) // NS_PER_H:
        return state

    block, due, profile = state.block, state.due, _profile(pattern, features.pulses or 0)
    if not state.starting and due > 2 and _has_moved(state.profile, profile, features.pulses or 0):
        due = 1
    if due == 1 or block.pulses < _PLENTY_OF_PULSES or block.patterns % _SAMPLED_EVERY == 0:
        block = _added(block, pattern, features)
    block = replace(block, patterns=block.patterns + 1)
    state = replace(state, pooled_ns=time_ns, block=block, due=due)
    if state.starting:
        return _start(state, features, settings, profile)
    sparse = 0 < block.pulses < ENOUGH_PULSES and block.patterns < _LONGEST_SPARSE_BLOCK
    if block.patterns < due or sparse:
        return state
    found = _diagnosed(state, features, settings)
    return replace(_weighed(state, found, time_ns), block=Block(), profile=profile)


def sources_round(state: SourceState, since_ns: int) -> tuple[Source | None, Source | None]:
    """The source before a change of pattern that began at about `since_ns`, and the latest seen."""
    if state.diagnosis is None:
        return None, None
    source = state.diagnosis.source
    before = state.former if state.former and state.changed_ns >= since_ns else source
    return before, state.rival or source


def _start(
    state: SourceState, features: Features, settings: AssetSettings, profile: Profile
) -> SourceState:
    """Diagnose the first block again whenever it has doubled."""
    block = state.block
    done = block.pulses >= _PLENTY_OF_PULSES or block.patterns >= _FIRST_PATTERNS
    if block.patterns < state.due and not done:
        return state
    found = _diagnosed(state, features, settings)
    if done:
        return replace(
            state, diagnosis=found, starting=False, due=4, block=Block(), profile=profile
        )
    return replace(state, diagnosis=found, due=2 * block.patterns)


def _diagnosed(state: SourceState, features: Features, settings: AssetSettings) -> Diagnosis:
    block, grid = state.block, state.block.grid()
    if block.patterns == 1 or not grid.counts.size:
        return diagnose_features([features], settings)
    edges = grid.edges()
    below = (np.linspace(0, edges[-1], 65) - edges[:-1, None]) / np.diff(edges)[:, None]
    matrix = np.pad(grid.counts @ np.diff(below.clip(0, 1)), ((0, 0), (64, 0))).ravel()
    cells = np.flatnonzero(matrix)
    pattern = Pattern(
        float(edges[-1]), cells.astype("<u2").tobytes(), matrix[cells].astype("<f4").tobytes(), b""
    )
    pooled = replace(features, pattern=pattern, pulses=round(block.pulses))
    return diagnose_features([pooled], settings.model_copy(update={"polarity": "from-phase"}))


def _weighed(state: SourceState, found: Diagnosis, time_ns: int) -> SourceState:
    """Another source takes over once successive blocks have named it for long enough."""
    held = state.diagnosis.source if state.diagnosis else "unknown"
    longer = min(2 * state.due, _LONGEST_BLOCK)
    if found.source == held:
        recent = time_ns - state.rival_ns < _SIGHTING_KEPT_H * NS_PER_H
        sighted = held not in HARMFUL and state.rival in HARMFUL and recent
        return replace(state, diagnosis=found, rival=state.rival if sighted else None, due=longer)
    taken = replace(state, diagnosis=found, former=held, changed_ns=time_ns, rival=None, due=2)
    if held in ("none", "unknown") and found.source in HARMFUL:
        return taken
    # Answers that differ only in how harmless they are do not restart the wait.
    if state.rival is None or (
        found.source != state.rival and HARMFUL & {found.source, state.rival}
    ):
        return replace(state, rival=found.source, rival_ns=time_ns, due=2)
    patience_h = (
        _PATIENCE_TO_CLEAR_H.get(found.source, _PATIENCE_H) if held in HARMFUL else _PATIENCE_H
    )
    if found.source != state.rival or time_ns - state.rival_ns < patience_h * NS_PER_H:
        return replace(state, rival=found.source, due=min(longer, _LONGEST_DOUBTING_BLOCK))
    return taken


def _added(block: Block, pattern: Pattern, features: Features) -> Block:
    negative, positive = np.split(pattern.matrix(), 2, axis=1)
    added = Grid.of_matrix(negative[:, ::-1] + positive, pattern.q_range)
    grid = block.grid().plus(added, _POOL_LEVELS)
    return Block(
        block.patterns,
        block.pulses + (features.pulses or 0),
        grid.lowest,
        np.minimum(np.sqrt(grid.counts), np.finfo(np.float16).max).astype("<f2").tobytes(),
    )


def _profile(pattern: Pattern, pulses: int) -> Profile:
    charge = np.frombuffer(pattern.phase_charge, "<f4").reshape(_SECTORS, -1).sum(axis=1).tolist()
    total = sum(charge)
    if not (pulses and 0 < total < math.inf):
        return Profile()
    return Profile(bytes(round(255 * each / total) for each in charge), math.log2(total / pulses))


def _has_moved(before: Profile, now: Profile, pulses: int) -> bool:
    """Whether the charge lies elsewhere, or the mean size has doubled or halved, beyond chance."""
    chance = math.sqrt(_SECTORS / (pulses + 1))
    moved = sum(abs(old - new) for old, new in zip(before.shares, now.shares, strict=True))
    return moved / 2 / 255 > _MOVED_SHARE + chance or abs(now.octave - before.octave) > 1 + chance
