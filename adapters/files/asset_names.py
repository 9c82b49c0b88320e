"""The name of an asset, where a recording does not state it."""

import re
from collections.abc import Sequence
from pathlib import Path

DATE_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)"
    r"(?:[-_ T]?(\d\d)([-_.:]?)(\d\d)(?:\6(\d\d))?)?(?!\d)"
)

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
    pieces, start = [], 0
    for found in DATE_IN_NAME.finditer(stem):
        if 1 <= int(found[3]) <= 12 and 1 <= int(found[4]) <= 31:
            pieces.append(stem[start : found.start()].rstrip("-_. (["))
            start = found.end() + stem.startswith(("Z", ")", "]"), found.end())
    return ("".join(pieces) + stem[start:]).strip("-_. ") if pieces else stem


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
