"""The one interface of a life model."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.lifetest.glossary import PARAMETERS, STRESSES

Values = float | FloatArray


class Term(NamedTuple):
    """A law, and the names in the glossary of what it is given, in the order of its arguments."""

    law: Callable[..., Values]
    names: tuple[str, ...]


def of(law: Callable[..., Values], *names: str) -> Term:
    """A law of other quantities than those that its own arguments name, or else of those."""
    return Term(law, names or tuple(inspect.signature(law).parameters))


@dataclass(frozen=True)
class Model:
    """A published relation between stress and the scale of life.

    Log life is the sum of the `terms`, whose arguments name stresses and parameters of the
    glossary. It may be wrong by a constant: `life` fixes the scale at the reference conditions
    `at_stress`, `at_temperature_c` and so on. A law that takes `second` or `scale` needs none.
    """

    name: str
    terms: Sequence[Term | Callable[..., Values]]
    equation: str
    source: str

    @cached_property
    def _terms(self) -> list[Term]:
        return [term if isinstance(term, Term) else of(term) for term in self.terms]

    @cached_property
    def _arguments(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for term in self._terms for name in term.names))

    @cached_property
    def _absolute(self) -> bool:
        return "second" in self._arguments or "scale" in self._arguments

    @cached_property
    def stresses(self) -> tuple[str, ...]:
        """The conditions that life depends on."""
        return tuple(name for name in self._arguments if name in STRESSES)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """Every parameter, constants included."""
        own = [name for name in self._arguments if name not in STRESSES]
        if self._absolute:
            return tuple(own)
        return tuple(dict.fromkeys(["life", *own, *(f"at_{name}" for name in self.stresses)]))

    @cached_property
    def defaults(self) -> dict[str, float]:
        """The constants that may be left out."""
        values = {name: PARAMETERS[name].default for name in self.parameters}
        return {name: value for name, value in values.items() if value is not None}

    def log_life(
        self, parameters: Mapping[str, Values], stresses: Mapping[str, Values]
    ) -> FloatArray:
        """The logarithm of the scale of life: +inf below a threshold, NaN where it has no meaning.

        Arrays broadcast, whether of stresses or of parameters.
        """
        known = {**parameters, **stresses}
        arguments = {name: np.asarray(known[name], dtype=np.float64) for name in self._arguments}
        with np.errstate(all="ignore"):
            log_life = self._sum(arguments)
            if not self._absolute:
                arguments |= {name: np.asarray(known[f"at_{name}"]) for name in self.stresses}
                log_life = log_life - self._sum(arguments) + np.log(parameters["life"])
        return np.asarray(log_life)

    def _sum(self, arguments: Mapping[str, FloatArray]) -> Values:
        return sum(law(*map(arguments.get, names)) for law, names in self._terms)
