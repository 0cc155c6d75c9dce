"""The time in a model's formulas."""

import pickle

import numpy as np
import pytest

from continuation import Model, ModelError
from continuation.model.variants import with_time_as_parameter


def test_the_time_becomes_the_last_parameter():
    model = Model({"x": "-a*x + push"}, {"a": 2}, define={"push": "t^2"})
    assert model.depends_on_time
    assert pickle.loads(pickle.dumps(model)).depends_on_time
    assert model.evaluate("push", {"t": 3}) == 9
    frozen = with_time_as_parameter(model, 3)
    assert not frozen.depends_on_time
    assert dict(frozen.parameters) == {"a": 2, "t": 3}
    assert frozen.equations.rates()(np.array([1.0, 2, 3])) == [7]
    with pytest.raises(ModelError, match="depends on the time"):
        model.equations.rates()


@pytest.mark.parametrize(
    "model",
    [Model({"t": "-t"}), Model({"x": "t - x"}, {"t": 1}), Model({"x": "t"}, define={"t": "-x"}), Model({"t1": "t1"})],
)
def test_a_model_may_give_the_name_another_meaning(model):
    assert not model.depends_on_time
