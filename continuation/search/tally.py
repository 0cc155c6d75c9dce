"""What the runs of a search add up to: their count, what they do at each value, and what remains in doubt."""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from continuation.equilibria.newton.angles import find_periods
from continuation.equilibria.system import SolutionSystem
from continuation.search.dynamics import Dynamics, Feature
from continuation.search.inventory import Inventory
from continuation.search.starts import Ruler
from continuation.search.station import Miss, Station
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.check import Check, Remark
from continuation.solutions.visit import Visit

WINDOW_REACH = 0.02  # share of the range: so near to a torus or chaos, what stays unexplained is one of its windows
TAIL_REACH = 0.01  # likewise, to the last doubling of a cascade that was followed
UNEXPLAINED = "runs settle on nothing that is shown"


class Tally:
    def __init__(self, inventory: Inventory, visits: Mapping[float, Station]) -> None:
        """`visits` are by share of the range."""
        self._inventory = inventory
        self._stations = dict(sorted(visits.items()))
        self._irregular = np.array(
            [share for share, station in visits.items() if station.aperiodic and len(visits) > 1]
        )
        ruler = Ruler(inventory.field)
        self._tails = np.array([ruler.share(value) for value in inventory.families.open_doublings()])

    @property
    def aperiodic(self) -> list[Aperiodic]:
        return [each for station in self._stations.values() for each in station.aperiodic]

    @property
    def visits(self) -> list[Visit]:
        """Without those that tell nothing."""
        told = (
            station for share, station in self._stations.items() if station.is_telling and not self._is_window(share)
        )
        return [Visit(station.value, station.motions, station.has_stable) for station in told]

    @property
    def check(self) -> Check:
        stations = self._stations.values()
        runs = sum((station.tally for station in stations), Counter[Miss | None]())
        return Check(
            values=len(self._stations),
            runs=runs.total(),
            escaped=runs[Miss.ESCAPED] + sum(each.tally[Miss.STUCK] for each in stations if not each.is_bare),
            unsettled=sum(station.unexplained for station in stations) + runs[Miss.OSCILLATING],
            neutral=runs[Miss.CONTINUUM],
        )

    @property
    def notes(self) -> list[str]:
        notes = []
        plain = [station for share, station in self._stations.items() if not self._is_window(share)]
        for noun, shown in ("equilibrium", self._inventory.dynamics.rest_noun), ("cycle", "cycle"):
            if visits := [station for station in plain if noun in station.unfollowed]:
                places, cause = self._places(visits), visits[0].unfollowed[noun]
                notes.append(f"a simulation settles on a stable {shown}{places}, which could not be followed{cause}")
        if places := self._places(station for station in plain if station.is_in_doubt and not station.unfollowed):
            notes.append(UNEXPLAINED + places)
        return notes + self._remarks_on_windows() + self._advice_on_angles()

    def _is_window(self, share: float) -> bool:
        """Whether runs are unexplained there as in the tail of a cascade, or in a window of a long period."""
        station = self._stations[share]
        is_open = station.is_in_doubt or "cycle" in station.unfollowed
        is_by_tail = station.width < 2 * TAIL_REACH and bool((abs(self._tails - share) < TAIL_REACH).any())
        return is_open and not station.aperiodic and (is_by_tail or self.is_by_aperiodic(share))

    def is_by_aperiodic(self, share: float) -> bool:
        return bool((abs(self._irregular - share) < WINDOW_REACH).any())

    def _places(self, visits: Iterable[Station]) -> str:
        if not (values := [station.value for station in visits]):
            return ""
        others = f" and {len(values) - 1} more values" if len(values) > 1 else ""
        return f" at {self._inventory.field.place(np.array(values[:1]))}{others}"

    def _remarks_on_windows(self) -> list[str]:
        """Where a torus or chaos has one window that a simulation can hit, it has endlessly many."""
        windows = [share for share, station in self._stations.items() if station.found_cycles or self._is_window(share)]
        for kind, subject in ("chaos", "the chaos has"), ("torus", "the tori have"):
            shares = [
                share for share in self._irregular if any(a.kind == kind for a in self._stations[share].aperiodic)
            ]
            if shares and any(min(shares) - WINDOW_REACH < each < max(shares) + WINDOW_REACH for each in windows):
                return [Remark(f"{subject} windows of stable cycles, and only those that a simulation hit are shown")]
        places = self._places(station for share, station in self._stations.items() if self._is_window(share))
        return [Remark(f"in the tail of a cascade{places}, what attracts is not known")] if places else []

    def _advice_on_angles(self) -> list[str]:
        inventory = self._inventory
        if not (names := undeclared_angles(inventory.dynamics, inventory.atlas.first)):
            return []
        advice = f"every rate has the period 2π in {', '.join(names)}: with angles={names!r}, rotations count as cycles"
        has_unsettled = any(station.tally[Miss.UNSETTLED] for station in self._stations.values())
        return [advice if has_unsettled and inventory.has_cycles else Remark(advice)]


def undeclared_angles(dynamics: Dynamics, system: SolutionSystem) -> list[str]:
    """The states in which every rate has the period 2π, though the model does not name them as angles."""
    field, model = system.field, system.field.model
    if not (dynamics.takes_angles and dynamics.offers(Feature.EQUILIBRIA) and model.dynamic) or system.algebra.sparse:
        return []
    if (periods := find_periods(field, system.first_scales)) is None:
        return []
    names = (model.states[i] for i in field.kept[periods[:-1] == 2 * np.pi])
    return [name for name in names if name not in model.angles and name not in system.options.bounds]
