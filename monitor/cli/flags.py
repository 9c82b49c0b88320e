"""Flags from pydantic fields: a parameter's default, or each field of the model that is its type.

A field's `description` is its help, its `title` stands for its value there, and the model's `title`
heads the group. A list is a flag that repeats, and a dict one that repeats as NAME=VALUE. A field
that Typer can declare itself, or that is a model again, is taken as that.
"""

import functools
from collections.abc import Callable, Iterator
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, TypeGuard, get_origin

import typer
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from typer.models import ParameterInfo

from adapters.errors import InputError
from adapters.fields import complaint

_SHORT_FLAGS = {
    "window_s": "--window",
    "duration_s": "--duration",
    "frequency_hz": "--frequency",
    "columns": "--column",
}


class Flags(BaseModel, frozen=True, allow_inf_nan=False):
    """`model_fields_set` has those that were given."""


def flag_of(field: str) -> str:
    return _SHORT_FLAGS.get(field, "--" + field.replace("_", "-"))


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer takes it, with the groups after its own parameters."""
    parameters = signature(command).parameters
    groups = {name: p.annotation for name, p in parameters.items() if _is_group(p.annotation)}

    @functools.wraps(command)
    def run(**given: Any) -> None:
        filled = {name: _filled(model, name, given) for name, model in groups.items()}
        command(**given, **filled)

    own = (_own(each) for name, each in parameters.items() if name not in groups)
    flat = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in own]
    flat += [each for name, model in groups.items() for each in _parameters(model, name)]
    run.__signature__ = Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run


def _own(parameter: Parameter) -> Parameter:
    if not isinstance(field := parameter.default, FieldInfo):
        return parameter
    option = _option(parameter.name, field.description, field.title)
    default = Parameter.empty if field.is_required() else field.default
    return parameter.replace(annotation=Annotated[parameter.annotation, option], default=default)


def _option(name: str, about: str | None, metavar: str | None, panel: str | None = None) -> Any:
    flags = [flag_of(name), "-o"] if name == "output" else [flag_of(name)]
    return typer.Option(*flags, help=about, metavar=metavar, rich_help_panel=panel)


def _is_group(kind: object) -> TypeGuard[type[BaseModel]]:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _parameters(model: type[BaseModel], path: str) -> Iterator[Parameter]:
    for name, field in model.model_fields.items():
        if _is_group(field.annotation):
            yield from _parameters(field.annotation, f"{path}_{name}")
            continue
        declared = any(isinstance(each, ParameterInfo) for each in field.metadata)
        yield Parameter(
            f"{path}_{name}",
            Parameter.KEYWORD_ONLY,
            default=Parameter.empty if field.is_required() else None,
            annotation=field.rebuild_annotation() if declared else _as_text(model, name, field),
        )


def _as_text(model: type[BaseModel], name: str, field: FieldInfo) -> Any:
    """Typer only gathers the value, and the model checks it."""
    kinds: dict[Any, Any] = {bool: bool, list: list[str], dict: list[str]}
    metavar = field.title or name.rpartition("_")[2].upper()
    option = _option(name, field.description, metavar, model.model_config.get("title"))
    return Annotated[kinds.get(get_origin(field.annotation) or field.annotation, str), option]


def _filled(model: type[BaseModel], path: str, given: dict[str, Any]) -> BaseModel:
    """Takes the group's flags out of those `given`."""
    values: dict[str, Any] = {}
    for name, field in model.model_fields.items():
        if _is_group(field.annotation):
            values[name] = _filled(field.annotation, f"{path}_{name}", given)
        elif (value := given.pop(f"{path}_{name}")) is not None:
            is_named = get_origin(field.annotation) is dict
            values[name] = named_texts(flag_of(name), value) if is_named else value
    try:
        return model.model_validate(values)
    except ValidationError as error:
        keys, cause = complaint(error)
        raise InputError(": ".join([*map(flag_of, keys[:1]), cause])) from None


def named_texts(flag: str, texts: list[str]) -> dict[str, str]:
    pairs = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} {text!r} should be a name, =, and a value")
        pairs[name] = value
    return pairs
