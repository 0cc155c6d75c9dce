"""Portraits from a model alone, and their basins."""

import numpy as np
import pytest

import diagrams
from continuation import InputError, Model
from diagrams.basins import refined


def shading(ax):
    """The colours' red parts, and the cells' centres."""
    (image,) = ax.images
    red, (left, right, bottom, top) = image.get_array()[..., 0], image.get_extent()
    shares = (np.arange(len(red)) + 0.5) / len(red)
    return red, *np.meshgrid(left + (right - left) * shares, bottom + (top - bottom) * shares)


def test_an_unstable_cycle_bounds_a_basin():
    """r' = -r (r² - 1)(r² - 4), θ' = 1"""
    model = Model({"x": "g*x - y", "y": "x + g*y"}, {}, define={"g": "-(x^2 + y^2 - 1)*(x^2 + y^2 - 4)"})
    ax = diagrams.plot_phase(model, basins=True)
    red, x, y = shading(ax)
    radius = np.hypot(x, y)
    (inside,), (outside,) = np.unique(red[radius < 0.98]), np.unique(red[radius > 1.02])
    assert inside != outside
    legend = {text.get_text() for text in ax.get_legend().get_texts()}
    assert legend >= {"unstable cycles", "basin of x = 0, y = 0", "basin of the cycle of period 6.28"}


def test_a_sliver_is_traced_from_a_landmark():
    numbers = refined(lambda xy: int(xy[1] < 0.01), np.array([[0.5, 0.0]]), 10**5)
    assert (numbers == ((np.arange(len(numbers)) + 0.5) / len(numbers) < 0.01)).all()


def test_basins_need_a_plane_of_states():
    model = Model({"x": "x - x^3", "y": "-y"}, {"p": 0})
    with pytest.raises(InputError, match="two states"):
        diagrams.plot_phase(model, y="x + y", basins=True)
    with pytest.raises(InputError, match="with_parameters"):
        diagrams.plot_phase(model, 1.0)
