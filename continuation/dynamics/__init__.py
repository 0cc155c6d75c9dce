"""The classes of dynamics, one in each folder, and the choice among them."""

from continuation.dynamics.delays.dynamics import Delays
from continuation.dynamics.flows.dynamics import Flows
from continuation.dynamics.forced.dynamics import Forced
from continuation.dynamics.maps.dynamics import Maps
from continuation.model.model import Model
from continuation.search.dynamics import Dynamics

CLASSES: list[Dynamics] = [Delays(), Maps(), Forced(), Flows()]  # a model belongs to the first that takes it


def dynamics_of(model: Model, *, frozen: bool = False) -> Dynamics:
    """If the time is to be `frozen`, a forced model is a flow."""
    return next(each for each in CLASSES if (each.is_autonomous or not frozen) and each.takes(model))
