"""Models whose cycles are known in closed form."""

import numpy as np

from continuation import Model, explore

RADIUS_SQUARED = {"R": "x**2 + y**2"}


def circles(growth, turning="1", *, p=0.0, positive=False, **others):
    """r' = growth r and theta' = turning, with R = r^2; the other states are driven by these two."""
    equations = {"x": f"({growth})*x - ({turning})*y", "y": f"({turning})*x + ({growth})*y", **others}
    return Model(equations, {"p": p}, define=RADIUS_SQUARED, state=dict.fromkeys(equations, 0.0), positive=positive)


def explore_circles(span, growth, turning="1", **others):
    return explore(circles(growth, turning, p=span[0], **others), "p", span)


def families(diagram):
    return [branch for branch in diagram.branches if branch.kind == "cycles"]


def places(result, kind):
    """The free parameter at each point of this kind, in rising order."""
    return np.sort([point.parameters[next(iter(point.ranges))] for point in result.find(kind)])


def kinds(result):
    return [str(point.kind) for point in result.points]


def cycles_at(result, **where):
    return [point for point in result.at(**where) if point.period]


def wolkowicz(b, s):
    """Wolkowicz (1988), with r = m = a = c = 1."""
    equations = {"x": "x*(1 - x/K) - y*p", "y": "y*(p - s)"}
    response = {"p": "x/(x**2 + b*x + 1)"}
    return Model(equations, {"K": 0.1, "b": b, "s": s}, define=response, state={"x": 0.1, "y": 0}, positive=True)
