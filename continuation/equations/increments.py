"""The increments F(x, p) - x of a map: their zeros are its fixed points, and their conservation laws its own."""

import numpy as np

from continuation.arrays import Array
from continuation.equations.base import Equations
from continuation.equations.compiled import Function, PythonFunction
from continuation.equations.symbolic import SymbolicEquations


def increments(step: Equations) -> Equations:
    def build() -> Equations:
        if not isinstance(step, SymbolicEquations):
            return _Increments(step)
        changes = [image - state for image, state in zip(step.expressions, step.states, strict=True)]
        return SymbolicEquations(changes, step.states, step.parameters)

    return step.once("increments", build)


class _Increments(Equations):
    """Of a map that has no text."""

    def __init__(self, step: Equations) -> None:
        super().__init__()
        self.step, self.size, self.parameter_count, self.noise = step, step.size, step.parameter_count, step.noise

    def _jet(self, free: tuple[int, ...]) -> Function:
        n, jet = self.size, self.step.jet(free)
        identity = np.eye(n, n + len(free)).ravel()
        return PythonFunction(lambda inputs: jet(inputs) - np.append(inputs[:n], identity), jet.width, jet.size)

    def _curvature(self, free: tuple[int, ...]) -> Function:
        return self.step.curvature(free)

    def _form(self, order: int) -> Function:
        n, form = self.size, self.step.form(order)
        if order > 1:
            return form
        own = slice(-n, None) if order else slice(n)  # the direction, or the states
        return PythonFunction(lambda inputs: form(inputs) - inputs[own], form.width, form.size)

    def _reduced(self, dependent: tuple[int, ...], laws: Array) -> Equations:
        return increments(self.step.reduced(dependent, laws))
