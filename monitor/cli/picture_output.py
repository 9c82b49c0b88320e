"""What a command checks of a picture or report file before it begins its work."""

from pathlib import Path

from adapters.errors import InputError

PICTURE_SUFFIXES = (".pdf", ".png", ".svg")


def check_output(flag: str, path: Path, *suffixes: str) -> None:
    """Refuse a place that cannot be written, and a name that may well be a recording's."""
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(f"{flag} {path}: give a file name that ends in {' or '.join(suffixes)}")
    if not path.parent.is_dir():
        raise InputError(f"{flag} {path}: there is no folder {path.parent}; make it first")
