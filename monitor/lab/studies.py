"""Calibration and evaluation from features and events, for the commands and for notebooks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from adapters.errors import InputError
from monitor.config.insulation import InsulationSettings
from monitor.config.root import Config
from monitor.lab.calibration.calibrating import Calibration, calibrate_class
from monitor.lab.calibration.specimen import Specimen, as_specimen
from monitor.lab.evaluation.evaluating import Evaluation, evaluate_lives
from monitor.lab.evaluation.histories import Gaps, Item, settled
from monitor.lab.evaluation.lives import RecordedLife, follow_lives
from monitor.lab.simulation.truth import Truth
from prognosis.errors import ModelError

_DEFAULT_NAME = "calibrated"
_OWN_BREAKDOWNS = (
    "If the class was calibrated on these recordings, it has seen their breakdowns and the "
    "forecast scores flatter it; use --leave-one-out."
)


def calibrate_items(
    items: Iterable[Item],
    config: Config,
    insulation: str | None,
    glass_transition_c: float | None,
    gaps: Gaps | None,
) -> tuple[str, Calibration]:
    """The class's name, and the class. If `insulation` is configured, only its assets count."""
    if glass_transition_c is not None and not 0 < glass_transition_c < 1000:
        raise InputError("--glass-transition-c must be in °C, above 0 and below 1000")
    ordered, notes = settled(items, config, gaps)
    configured, lives = _one_class(follow_lives(ordered, config), config, insulation)
    known = config.insulation[configured] if configured else InsulationSettings()
    if glass_transition_c:
        known = known.model_copy(update={"glass_transition_c": glass_transition_c})
    calibration = calibrate_class(list(map(as_specimen, lives)), known)
    calibration.notes.extend(notes)
    return insulation or configured or _DEFAULT_NAME, calibration


def evaluate_items(
    items: Iterable[Item],
    config: Config,
    truths: Mapping[str, Truth],
    gaps: Gaps | None,
    *,
    leave_one_out: bool,
) -> Evaluation:
    """Score the warnings and remaining lives against the breakdowns."""
    ordered, notes = settled(items, config, gaps)
    follow = follow_leaving_one_out if leave_one_out else follow_lives
    evaluation = evaluate_lives(follow(ordered, config), truths)
    evaluation.notes.extend(notes)
    if evaluation.forecasts and config.insulation and not leave_one_out:
        evaluation.notes.append(_OWN_BREAKDOWNS)
    return evaluation


def follow_leaving_one_out(items: Sequence[Item], config: Config) -> list[RecordedLife]:
    """Like `follow_lives`, but an asset that failed is replayed under what its classmates teach."""
    lives = follow_lives(items, config)
    failed = {life.asset for life in lives if life.failed}
    followed = [life for life in lives if life.asset not in failed]
    specimens, own = list(map(as_specimen, lives)), defaultdict(list)
    for item in items:
        own[item.asset].append(item)
    for asset in sorted(failed):
        followed += follow_lives(own[asset], _calibrated_without(asset, specimens, config))
    return sorted(followed, key=lambda life: life.asset)


def _calibrated_without(asset: str, lives: list[Specimen], config: Config) -> Config:
    settings = config.settings_for(asset)
    classmates = [
        life
        for life in lives
        if life.asset != asset and config.settings_for(life.asset).insulation == settings.insulation
    ]
    try:
        learned = calibrate_class(classmates, config.insulation_for(asset) or InsulationSettings())
    except ModelError as error:
        raise ModelError(f"with {asset} left out: {error}") from error
    return Config(
        insulation={_DEFAULT_NAME: InsulationSettings.model_validate(learned.settings)},
        assets={"*": settings.model_copy(update={"insulation": _DEFAULT_NAME})},
    )


def _one_class(
    lives: list[RecordedLife], config: Config, chosen: str | None
) -> tuple[str | None, list[RecordedLife]]:
    """The configured class that the lives to learn from are of, if any, and those lives."""
    classes = [config.settings_for(life.asset).insulation for life in lives]
    if chosen in config.insulation:
        return chosen, [life for life, name in zip(lives, classes, strict=True) if name == chosen]
    named = sorted({name for name in classes if name})
    if len(named) > 1:
        raise InputError(
            f"the assets are of several classes ({', '.join(named)}), which share no life law; "
            "choose one with --insulation"
        )
    return next(iter(named), None), lives
