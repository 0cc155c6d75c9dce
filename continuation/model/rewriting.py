"""A model made from another by changing its text."""

from collections.abc import Collection, Mapping

from continuation.model.model import Model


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
    starts = {name: text for name, text in model._start_formulas.items() if name not in dropped}
    return Model.from_dict(data)._with_start_formulas(starts)
