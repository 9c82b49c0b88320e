"""How an asset stands today, for the alerts that are on record."""

import numpy as np

from adapters.quantities.timestamps import NS_PER_H
from monitor.condition.assess import Judgement, Verdict
from monitor.condition.levels import FEWEST_BLOCKS, joined, smoothed
from monitor.condition.rules.finding import sentences
from monitor.condition.rules.growth import ORDINARY
from prognosis.trend.baseline import PAUSE_DEPTH

# An alert in doubt ends when its quantity has stayed well back for a week.
_RECOVERY_NS = 7 * 24 * NS_PER_H


def message_at(judgement: Judgement, rule: str, time_ns: int) -> str | None:
    """The figures of a standing alert as they are at a time."""
    verdict, block = _latest(judgement, time_ns)
    if verdict is None or rule not in verdict.severities or not verdict.severities[rule][block]:
        return None
    return sentences(verdict.message(rule, block), judgement.located(rule, time_ns)[0])


def has_recovered(
    judgement: Judgement, rule: str, fired_ns: int, doubted_ns: int, time_ns: int
) -> bool:
    """Whether data newer than `doubted_ns` show the end of an alert that its rule no longer finds.

    A life that is no longer short may be the work of a mistyped law, so that never recovers.
    """
    verdict, block = _latest(judgement, time_ns)
    if verdict is None or time_ns <= doubted_ns or rule == "remaining_life":
        return False
    context, life = verdict.context, verdict.context.life
    if rule in ("data_quality", "pattern_change", "breakdown_suspected"):
        return bool(life.usable[block] and life.time_ns[block] > doubted_ns)
    if rule == "negative_decline":
        level = -joined(life, context.decline.ratio)
    elif context.trends:
        level = joined(life, context.trends[0].level)
    else:
        return False
    mean = smoothed(life, level, 3)
    stood = (life.time_ns >= fired_ns) & (life.time_ns <= doubted_ns)
    worst = np.fmax.reduce(mean[stood], initial=np.nan)
    first = max(
        min(int(life.time_ns.searchsorted(time_ns - _RECOVERY_NS)), block + 1 - FEWEST_BLOCKS), 0
    )
    back = mean[first : block + 1] < worst - 2 * ORDINARY
    if rule != "negative_decline":
        back &= (context.trends[0].level > context.trends[0].original - PAUSE_DEPTH)[
            first : block + 1
        ] | ~life.on[first : block + 1]
    return bool(life.time_ns[first] > doubted_ns and back.all())


def _latest(judgement: Judgement, time_ns: int) -> tuple[Verdict | None, int]:
    if not judgement.verdicts:
        return None, 0
    verdict = judgement.verdicts[-1]
    return verdict, max(int(verdict.context.life.judged_ns.searchsorted(time_ns, "right")) - 1, 0)
