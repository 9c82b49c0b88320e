"""Options that are declared once, for the command line, the configuration and Python."""

from typing import Any

from pydantic import Field


def about(description: str, shown_as: str | None = None, default: Any = None, **limits: Any) -> Any:
    """A field that is also a flag, with its help and the word that stands for its value there."""
    return Field(default, title=shown_as, description=description, **limits)
