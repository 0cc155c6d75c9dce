"""SBML, levels 1 to 3, as differential equations.

A state is what the species' id means in formulas: a concentration, or an amount if it has only substance units.
"""

import math
import re
from collections import Counter
from typing import Any
from xml.parsers import expat

from continuation.errors import ModelError, unknown_name
from continuation.formats.expansion import (
    TIME_ADVICE,
    Expander,
    Function,
    dependents,
    expand_all,
    needed,
)
from continuation.formats.mathml import TIME, import_libsbml, tree_of
from continuation.formats.source import Source
from continuation.model.formulas import Formulas
from continuation.model.model import Model
from continuation.model.syntax import Tree, substitute, to_text, unused_name

MAX_XML_DEPTH = 400  # libSBML recurses, and a stack overflow cannot be caught
MAX_OPERANDS = 5000  # likewise: it nests the terms of a sum
_PACKAGES_WITH_MEANING = ("comp", "fbc", "qual", "multi", "spatial", "arrays", "distrib", "dyn")


def read_sbml(source: Source, freeze_time: float | None) -> Model:
    document = _document(source)  # owns the memory of everything read from it
    reader = _Reader(source, document.getModel(), freeze_time)
    with source.blame(lines=reader.lines):
        return reader.model()


def _document(source: Source) -> Any:
    libsbml = import_libsbml()
    # The text is decoded already, so its declaration no longer holds. Line numbers stay as they are.
    body = re.sub(r"^(\s*)<\?xml[^>]*>", lambda found: "\n" * found[0].count("\n"), source.text)
    text = '<?xml version="1.0" encoding="UTF-8"?>' + body
    _check_xml(source, text)
    document = libsbml.readSBMLFromString(text)
    for error in map(document.getError, range(document.getNumErrors())):
        about_notes = 10400 <= error.getErrorId() < 10500 or 10800 <= error.getErrorId() < 10900
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not about_notes:
            detail = error.getMessage().strip().splitlines()[-1].strip()
            raise source.error(f"not valid SBML: {error.getShortMessage()}. {detail[:300]}", error.getLine())
    if document.getModel() is None:
        raise source.error("the file holds no SBML model")
    for package in _PACKAGES_WITH_MEANING:
        if document.isPackageEnabled(package) and re.search(rf"<{document.getPlugin(package).getPrefix()}:", text):
            raise source.error(f"the SBML package {package!r} is not supported")
    return document


def _check_xml(source: Source, text: str) -> None:
    parser, children = expat.ParserCreate(), [0]

    def start(tag: str, _: object) -> None:
        children[-1] += tag.rpartition(":")[2] in ("apply", "ci", "cn", "csymbol", "piece")
        children.append(0)
        if len(children) > MAX_XML_DEPTH or children[-2] > MAX_OPERANDS:
            limit = f"{MAX_XML_DEPTH} nested elements or {MAX_OPERANDS:,} operands"
            raise source.error(f"the XML passes the limit of {limit}", parser.CurrentLineNumber)

    def doctype(*_: object) -> None:
        raise source.error("SBML has no DOCTYPE; entities are not expanded", parser.CurrentLineNumber)

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, doctype
    parser.EndElementHandler = lambda _: children.pop()
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise source.error(f"not valid XML: {expat.ErrorString(error.code)}", error.lineno) from None


