"""The published-values benchmark can fail."""

import math

import pytest

from benchmarks.published.__main__ import run
from benchmarks.published.comparison import AGREES, DIFFERS, FAILS, Comparison, only


@pytest.mark.parametrize(
    ("comparison", "verdict"),
    [
        (Comparison("", 1.0, 1.0, published=1.000001), AGREES),
        (Comparison("", 1.0, 1.0, published=1.1, disputed=True), DIFFERS),
        (Comparison("", 1.0, 1.0, published=1.1), FAILS),
        (Comparison("", 1.0, 1.000001, published=1.0, disputed=True), FAILS),
        (Comparison("", 1.0, published=1.1, disputed=True), FAILS),
        (Comparison("", math.nan, 1.0), FAILS),
        (Comparison("", only([1.0, 1.0]), 1.0), FAILS),
        (Comparison("", 1.0), FAILS),
    ],
)
def test_verdict_and_exit_status(comparison, verdict, capsys):
    assert run({"paper": lambda: [comparison]}) == (verdict == FAILS)
    assert capsys.readouterr().out.splitlines()[1].endswith(verdict)


def test_a_computation_that_raises_is_a_failure():
    assert run({"paper": lambda: [1 / 0]}) == 1
