"""What a user can tell the table reader, each instead of a guess."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

Mark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy"]

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def _known_encoding(name: str) -> str:
    try:
        "0".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding; name one like cp1252") from None
    return name


def _one_character(separator: str) -> str:
    separator = _SEPARATOR_NAMES.get(separator, separator)
    if len(separator.encode(errors="replace")) != 1 or separator in '"\r\n':
        raise ValueError("should be one ASCII character, or the word tab or space")
    return separator


class TableOptions(BaseModel):
    """How a table was saved. What is left out is found from the file."""

    model_config = ConfigDict(
        title="How to read the files",
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
    )

    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = Field(
        None, description="The text encoding, such as cp1252."
    )
    separator: Annotated[str, AfterValidator(_one_character)] | None = Field(
        None, description="The character between cells, or tab or space."
    )
    decimal: Mark | None = Field(None, description="The decimal mark: point or comma.")
    sheet: str | None = Field(None, description="The sheet of a workbook, or the array of a file.")

    def over(self, defaults: "TableOptions") -> Self:
        """These options, with `defaults` for the ones that were not given."""
        missing = (defaults.model_fields_set - self.model_fields_set) & {*type(self).model_fields}
        return self.model_copy(update={name: getattr(defaults, name) for name in missing})
