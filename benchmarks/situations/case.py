"""One case with its truth, and the score of the alerts that `assess` gives on it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from adapters.messages import Message
from monitor import AlertChange, Config, assess

NS_PER_DAY = 86_400 * 10**9
START_NS = 19_000 * NS_PER_DAY
ASSET = "asset"
GROWTH = ("pd_growth", "pd_level")
DECLINE = ("negative_decline",)

Check = Callable[[list[AlertChange]], bool]


def time_ns(day: float) -> int:
    return START_NS + round(day * 86_400) * 10**9


def day_of(record: Message | AlertChange) -> float:
    return (record.time_ns - START_NS) / NS_PER_DAY


@dataclass(kw_only=True)
class Case:
    """Times are days from START_NS. A healthy case has no `onset`; a failing one fails at `end`.

    Each of the `sources` must be warned by one of the `rules`. Within an `excused` span the plot
    looks like a fault, so a warning is neither right nor wrong if it ends within the span.
    `checks` are further things that should hold of the alerts, and `about` is what was drawn.
    """

    messages: list[Message]
    end: float
    config: Config = field(default_factory=Config)
    onset: float | None = None
    sources: tuple[str, ...] = (ASSET,)
    rules: tuple[str, ...] = GROWTH
    excused: list[tuple[float, float]] = field(default_factory=list)
    excused_rules: tuple[str, ...] | None = None
    checks: dict[str, Check] = field(default_factory=dict)
    conditions_reported: bool = False
    about: dict[str, object] = field(default_factory=dict)


@dataclass
class Spell:
    """The time for which one rule stood at warning or critical on one asset."""

    alert: AlertChange
    start: float
    end: float = float("inf")


@dataclass(kw_only=True)
class Score:
    """`years` are the asset-years before any onset. `course_left` is 0 for a failure not warned."""

    years: float
    false: list[Spell]
    excused: list[Spell]
    standing: bool | None
    course_left: float | None
    checks: dict[str, bool]


def is_warning(change: AlertChange) -> bool:
    return change.state == "firing" and change.severity != "info"


def spells_of(changes: list[AlertChange]) -> list[Spell]:
    """A silent sensor is left out, since the situations have real gaps."""
    spells, standing = [], {}
    for change in changes:
        key = change.asset, change.rule
        if not is_warning(change):
            if key in standing:
                standing.pop(key).end = day_of(change)
        elif key not in standing and change.rule != "sensor_silent":
            standing[key] = Spell(change, day_of(change))
            spells.append(standing[key])
    return spells


def alerts_of(case: Case) -> list[AlertChange]:
    return [each for each in assess(case.messages, case.config) if isinstance(each, AlertChange)]


def score(case: Case) -> Score:
    changes = alerts_of(case)
    spells = spells_of(changes)
    healthy_until = case.end if case.onset is None else case.onset
    early = [each for each in spells if case.onset is None or each.start < case.onset]
    excused = [each for each in early if _is_excused(each, case, healthy_until)]
    standing = course_left = None
    if case.onset is not None:
        true = [s for s in spells if s.alert.rule in case.rules and s.end > case.onset]
        own = [[s for s in true if s.alert.asset == source] for source in case.sources]
        standing = all(any(s.end > case.end for s in each) for each in own)
        warned = max(min((s.start for s in each), default=case.end) for each in own)
        course_left = min(1.0, (case.end - warned) / (case.end - case.onset))
    return Score(
        years=len({each.asset for each in case.messages}) * healthy_until / 365.25,
        false=[each for each in early if each not in excused],
        excused=excused,
        standing=standing,
        course_left=course_left,
        checks={name: check(changes) for name, check in case.checks.items()},
    )


def _is_excused(spell: Spell, case: Case, until: float) -> bool:
    if case.excused_rules and spell.alert.rule not in case.excused_rules:
        return False
    reach = spell.start
    for start, end in sorted(case.excused):
        if start <= reach <= end:
            reach = end
    return reach > spell.start and min(spell.end, until) <= reach


def warned_by(day: float, severities: tuple[str, ...] = ("warning", "critical")) -> Check:
    """A rule of growth or level reaches one of the severities by that day."""
    return lambda changes: any(
        is_warning(c)
        and c.rule in GROWTH
        and c.severity in severities
        and c.time_ns <= time_ns(day)
        for c in changes
    )
