"""What became of each specimen, from a column of numbers, words or failure modes."""

import re
from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from adapters.errors import InputError
from adapters.tables.columns import Column, simplified
from adapters.tables.table import Table


class Fate(IntEnum):
    """CENSORED does not say on which side, and is taken as SURVIVED unless the times say more."""

    SURVIVED = 0
    CENSORED = 1
    FAILED = 2
    LEFT = 3
    INTERVAL = 4


Fates = NDArray[np.int8]

_MOST_MODES = 20
_ABOUT_SURVIVORS = re.compile("cens|surviv|suspen", re.IGNORECASE)
ABOUT_STATUS = re.compile("cens|surviv|suspen|status|failed|^event$", re.IGNORECASE)

_CENSORED = "(cens|censor|censored|censoring)"
# Each is matched with a word that has lost its case, spaces and punctuation.
_WORDS = {
    Fate.SURVIVED: f"right{_CENSORED}?|rcens|{_CENSORED}right|s|susp|suspend(ed)?|suspension"
    "|surviv(ed|es|ing|or)|(still)?(alive|intact|running|working)|runout|removed|withdrawn|ok"
    "|good|pass(ed)?|ongoing|withstood|inservice|unbroken|notbroken|unfailed|notfailed|didnotfail"
    "|nofailure|nobreakdown",
    Fate.CENSORED: f"{_CENSORED}|false|no|n|c",
    Fate.FAILED: f"true|t|yes|y|x|f|fail(ed|ure)?|breakdown|broke(n|down)?|bd|dead|event|observed"
    f"|(un|not|non){_CENSORED}|exact(failure)?",
    Fate.LEFT: f"left{_CENSORED}?|lcens|{_CENSORED}left",
    Fate.INTERVAL: f"interval{_CENSORED}?|i(nt)?cens|{_CENSORED}interval",
}
# These might as well name failure modes, so they count only if they leave no word unknown.
_SHORT = {
    **dict.fromkeys(("r", "rc"), Fate.SURVIVED),
    **dict.fromkeys(("e", "complete"), Fate.FAILED),
    **dict.fromkeys(("l", "lc"), Fate.LEFT),
    **dict.fromkeys(("i", "ic", "int"), Fate.INTERVAL),
}
_KINDS = {Fate.SURVIVED: "right", Fate.LEFT: "left", Fate.INTERVAL: "interval"}
_SIGNS = {1.0: Fate.FAILED, 0.0: Fate.CENSORED, ">": Fate.SURVIVED, "<": Fate.LEFT}
_SPEAKS_FOR_ITSELF = re.compile(r"left|right|exact|fail|cens|susp|.{6}", re.IGNORECASE)
# A word like these is no name of a failure mode, whatever else it is.
_DOUBTFUL = re.compile(
    r"cens|surv|susp|run|alive|intact|remov|withd|stop|abort|terminat|interval|pending|unknown"
    r"|test|servic|\?|\b(no|not|non|none|end|ended|left|right|na|n/a|nan|null|still|ok)\b|^\W*$"
)
_CURE = (
    "Write Failed, Right (survived), Left (failed before its time) or Interval in the column. "
    "If no value stands for left or interval censoring, --mode can name those that mean failed"
)


