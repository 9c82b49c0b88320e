"""The name of an asset, where a recording does not state it."""

import re
from collections.abc import Sequence
from pathlib import Path

DATE_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)"
    r"(?:[-_ T]?(\d\d)([-_.:]?)(\d\d)(?:\6(\d\d))?)?(?!\d)"
)

_YEAR, _MONTH, _DAY = r"(19|20)\d\d", "(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_DATES = (
    rf"{_YEAR}(?P<mark>[-_.]?){_MONTH}(?P=mark){_DAY}",
    rf"({_DAY}[-_.]{_MONTH}|{_MONTH}[-_.]{_DAY})[-_.]{_YEAR}",
    rf"{_YEAR}[-_.]({_MONTH}|W[0-5]\d)",
    rf"(?<![^-_. ]){_YEAR}{_MONTH}$",
)
# An hour stands alone only at the end of a name, or after a T.
_CLOCK = (
    r"[-_ T]?[0-2]\d[-_.:h]?[0-5]\d([-_.:m]?[0-5]\d(\.?\d{3})?)?"
    r"|T[0-2]\d|[-_ ]?([01]\d|2[0-3])h?$"
)
_DATE_TO_DROP = re.compile(rf"[-_. (\[]*(?<!\d)({'|'.join(_DATES)})({_CLOCK})?(?!\d)[Z)\]]?")
_PART = re.compile(
    r"(?i)[\W_]*((?<![a-z])(part|pt|chunk|segment|teil)[\W_]*\d+([\W_]*of[\W_]*\d+)?"
    r"|\d+[\W_]*of[\W_]*\d+)\)?$"
)
_ROTATED = re.compile(r"(?i)(\.(csv|tsv|txt|dat|log|jsonl|ndjson))[-._]([-_\d]+|old|bak)(\.gz)?$")
_BY_FOLDER = r"(?P<asset>[^/]+)/[^/]+$"
_BEFORE_DATE = r"(?P<asset>[^/]+?)[-_ ]*(19|20)\d\d[-_.]?\d\d[^/]*$"
_FIRST_WORD = r"(?P<asset>[^/_]+)_[^/]*$"
# A few captures may well be a few assets.
_SEVERAL, _MANY = 4, 20


def asset_in(path: Path, pattern: str | None) -> str | None:
    """The pattern's group `asset` in the path as it was given, or else in the absolute path."""
    for text in (path.as_posix(), path.resolve().as_posix()) if pattern else ():
        if (found := re.search(str(pattern), text)) and (found["asset"] or "").strip("./ "):
            return found["asset"].strip()
    return None


def without_date(stem: str) -> str:
    """A file's name without its dates and times, and the marks that set them off. May be empty."""
    plain = _DATE_TO_DROP.sub("", stem)
    return stem if plain == stem else plain.strip("-_. ")


def without_part(stem: str) -> str:
    """A file's name without a closing `part 2` or `2 of 5`."""
    return _PART.sub("", stem)


def without_rotation(name: str) -> str:
    """`log.csv` for `log.csv.1`, `log.csv-20260113.gz` and `log.csv.old`."""
    return _ROTATED.sub(r"\1", name)


def suggested_pattern(captures: Sequence[Path]) -> str | None:
    """A pattern that would join these captures, if they look like series of a few assets."""
    if len(captures) < _SEVERAL:
        return None
    for pattern in (_BY_FOLDER, _BEFORE_DATE):
        assets = {asset_in(path, pattern) for path in captures}
        if None not in assets and (pattern == _BY_FOLDER) < len(assets) <= len(captures) / 2:
            return pattern
    if len(captures) < _MANY:
        return None
    assets = {asset_in(path, _FIRST_WORD) for path in captures}
    return _FIRST_WORD if None not in assets and len(assets) < len(captures) else _BY_FOLDER
