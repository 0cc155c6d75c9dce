"""SBML, levels 1 to 3, as differential equations.

A state is what the species' id means in formulas: a concentration, or an amount if it has only substance units.
"""

import math
from collections import Counter
from functools import partial
from typing import Any

from continuation.errors import ModelError, listed, unknown_name
from continuation.formats.events import Drafts, text_of
from continuation.formats.expansion import (
    CLOCK,
    Expander,
    Function,
    build_model,
    dependents,
    in_parameters,
    needed,
)
from continuation.formats.mathml import tree_of
from continuation.formats.sbml_document import read_document
from continuation.formats.sbml_events import read_events, spare_the_name_of_time
from continuation.formats.source import Source
from continuation.formulas.expressions import Formulas
from continuation.formulas.syntax import Tree, substitute, to_text, unused_name
from continuation.model.model import Model


def read_sbml(source: Source, freeze_time: float | None) -> Model:
    document = read_document(source)  # owns the memory of everything read from it
    sbml = document.getModel()
    reader = _Reader(source, sbml, freeze_time if freeze_time is not None and not sbml.getNumEvents() else CLOCK)
    with source.blame(reader.sbml.getLine(), lines=reader.lines):
        return reader.drafts.attached(reader.model(), freeze_time)


class _Reader(Expander):
    def __init__(self, source: Source, sbml: Any, time: Tree) -> None:
        super().__init__(source)
        self.sbml, self.time = sbml, time
        self.drafts = Drafts(source)
        self.amounts: dict[str, tuple[str, str]] = {}  # species -> its amount, and the compartment that changes size
        self.lines: dict[str, int] = {}  # of every id
        self.initial: dict[str, Tree] = {}  # from attributes and initial assignments
        self.assigned: dict[str, int] = {}  # the ids that have an initial assignment, and its line
        self.define: dict[str, Tree] = {}
        self.rates: dict[str, Tree] = {}
        self.fluxes: dict[str, list[Tree]] = {}  # species -> the terms of d(amount)/dt
        self.start: dict[str, Tree] = {}  # of all that has a value
        self.doubts: dict[str, list[tuple[str, int]]] = {}  # warning -> the elements that it concerns, and their lines

    def name(self, name: str) -> Tree:
        if name == CLOCK:
            return self.time
        if name not in self.lines:
            raise self.unknown(name, self.lines, "id")
        if name not in self.start:
            raise self.source.error(f"{name} has no value, or no finite one", self.lines[name])
        return name

    def doubt(self, problem: str, label: str, element: Any) -> None:
        self.doubts.setdefault(problem, []).append((label, element.getLine()))

    def is_assigned(self, name: str) -> bool:
        rule = self.sbml.getAssignmentRuleByVariable(name)
        return bool(name) and (rule is not None or self.sbml.getInitialAssignmentBySymbol(name) is not None)

    def formula(self, element: Any) -> Tree:
        with self.source.blame(element.getLine()):
            return tree_of(element.getMath())

    def declare(self, name: str, element: Any, value: Tree | None) -> None:
        if name in self.lines:
            raise self.source.error(f"the id {name} is used already, on line {self.lines[name]}", element.getLine())
        self.lines[name] = element.getLine()
        if value is not None and (not isinstance(value, float) or math.isfinite(value)):
            self.initial[name] = value

    def refuse_what_is_no_ode(self) -> None:
        for rule in self.sbml.getListOfRules():
            if rule.isAlgebraic():
                label = f" ({rule.getId()})" if rule.getId() else ""
                raise self.source.error(f"algebraic rules are not supported{label}", rule.getLine())

    def is_concentration(self, species: Any) -> bool:
        compartment = self.sbml.getCompartment(species.getCompartment())
        if compartment is None:
            raise self.source.error(f"{species.getId()} is in no known compartment", species.getLine())
        return not species.getHasOnlySubstanceUnits() and compartment.getSpatialDimensionsAsDouble() != 0

    def read_quantities(self) -> None:
        for function in self.sbml.getListOfFunctionDefinitions():
            arguments = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
            with self.source.blame(function.getLine()):
                self.functions[function.getId()] = Function(arguments, tree_of(function.getBody()), function.getLine())
        for compartment in self.sbml.getListOfCompartments():
            name, volume = compartment.getId(), compartment.getSize()
            self.declare(name, compartment, 1.0 if math.isnan(volume) else volume)
            needs_size = self.sbml.getLevel() > 2 and compartment.getSpatialDimensionsAsDouble() != 0
            if needs_size and math.isnan(volume) and not self.is_assigned(name):
                self.doubt("an unset size is taken as 1", name, compartment)
        for species in self.sbml.getListOfSpecies():
            size, concentration = species.getCompartment(), self.is_concentration(species)
            value: Tree | None = None
            if species.isSetInitialAmount():
                value = ("*", species.getInitialAmount(), ("inv", size) if concentration else 1.0)
            elif species.isSetInitialConcentration():
                value = ("*", species.getInitialConcentration(), 1.0 if concentration else size)
            self.declare(species.getId(), species, value)
        for parameter in self.sbml.getListOfParameters():
            self.declare(parameter.getId(), parameter, parameter.getValue() if parameter.isSetValue() else None)

    def read_reactions(self) -> None:
        reactions = []
        for reaction in self.sbml.getListOfReactions():
            self.declare(reaction.getId(), reaction, None)
            if not reaction.isSetKineticLaw() or not reaction.getKineticLaw().isSetMath():
                self.doubt("a reaction without a kinetic law is left out", reaction.getId(), reaction)
                continue
            if reaction.isSetFast() and reaction.getFast():
                problem = "a fast reaction runs at the rate of its kinetic law, and is not held at equilibrium"
                self.doubt(problem, reaction.getId(), reaction)
            reactions.append(reaction)
            for sign, references in ((-1.0, reaction.getListOfReactants()), (1.0, reaction.getListOfProducts())):
                self.read_references(reaction.getId(), sign, references)
        laws = [reaction.getKineticLaw() for reaction in reactions]
        locals_ = [[law.getParameter(i) for i in range(law.getNumParameters())] for law in laws]
        uses = Counter([*self.lines, *(parameter.getId() for group in locals_ for parameter in group)])
        for reaction, law, group in zip(reactions, laws, locals_, strict=True):
            renamed: dict[str, str] = {}
            for parameter in group:
                name = own = parameter.getId()
                if uses[own] > 1:
                    name = renamed[own] = unused_name(f"{reaction.getId()}_{own}", uses)
                    uses[name] = 1
                self.declare(name, parameter, parameter.getValue() if parameter.isSetValue() else None)
            self.define[reaction.getId()] = substitute(self.formula(law), renamed)
            self.lines[reaction.getId()] = law.getLine()

    def read_references(self, reaction: str, sign: float, references: Any) -> None:
        for reference in references:
            species = self.sbml.getSpecies(reference.getSpecies())
            if species is None:
                raise self.source.error(f"unknown species {reference.getSpecies()!r}", reference.getLine())
            count = reference.getStoichiometry() / reference.getDenominator()
            factor: Tree = 1.0 if math.isnan(count) else count
            if math.isnan(count) and not self.is_assigned(reference.getId()):
                self.doubt("an unset stoichiometry is taken as 1", f"{species.getId()} in {reaction}", reference)
            if reference.isSetStoichiometryMath():
                factor = self.formula(reference.getStoichiometryMath())
            elif reference.isSetId() and self.sbml.getLevel() > 2:
                self.declare(reference.getId(), reference, factor)
                factor = reference.getId()
            if not species.getBoundaryCondition() and not species.getConstant():
                conversion = species.getConversionFactor() or self.sbml.getConversionFactor() or 1.0
                term = ("*", *[part for part in (conversion, factor) if part != 1], reaction)
                self.fluxes.setdefault(species.getId(), []).append(term if sign > 0 else ("neg", term))

    def read_rules(self) -> None:
        for element in [*self.sbml.getListOfRules(), *self.sbml.getListOfInitialAssignments()]:
            at_start = element.getElementName() == "initialAssignment"
            name = element.getSymbol() if at_start else element.getVariable()
            if name not in self.lines:
                raise self.source.error(unknown_name("id", name, self.lines), element.getLine())
            if not element.isSetMath():
                self.doubt("a rule or initial assignment without a formula is left out", name, element)
            elif at_start:
                self.initial[name] = self.formula(element)
                self.assigned[name] = element.getLine()
            elif name in self.fluxes or name in self.define or name in self.rates:
                raise self.source.error(f"{name} is set by a rule and also by a reaction or rule", element.getLine())
            else:
                (self.rates if element.isRate() else self.define)[name] = self.formula(element)
                self.lines[name] = element.getLine()

    def balance_species(self, targets: list[str]) -> None:
        """Where a compartment changes size, the amount is the state, and the concentration follows from it."""
        changing = dependents([*self.rates, *self.fluxes, *targets, *[CLOCK] * (self.time == CLOCK)], self.define)
        for species in self.sbml.getListOfSpecies():
            name, size, fluxes = species.getId(), species.getCompartment(), self.fluxes.get(species.getId())
            if name in self.rates or name in self.define:
                continue
            diluted = self.is_concentration(species)
            if diluted and size in changing and not species.getConstant():
                amount, diluted = unused_name(f"{name}_amount", self.lines), False
                self.declare(amount, species, None)
                self.start[amount], self.define[name] = ("*", name, size), ("*", amount, ("inv", size))
                self.amounts[name] = amount, size
                name = amount
            if fluxes:
                self.rates[name] = ("*", ("+", *fluxes), ("inv", size)) if diluted else ("+", *fluxes)

    def start_values(self, names: list[str]) -> tuple[dict[str, float], dict[str, Tree]]:
        """The values, and the formulas that they need."""
        trees: dict[str, Tree] = {}
        texts: dict[str, str] = {}
        self.time, lines = 0.0, self.lines | self.assigned
        for name in needed(names, self.start):
            if name in lines:
                with self.source.blame(lines[name]):
                    trees[name] = self.expand(self.start[str(self.name(name))], {})
                    texts[name] = to_text(trees[name])
        with self.source.blame(lines=lines):
            formulas = Formulas((), texts)
        return {name: float(formulas.expression(name)) for name in names}, trees

    def model(self) -> Model:
        self.refuse_what_is_no_ode()
        self.read_quantities()
        self.read_reactions()
        self.read_rules()
        reactions_only = not self.rates
        self.start = self.initial | self.define
        targets = [
            each.getVariable() for event in self.sbml.getListOfEvents() for each in event.getListOfEventAssignments()
        ]
        self.balance_species(targets)
        read_events(self.sbml, self.drafts, self.amounts, self.define)
        if not self.rates:
            raise ModelError("nothing in the model changes: it has no rate rule, and no reaction with a kinetic law")
        for problem, elements in self.doubts.items():
            self.source.warn(f"{problem} ({listed([label for label, _ in elements])})", elements[0][1])
        # A constant that is assigned from other constants follows them when they are varied.
        varying = dependents([*self.rates, *targets, CLOCK], self.start | self.define)
        for name, line in self.assigned.items():
            if name not in varying and name not in self.define:
                self.define[name], self.lines[name] = self.start[name], line
        essential, lines = self.rates | self.drafts.formulas, self.lines | self.drafts.lines
        return build_model(self, essential | self.define, essential, lines, partial(self.build, reactions_only))

    def build(self, reactions_only: bool, trees: dict[str, Tree]) -> Model:
        constants = [n for n in self.lines if n in self.start and n not in self.rates and n not in self.define]
        values, starts = self.start_values([*self.rates, *constants])
        state = {name: values[name] for name in self.rates}
        parameters = {name: values[name] for name in constants}
        formulas = {name: in_parameters(name, starts, parameters) for name in state}
        renamed = spare_the_name_of_time(self.source, self.lines, trees)
        self.drafts.write(trees, renamed)

        def named(table: dict[str, Any]) -> dict[str, Any]:
            return {renamed.get(name, name): value for name, value in table.items()}

        return Model(
            named({name: text_of(trees[name], renamed) for name in self.rates}),
            named(parameters),
            define=named({name: text_of(trees[name], renamed) for name in self.define if name in trees}),
            state=named(state),
            positive=reactions_only and min(state.values()) >= 0,
            name=self.sbml.getName() or self.sbml.getId() or self.source.path.stem,
        ).replaced(start_formulas=named({name: text_of(tree, renamed) for name, tree in formulas.items() if tree}))
