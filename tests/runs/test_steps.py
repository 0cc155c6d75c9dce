"""The steps of the search's runs have their orders, and the implicit one damps stiff modes."""

import math

import numpy as np
import pytest
from continuation.runs.dormand_prince import DormandPrince
from continuation.runs.rosenbrock import Rosenbrock
from continuation.runs.velocity import Velocity

from continuation import Model
from continuation.model.field import Field

LOGISTIC = Model({"x": "r*x*(1 - x)"}, {"r": 1})


def step(x, rate, h, method=Rosenbrock, share=1):
    return method(Velocity(Field(LOGISTIC, {"r": (0, 1)}, np.array([x])))).step(np.array([x, rate]), h, share)[0]


def test_the_error_of_a_step_falls_with_its_fifth_power():
    coarse, fine = (step(0.2, 1, h) - 1 / (1 + 4 * math.exp(-h)) for h in (0.02, 0.01))
    assert math.log2(coarse / fine) == pytest.approx(5, abs=0.2)


@pytest.mark.parametrize(
    ("method", "share", "power"), [(DormandPrince, 1, 6), (DormandPrince, 0.8, 5), (Rosenbrock, 0.3, 4)]
)
def test_orders_at_the_end_of_a_step_and_within_it(method, share, power):
    coarse, fine = (step(0.1, 1, h, method, share) - 1 / (1 + 9 * math.exp(-share * h)) for h in (0.04, 0.02))
    assert math.log2(coarse / fine) == pytest.approx(power, abs=0.2)


def test_one_long_step_removes_a_stiff_mode():
    assert abs(step(1 + 1e-4, 1e9, 1) - 1) < 1e-10