def cell_key(text: str) -> float | str:
    """What makes two cells the same: their number, or their text in any case."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text.strip().casefold()


def read_fates(table: Table, column: Column, modes: Sequence[str]) -> tuple[Fates, list[str]]:
    """The fate of each row, and warnings. With `modes`, only those are failures."""
    texts = table.texts(column)
    keys = {text: cell_key(text) for text in dict.fromkeys(texts)}
    words = list({key: text for text, key in keys.items() if text}.values())
    meanings = _meanings(words, column)
    if modes:
        meanings, warnings = _by_modes(meanings, modes, f"{table.path}: {column.header!r}")
    elif _ABOUT_SURVIVORS.search(column.header) and _cut_both_ways(words):
        raise InputError(
            f"{table.path}: {_listed(words)} in {column.header!r} may mark survivors or failures. "
            + _CURE
        )
    else:
        named = _failure_modes(meanings)
        meanings |= dict.fromkeys(named, Fate.FAILED)
        warnings = [f"Counted as failures: {_listed(named)}; --mode picks one."] if named else []
        warnings += [
            f"{word!r} is read as {_KINDS[fate]} censoring; if it is a failure mode, name the "
            "modes with --mode."
            for word, fate in meanings.items()
            if fate is not None and fate in _KINDS and simplified(word) in _SHORT
        ]
        if simplified(column.header) == "c" and {0.0, 1.0} >= set(keys.values()):
            warnings.append(
                f"In {column.header!r}, 1 is read as failed and 0 as survived. SurPyval's c means "
                "the opposite; for such a table add --mode 0."
            )
    known = {cell_key(word): fate for word, fate in meanings.items()}
    known[""] = Fate.SURVIVED if modes else None
    fates = [known.get(keys[text]) for text in texts]
    unknown = np.array([fate is None for fate in fates], dtype=bool)
    table.refuse_first(column, unknown, f"which says neither failed nor censored. {_CURE}")
    return np.array(fates, dtype=np.int8), warnings


def tells_fates(table: Table, column: Column) -> bool:
    """Whether a column holds failures, other fates, and nothing else."""
    fates = set(map(_meaning, set(table.texts(column))))
    return Fate.FAILED in fates and len(fates) > 1 and None not in fates


def _listed(words: Sequence[str]) -> str:
    return ", ".join(repr(word[:40]) for word in words[:_MOST_MODES])


def _cut_both_ways(words: Sequence[str]) -> bool:
    """Whether, under a header such as `censored`, they might answer it or name an outcome."""
    answers = any(simplified(word) in ("yes", "no", "true", "false", "0", "1") for word in words)
    return answers or not any(map(_SPEAKS_FOR_ITSELF.match, words))


def _meanings(words: Sequence[str], column: Column) -> dict[str, Fate | None]:
    meanings = {word: _meaning(word) for word in words}
    short = _SHORT | ({"none": Fate.FAILED} if "cens" in column.header.lower() else {})
    filled = {
        word: short.get(simplified(word)) if fate is None else fate
        for word, fate in meanings.items()
    }
    return meanings if None in filled.values() else filled


def _meaning(word: str) -> Fate | None:
    if (key := cell_key(word)) in _SIGNS or isinstance(key, float):
        return _SIGNS.get(key)
    plain = simplified(word)
    return next((fate for fate, words in _WORDS.items() if re.fullmatch(words, plain)), None)


def _by_modes(
    meanings: dict[str, Fate | None], modes: Sequence[str], place: str
) -> tuple[dict[str, Fate | None], list[str]]:
    """The other words mean a survivor. Left and interval censoring keep their meaning."""
    words, chosen = list(meanings), set(map(cell_key, modes))
    if absent := [mode for mode in modes if cell_key(mode) not in map(cell_key, words)]:
        raise InputError(f"{place} has no {absent[0]!r}, only {_listed(words)}")
    others = dict.fromkeys(word for word in words if cell_key(word) not in chosen)
    inspected = {
        word: fate
        for word, fate in meanings.items()
        if fate in (Fate.LEFT, Fate.INTERVAL) and simplified(word) not in _SHORT
    }
    if lost := [word for word in others if word in inspected]:
        raise InputError(
            f"{place} has {_listed(lost)}, for specimens that failed, which --mode would count as "
            "survivors; drop --mode, or name them with it too"
        )
    warnings = []
    if len(others) > 1 and any(len(word) < 3 for word in others):
        warnings.append(
            f"Counted as survivors: {_listed([*others])}. If one of them stands for left or "
            "interval censoring, the fit is wrong; write Left or Interval for it."
        )
    fates = dict.fromkeys(words, Fate.FAILED) | inspected
    for word in others:
        fates[word] = Fate.CENSORED if meanings[word] == Fate.CENSORED else Fate.SURVIVED
    return {**fates}, warnings


def _failure_modes(meanings: dict[str, Fate | None]) -> list[str]:
    """Unknown words are failure modes only where the known ones all mean a survivor."""
    unknown = [word for word, fate in meanings.items() if fate is None]
    known = set(meanings.values()) - {None}
    if not known or known - {Fate.SURVIVED, Fate.CENSORED} or len(meanings) > _MOST_MODES:
        return []
    numeric = any(isinstance(cell_key(word), float) for word in meanings)
    doubtful = any(_DOUBTFUL.search(re.sub("[_-]", " ", word.casefold())) for word in unknown)
    return [] if numeric or doubtful else unknown
