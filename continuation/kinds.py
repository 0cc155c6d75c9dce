"""The names of special points, and of the reasons why a branch ends."""

from dataclasses import dataclass
from enum import StrEnum

from continuation.errors import InputError, unknown_name


class Kind(StrEnum):
    LP = "LP"  # fold of equilibria
    BP = "BP"  # branch point of equilibria
    H = "H"  # Hopf
    BC = "BC"  # border collision: an equilibrium changes stability at a kink
    LPC = "LPC"  # fold of cycles
    PD = "PD"  # period doubling
    NS = "NS"  # Neimark-Sacker (torus)
    BPC = "BPC"  # branch point of cycles
    HOM = "HOM"  # orbit homoclinic to a saddle
    HET = "HET"  # loop through several saddles
    SNIC = "SNIC"  # fold of equilibria on the cycle
    BT = "BT"  # Bogdanov-Takens
    CP = "CP"  # cusp
    GH = "GH"  # generalised Hopf
    ZH = "ZH"  # zero-Hopf
    HH = "HH"  # double Hopf
    CPC = "CPC"  # cusp of cycles
    GPD = "GPD"  # generalised period doubling
    CH = "CH"  # Chenciner: generalised Neimark-Sacker
    R1 = "R1"  # the strong resonances 1:1 to 1:4
    R2 = "R2"
    R3 = "R3"
    R4 = "R4"
    LPPD = "LPPD"  # fold and period doubling
    LPNS = "LPNS"  # fold and Neimark-Sacker
    PDNS = "PDNS"  # period doubling and Neimark-Sacker
    NSNS = "NSNS"  # double Neimark-Sacker
    NSS = "NSS"  # loop to a neutral saddle
    NCH = "NCH"  # saddle-node loop: a non-central homoclinic orbit
    EV = "EV"  # zero of one of the user's event functions


def parse_kind(name: str) -> Kind:
    """A kind from its own name, from AUTO's, or from Hopf's in full."""
    known = {**Kind.__members__, "HB": Kind.H, "HOPF": Kind.H, "TR": Kind.NS}
    if str(name).upper() not in known:
        raise InputError(unknown_name("kind of point", name, known))
    return known[str(name).upper()]


class Stop(StrEnum):
    BOUND = "bound"
    STATE_BOUND = "state bound"
    CLOSED_LOOP = "closed loop"
    DOMAIN_EDGE = "domain edge"
    DIVERGED = "diverged"
    SPECIAL_POINT = "special point"
    HOMOCLINIC = "homoclinic"
    HETEROCLINIC = "heteroclinic"
    SNIC = "snic"
    UNSTABLE = "unstable"
    NO_BASIN = "no longer attracts"
    INFINITE_PERIOD = "infinite period"
    ACCUMULATION = "accumulating folds"
    NO_START = "no start"
    STALLED = "stalled"
    MESH_LIMIT = "mesh limit"
    STEP_LIMIT = "step limit"
    TIME_LIMIT = "time limit"
    INTERRUPTED = "interrupted"


_NATURAL_ENDS = {
    Stop.BOUND: ("the parameter reached the end of its range", "widen the range to see more"),
    Stop.STATE_BOUND: ("a state reached a bound that you set", "widen `bounds` to see more"),
    Stop.CLOSED_LOOP: ("the branch returned to its start", "none needed"),
    Stop.DOMAIN_EDGE: ("the branch leaves the region where the model is defined", "none needed"),
    Stop.DIVERGED: ("the solution grows without bound", "none needed"),
    Stop.SPECIAL_POINT: ("the branch ends in a special point", "none needed"),
    Stop.HOMOCLINIC: ("the cycles tend to a homoclinic orbit", "none needed"),
    Stop.HETEROCLINIC: ("the cycles tend to a loop through several saddles", "none needed"),
    Stop.SNIC: ("a fold of equilibria appears on the cycle", "none needed"),
    Stop.NO_BASIN: ("beyond it, runs no longer reach this state, at which the rates have no derivative", "none needed"),
    Stop.UNSTABLE: ("the cycles are unstable, and costly to follow further", "`continue_cycles` has no such budget"),
}
_EARLY_ENDS = {
    Stop.INFINITE_PERIOD: (
        "the period grows without bound, and the limit was not identified",
        "look at the last orbit, or simulate near this parameter value",
    ),
    Stop.ACCUMULATION: (
        "ever more folds lie there, and the solutions beyond the last one shown are left out",
        "set `bounds` to see all within them",
    ),
    Stop.NO_START: ("no first solution was found beside the starting point", "start from a nearby parameter value"),
    Stop.STALLED: (
        "no step was accepted, however short",
        "look for a discontinuity or a degenerate point here; start again beyond it",
    ),
    Stop.MESH_LIMIT: ("the orbit needs more mesh intervals than allowed", "raise `max_intervals`"),
    Stop.STEP_LIMIT: ("the limit on the number of steps was reached", "raise `max_steps`, or narrow the range"),
    Stop.TIME_LIMIT: ("the time budget ran out", "raise `time_limit`"),
    Stop.INTERRUPTED: ("the run was interrupted", "run it again"),
}


@dataclass(frozen=True)
class End:
    """Why a branch ends; `detail` says where, or in which special point."""

    reason: Stop
    detail: str = ""

    @property
    def complete(self) -> bool:
        return self.reason in _NATURAL_ENDS

    @property
    def cause(self) -> str:
        return (_NATURAL_ENDS | _EARLY_ENDS)[self.reason][0]

    @property
    def remedy(self) -> str:
        return (_NATURAL_ENDS | _EARLY_ENDS)[self.reason][1]

    def __repr__(self) -> str:
        name = f"{self.reason} ({self.detail})" if self.detail else str(self.reason)
        return name if self.complete else f"{name}: {self.cause}; {self.remedy}"
