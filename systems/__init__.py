"""Ready-made systems from the literature, and the base class for adding more."""

from systems.base import Preset, System
from systems.domain import NON_NEGATIVE, POSITIVE, PROBABILITY, Interval
from systems.registry import available, get

__all__ = ["NON_NEGATIVE", "POSITIVE", "PROBABILITY", "Interval", "Preset", "System", "available", "get"]