class _Reader(Expander):
    def __init__(self, source: Source, sbml: Any, time: float | None) -> None:
        super().__init__(source)
        self.sbml, self.time = sbml, time
        self.lines: dict[str, int] = {}  # of every id
        self.initial: dict[str, Tree] = {}  # from attributes and initial assignments
        self.assigned: list[str] = []  # the ids that have an initial assignment
        self.define: dict[str, Tree] = {}
        self.rates: dict[str, Tree] = {}
        self.fluxes: dict[str, list[Tree]] = {}  # species -> the terms of d(amount)/dt

    def name(self, name: str) -> Tree:
        if name == TIME:
            if self.time is None:
                raise ModelError(TIME_ADVICE)
            return self.time
        if name not in self.lines:
            raise self.unknown(name, self.lines, "id")
        return name

    def formula(self, element: Any) -> Tree:
        with self.source.blame(element.getLine()):
            return tree_of(element.getMath())

    def declare(self, name: str, element: Any, value: Tree | None) -> None:
        if name in self.lines:
            raise self.source.error(f"the id {name} is used already, on line {self.lines[name]}", element.getLine())
        self.lines[name] = element.getLine()
        if value is not None and not (isinstance(value, float) and math.isnan(value)):
            self.initial[name] = value

    def refuse_what_is_no_ode(self) -> None:
        sbml = self.sbml
        for what, elements in {
            "events": list(sbml.getListOfEvents()),
            "algebraic rules": [rule for rule in sbml.getListOfRules() if rule.isAlgebraic()],
            "fast reactions": [r for r in sbml.getListOfReactions() if r.isSetFast() and r.getFast()],
            "reactions without a kinetic law": [r for r in sbml.getListOfReactions() if not r.isSetKineticLaw()],
        }.items():
            for element in elements:
                label = f" ({element.getId()})" if element.getId() else ""
                raise self.source.error(f"{what} are not supported{label}", element.getLine())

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
            self.declare(compartment.getId(), compartment, compartment.getSize() if compartment.isSetSize() else 1.0)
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
        reactions = list(self.sbml.getListOfReactions())
        for reaction in reactions:
            self.declare(reaction.getId(), reaction, None)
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
            if at_start:
                self.initial[name] = self.formula(element)
                self.assigned.append(name)
            elif name in self.fluxes or name in self.define or name in self.rates:
                raise self.source.error(f"{name} is set by a rule and also by a reaction or rule", element.getLine())
            else:
                (self.rates if element.isRate() else self.define)[name] = self.formula(element)
                self.lines[name] = element.getLine()

    def balance_species(self, start: dict[str, Tree]) -> None:
        """Where a compartment changes size, the amount is the state, and the concentration follows from it."""
        changing = dependents([*self.rates, *self.fluxes], self.define)
        for species in self.sbml.getListOfSpecies():
            name, size, fluxes = species.getId(), species.getCompartment(), self.fluxes.get(species.getId())
            if name in self.rates or name in self.define:
                continue
            diluted = self.is_concentration(species)
            if diluted and size in changing and not species.getConstant():
                amount, diluted = unused_name(f"{name}_amount", self.lines), False
                self.declare(amount, species, None)
                start[amount], self.define[name], name = ("*", name, size), ("*", amount, ("inv", size)), amount
            if fluxes:
                self.rates[name] = ("*", ("+", *fluxes), ("inv", size)) if diluted else ("+", *fluxes)

    def start_values(self, names: list[str], start: dict[str, Tree]) -> dict[str, float]:
        texts: dict[str, str] = {}
        self.time = 0.0
        for name in needed(names, start):
            if name != TIME and name in self.lines:
                with self.source.blame(self.lines[name]):
                    if name not in start:
                        raise ModelError(f"{name} has no value")
                    texts[name] = to_text(self.expand(start[name], {}))
        formulas = Formulas((), texts)
        return {name: float(formulas.expression(name)) for name in names}

    def model(self) -> Model:
        self.refuse_what_is_no_ode()
        self.read_quantities()
        self.read_reactions()
        self.read_rules()
        reactions_only = not self.rates
        start = self.initial | self.define
        self.balance_species(start)
        if not self.rates:
            raise ModelError("nothing in the model changes: it has no reaction or rate rule")
        # A constant that is assigned from other constants follows them when they are varied.
        varying = dependents([*self.rates, TIME], start | self.define)
        self.define |= {name: start[name] for name in self.assigned if name not in varying and name not in self.define}
        trees = expand_all(self, self.rates | self.define, self.rates, self.lines)
        used = set(needed(trees, trees))
        constants = [
            n for n in self.lines if n not in self.rates and n not in self.define and (n in start or n in used)
        ]
        values = self.start_values([*self.rates, *constants], start)
        state = {name: values[name] for name in self.rates}
        return Model(
            {name: to_text(trees[name]) for name in self.rates},
            {name: values[name] for name in constants},
            define={name: to_text(trees[name]) for name in self.define if name in trees},
            state=state,
            positive=reactions_only and min(state.values()) >= 0,
            name=self.sbml.getName() or self.sbml.getId() or self.source.path.stem,
        )
