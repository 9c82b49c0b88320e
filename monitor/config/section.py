"""What all sections of the configuration share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


class Section(BaseModel):
    """A table of the TOML file: unchangeable, and with no key that we do not know."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True
    )


def only_if(is_right: Callable[[Any], object], cure: str = "") -> AfterValidator:
    """Refuses a value with the `cure`, unless the test raises a better error itself."""

    def check(value: object) -> object:
        if not is_right(value):
            raise ValueError(cure)
        return value

    return AfterValidator(check)


def _from_config_folder(path: Path, info: ValidationInfo) -> Path:
    if min(str(path)) < " ":
        raise ValueError(
            "has a control character, as a backslash in double quotes makes; "
            "write a Windows path in single quotes, or with forward slashes"
        )
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


ConfigPath = Annotated[Path, AfterValidator(_from_config_folder)]
