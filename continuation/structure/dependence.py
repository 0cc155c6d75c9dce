"""What each formula of a model depends on, at the model's parameter values: a term with a factor 0 does not count."""

from collections.abc import Collection, Iterable
from graphlib import TopologicalSorter

from continuation.equations.definition import Definition
from continuation.formulas.expressions import canonical
from continuation.formulas.syntax import Tree, names_in, parse, substitute
from continuation.model.model import Model
from continuation.model.variants import with_time_as_parameter


class Dependence:
    """Each table is by the name of a definition, or of a state for its rate."""

    def __init__(self, definition: Definition, zeros: Collection[str]) -> None:
        assert definition.rates is not None
        derived = dict(definition.helpers + definition.outputs)
        spelling = {canonical(name): name for name in (*definition.states, *definition.parameters, *derived)}
        trees = {}
        for name, text in (derived | dict(definition.rates)).items():
            tree = parse(text)
            trees[name] = substitute(tree, {used: spelling.get(canonical(used), used) for used in names_in(tree)})
        self.pruned: dict[str, Tree] = {}  # the formulas without their vanishing terms
        self.written: dict[str, set[str]] = {}  # the states and parameters in them, with definitions written out
        self.live: dict[str, set[str]] = {}  # the same, of the pruned formulas
        vanishing = set(zeros)
        needs = {name: [used for used in names_in(tree) if used in derived] for name, tree in trees.items()}
        for name in TopologicalSorter(needs).static_order():
            self.pruned[name] = _pruned(trees[name], vanishing)
            for table, tree in (self.written, trees[name]), (self.live, self.pruned[name]):
                table[name] = set().union(*(table[used] if used in derived else {used} for used in names_in(tree)))
            if name in derived and self.pruned[name] == 0:
                vanishing.add(name)
        self.needed = self.inputs(definition.states)  # by any rate

    def inputs(self, states: Iterable[str]) -> set[str]:
        """What the rates of these states depend on."""
        return set().union(*(self.live[state] for state in states))


def _pruned(tree: Tree, zeros: Collection[str]) -> Tree:
    if not isinstance(tree, tuple):
        return 0.0 if tree in zeros else tree
    operands = [_pruned(operand, zeros) for operand in tree[1:]]
    if (tree[0] == "*" and 0 in operands) or (tree[0] in ("+", "neg") and not any(operands)):
        return 0.0
    return (tree[0], *operands)


def zero_parameters(model: Model, varied: Collection[str]) -> tuple[str, ...]:
    return tuple(name for name, value in model.parameters.items() if value == 0 and name not in varied)


def dependence(model: Model, varied: Collection[str]) -> Dependence | None:
    """None for a Python function that could not be traced."""
    if model.definition.rates is None:
        return None
    zeros, autonomous = zero_parameters(model, varied), with_time_as_parameter(model)
    return autonomous.equations.once(("dependence", zeros), lambda: Dependence(autonomous.definition, zeros))
