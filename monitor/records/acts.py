"""What an operator has done that bears on how an asset is judged."""

from typing import Literal, NamedTuple

ActKind = Literal["dismiss", "exclude"]


class Act(NamedTuple):
    """`dismiss` ends a `rule`'s alert at a time. `exclude` lasts until `until_ns`, included."""

    kind: ActKind
    time_ns: int
    until_ns: int = 0
    rule: str = ""
