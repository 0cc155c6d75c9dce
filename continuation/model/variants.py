"""Models that a computation derives from the user's."""

from collections.abc import Collection, Mapping

from continuation.equations.definition import Definition, define_model
from continuation.formulas.expressions import TIME
from continuation.formulas.syntax import unused_name
from continuation.model.model import Model


def without_delays(model: Model) -> Model:
    """The ODE with the same equilibria."""
    return model.replaced(definition=model.definition.without_delays) if model.delays else model


def with_time_as_parameter(model: Model, time: float = 0.0) -> Model:
    """The autonomous model in which the time is an ordinary parameter, the last, named `TIME`."""
    if not model.depends_on_time:
        return model
    definition = model.definition.with_time_as_parameter
    return model.replaced(definition=definition, parameters={**model.parameters, TIME: float(time)})


def with_spare_parameter(model: Model) -> tuple[Model, str]:
    """The same model with one more parameter, on which nothing depends; and its name."""
    old = model.definition
    name = unused_name("spare", {*old.states, *old.parameters, *dict(old.helpers + old.outputs)})
    text = old.states, (*old.parameters, name), old.rates, old.helpers, old.outputs
    place = len(old.parameters)
    new = Definition(*text, old.equations.with_spare_parameter(place)) if old.rates is None else define_model(*text)
    return model.replaced(definition=new, parameters={**model.parameters, name: 0.0}), name


def rewritten(
    model: Model, formulas: Mapping[str, str], *, dropped: Collection[str] = (), frozen: Collection[str] = ()
) -> Model:
    """With new `formulas` for some rates and definitions, and without the `dropped` states and definitions.

    The `frozen` parameters become constants, since the new text holds only at their present values.
    """
    data = model.to_dict()
    for table in "equations", "define", "outputs":
        data[table] = {name: formulas.get(name, text) for name, text in data[table].items() if name not in dropped}
    data["define"] |= {name: repr(data["parameters"].pop(name)) for name in frozen}
    data["states"] = list(data["equations"])
    data["state"] = {name: value for name, value in model.state.items() if name not in dropped}
    data["angles"] = [name for name in model.angles if name not in dropped]
    starts = {name: text for name, text in model.start_formulas.items() if name not in dropped}
    return Model.from_dict(data).replaced(start_formulas=starts)
