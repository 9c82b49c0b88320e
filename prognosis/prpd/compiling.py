"""Compile loops over pulses and cells with numba, which is imported only when one first runs.

Numba renews a cached function when that function's own file changes. So a compiled function calls
only steps of its own file.
"""

import logging
from collections.abc import Callable
from functools import cache, wraps
from threading import Lock
from typing import Any, ParamSpec, TypeVar

_P = ParamSpec("_P")
_R = TypeVar("_R")

# Sums may be taken in any order, which lets the processor add several terms at once. A step that
# is not inlined has two versions, which round differently: one when compiled and one in the cache.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "forceinline": True,
}
_new_steps: list[Callable[..., Any]] = []
_registering = Lock()


def step(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Let compiled functions call this one."""
    _new_steps.append(function)
    return function


def compiled(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile at the first call, and keep the machine code on disk if any folder will take it."""

    @cache
    def machine_code() -> Any:
        from numba import extending, njit

        with _registering:
            while _new_steps:
                extending.register_jitable(**_OPTIONS)(_new_steps.pop())
        try:
            return njit(cache=True, **_OPTIONS)(function)
        except RuntimeError:
            _warn_once()
            return njit(**_OPTIONS)(function)

    @wraps(function)
    def call(*args: Any) -> Any:
        return machine_code()(*args)

    return call  # type: ignore[return-value]


@cache
def _warn_once() -> None:
    logging.getLogger(__name__).warning(
        "no folder will take the compiled code, so every start with pulses compiles it again; "
        "set NUMBA_CACHE_DIR to a writable folder"
    )
