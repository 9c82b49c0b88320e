"""Read the TOML file, and explain what is wrong with it."""

import difflib
import re
import tomllib
import typing
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from adapters.errors import InputError
from adapters.streams import naming
from adapters.tables.text import decode_text
from monitor.config.root import Config

# What a line that is not TOML may hold, and the cure. The line is never shown: it may be a secret.
_SLIPS = {
    r'"[^"]*\\': "write a Windows path in single quotes, or with forward slashes",
    r"[“”„‘’]": "replace the curly quotes with straight ones",
    r"=\s*-?\d+,\d": "write numbers with a decimal point",
    r"\u00a0": "replace the non-breaking space with a plain one",
}


def load_config(path: str | Path | None) -> Config:
    """The configuration in a TOML file, or the default one for None."""
    if path is None:
        return Config()
    path = Path(path)
    with naming(path):
        tables = _parse(decode_text(path.read_bytes()))
    try:
        return Config.model_validate(tables, context={"folder": path.absolute().parent})
    except ValidationError as error:
        problems = "; ".join(_explain(details) for details in error.errors())
        raise InputError(f"{path}: {problems}") from None


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        cures = (cure for slip, cure in _SLIPS.items() if re.search(slip, line))
        cure = next(cures, "write key = value, with text in double quotes")
        raise InputError(f"this is not valid TOML: {error}; {cure}") from None


def _explain(details: ErrorDetails) -> str:
    location = details["loc"]
    key = ".".join(_quoted(str(part)) for part in location)
    if details["type"] == "extra_forbidden":
        known = _keys_at(location[:-1])
        nearest = difflib.get_close_matches(str(location[-1]).lower(), known, n=1, cutoff=0.5)
        cure = f"did you mean {nearest[0]}?" if nearest else f"known here: {', '.join(known)}"
        return f"unknown key {key} ({cure})"
    if details["type"] == "missing":
        return f"{key} is missing; add it"
    cause = details["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if details["type"] in ("model_type", "dict_type"):
        cause = f"should be a table, written [{key}]"
    return f"{key}: {cause}" if key else cause


def _quoted(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key) else f'"{key}"'


def _keys_at(location: tuple[int | str, ...]) -> list[str]:
    model: type[BaseModel] = Config
    in_collection = False
    for part in location:
        field = None if in_collection else model.model_fields.get(str(part))
        in_collection = False
        if field is not None:
            model = _model_in(field.annotation) or model
            in_collection = typing.get_origin(field.annotation) in (dict, list, tuple)
    return [field.alias or name for name, field in model.model_fields.items()]


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)
