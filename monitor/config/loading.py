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
from monitor.config.root import Config


def load_config(path: str | Path | None) -> Config:
    """The configuration in a TOML file, or the default one for None."""
    if path is None:
        return Config()
    path = Path(path)
    try:
        tables = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path given to --config") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}") from error
    try:
        return Config.model_validate(tables, context={"folder": path.absolute().parent})
    except ValidationError as error:
        problems = "; ".join(_explain(details) for details in error.errors())
        raise InputError(f"{path}: {problems}") from None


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
