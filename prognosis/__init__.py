"""Mathematics of insulation ageing, on numbers and arrays. No I/O and no clock.

The public names are those in `__all__`. Each is imported on first use, so commands start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Estimate",
    "Fit",
    "ModelError",
    "acceleration_factor",
    "compare_groups",
    "fit",
    "life_scale",
    "rank_models",
]

if TYPE_CHECKING:
    from prognosis.errors import ModelError
    from prognosis.lifetest.catalogue import life_scale
    from prognosis.lifetest.comparison import compare_groups, rank_models
    from prognosis.lifetest.fitting import fit
    from prognosis.lifetest.planning import acceleration_factor
    from prognosis.lifetest.result import Fit
    from prognosis.lifetest.solution import Estimate
else:
    _HOMES = {
        "Estimate": "lifetest.solution",
        "Fit": "lifetest.result",
        "ModelError": "errors",
        "acceleration_factor": "lifetest.planning",
        "compare_groups": "lifetest.comparison",
        "fit": "lifetest.fitting",
        "life_scale": "lifetest.catalogue",
        "rank_models": "lifetest.comparison",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
