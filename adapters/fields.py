"""Options that are declared once, for the command line, the configuration and Python."""

import re
from typing import Any

from pydantic import Field, ValidationError


def about(description: str, shown_as: str | None = None, default: Any = None, **limits: Any) -> Any:
    """A field that is also a flag, with its help and the word that stands for its value there."""
    return Field(default, title=shown_as, description=description, **limits)


def switch(description: str) -> Any:
    """A field that is true if its flag is given."""
    return about(description, default=False)


def complaint(error: ValidationError) -> tuple[list[str], str]:
    """The keys that lead to one wrong value, and what is wrong with it.

    Where a value may be of several types, the complaint about the type that it has says most.
    """
    details = min(error.errors(), key=lambda each: each["type"].endswith(("_type", "parsing")))
    cause = details["msg"].removeprefix("Value error, ").removeprefix("Input ")
    cause = re.sub(", unable to parse.*", lambda _: f", not {details['input']!r:.40}", cause)
    return list(map(str, details["loc"])), cause
