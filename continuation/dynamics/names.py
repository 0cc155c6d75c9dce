"""What stable solutions are called, in the intervals of a diagram and the regions of a plane."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from continuation.dynamics import dynamics_of
from continuation.errors import ModelError, listed
from continuation.model.variants import with_time_as_parameter, without_delays
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.point import Point
from continuation.solutions.regions import Attractor, states_on

Name = tuple[str, str, str]  # a noun, the words that follow it, and a shorter name for one such attractor
MOST_NAMED = 4  # states in one phrase
_PLURALS = {"an equilibrium": "equilibria", "a torus": "tori", "chaos": "chaotic attractors"}


def in_words(attractors: Sequence[Attractor]) -> str:
    """The same text for the same kinds, whatever their order."""
    return joined_names(map(name_of, attractors))


def joined_names(names: Iterable[Name]) -> str:
    counts = Counter(names)
    phrases = []
    for kind in sorted(counts, key=lambda kind: (not kind[1], kind[0] != "an equilibrium", kind)):
        (noun, company, alone), count = kind, counts[kind]
        many = f"{count} {_PLURALS.get(noun, noun.removeprefix('a ') + 's')}"
        phrases.append(alone if alone and count == 1 else f"{noun if count == 1 else many} {company}".strip())
    return " or ".join(phrases)


def name_of(attractor: Attractor) -> Name:
    model, dynamics = attractor.model, dynamics_of(attractor.model)
    try:
        absent = _absent(attractor)
    except ModelError:  # a file that was loaded without its Python function
        absent = []
    present = [state for state in model.states if state not in absent]
    if isinstance(attractor, Aperiodic):
        noun = "chaos" if attractor.kind == "chaos" else "a torus"
    elif attractor.period is None:
        noun = f"{'an' if dynamics.rest_noun[0] in 'aeiou' else 'a'} {dynamics.rest_noun}"
    else:
        noun = "a cycle" if (laps := dynamics.laps(attractor)) == 1 else f"a period-{laps} cycle"
    if not absent:
        return noun, "", ""
    if not present:
        return noun, "at the origin", "extinction" if model.positive else "the origin"
    if set(present) <= set(model.angles):  # as in polar form
        return noun, f"with {listed(absent)} at 0", ""
    if len(present) <= min(len(absent), MOST_NAMED):
        at_rest = isinstance(attractor, Point) and attractor.period is None
        return noun, f"of {listed(present)} alone", f"{listed(present)} alone" if at_rest else ""
    return noun, f"without {listed(absent) if len(absent) <= MOST_NAMED else f'{len(absent)} states'}", ""


def _absent(attractor: Attractor) -> list[str]:
    """The states that are zero, and stay so whatever the others do: neither a velocity at rest nor a rare species."""
    model, sizes = attractor.model, abs(states_on(attractor)).max(axis=0)
    scales = attractor.scales if isinstance(attractor, Point) else None
    typical = np.maximum(sizes.max(), 0 if scales is None else scales.max())
    zero = sizes <= 1e-13 * typical
    if not zero.any():
        return []
    model = model.with_parameters(attractor.parameters)
    model = with_time_as_parameter(without_delays(model), 0.37)
    elsewhere = (sizes + 0.01 * (typical or 1)) * (1.1 + 0.1 * np.sin(np.arange(len(sizes))))
    while zero.any():
        inputs = np.append(np.where(zero, 0.0, elsewhere), list(model.parameters.values()))
        with np.errstate(all="ignore"):
            moving = zero & (abs(model.equations.rates()(inputs)) > 0)  # 0/0 counts as no motion
        if not moving.any():
            break
        zero &= ~moving
    return [state for state, is_zero in zip(model.states, zero, strict=True) if is_zero]
