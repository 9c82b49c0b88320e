from .errors import ModelError as ModelError
from .lifetest.catalogue import life_scale as life_scale
from .lifetest.comparison import compare_groups as compare_groups
from .lifetest.comparison import rank_models as rank_models
from .lifetest.fitting import fit as fit
from .lifetest.planning import acceleration_factor as acceleration_factor
from .lifetest.result import Fit as Fit
from .lifetest.solution import Estimate as Estimate
