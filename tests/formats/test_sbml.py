import math

import libsbml
import pytest

from continuation import HopfoldWarning, ModelError, explore, simulate

pytestmark = pytest.mark.filterwarnings("error")


def formula(text):
    return libsbml.parseL3Formula(text)


class Cell:
    """A compartment of size 2, to be filled through libSBML."""

    def __init__(self, level=3, version=2):
        self.document = libsbml.SBMLDocument(level, version)
        self.sbml = self.document.createModel()
        self.add("Compartment", Id="cell", Size=2.0, Constant=False)

    def add(self, kind, parent=None, **attributes):
        element = getattr(parent or self.sbml, "create" + kind)()
        for name, value in attributes.items():
            getattr(element, "set" + name)(formula(value) if name == "Math" else value)
        return element

    def species(self, name, **attributes):
        usual = {"HasOnlySubstanceUnits": False, "BoundaryCondition": False, "Constant": False}
        self.add("Species", Id=name, Compartment="cell", **usual | attributes)

    def parameter(self, name, value):
        self.add("Parameter", Id=name, Value=float(value), Constant=False)

    def reaction(self, name, law, changes, **local):
        reaction = self.add("Reaction", Id=name, Reversible=False)
        for species, change in changes.items():
            kind = "Product" if change > 0 else "Reactant"
            self.add(kind, reaction, Species=species, Stoichiometry=float(abs(change)), Constant=True)
        kinetics = self.add("KineticLaw", reaction, Math=law)
        for key, value in local.items():
            self.add(
                "LocalParameter" if self.sbml.getLevel() == 3 else "Parameter", kinetics, Id=key, Value=float(value)
            )

    @property
    def text(self):
        return libsbml.writeSBMLToString(self.document)


@pytest.mark.parametrize("level", [(2, 4), (3, 2)])
def test_amounts_concentrations_boundaries_and_local_parameters(load, rates, level):
    cell = Cell(*level)
    cell.species("A", InitialAmount=6.0)
    cell.species("B", InitialConcentration=5.0, HasOnlySubstanceUnits=True)
    cell.species("S", InitialConcentration=7.0, BoundaryCondition=True)
    cell.parameter("k", 100)
    cell.add("FunctionDefinition", Id="exp2", Math="lambda(A, k, A*k)")
    cell.reaction("make", "exp2(V, S)", {"S": -1, "A": 1}, V=4)
    cell.reaction("join", "k*A*B", {"A": -2, "B": 1}, k=0.1)
    model = load(cell.text, ".xml")
    assert dict(model.state) == {"A": 3, "B": 10}
    assert dict(model.parameters) == {"cell": 2, "S": 7, "k": 100, "V": 4, "join_k": 0.1}
    assert rates(model) == pytest.approx({"A": (28 - 2 * 3) / 2, "B": 3})
    assert model.positive


def test_a_total_follows_the_parameter_of_an_initial_assignment(load):
    """At rest A = k B, and the amounts sum to 2 A + B = 2 (3 N)."""
    cell = Cell()
    cell.species("A", InitialConcentration=0.0)
    cell.species("B", InitialAmount=0.0, HasOnlySubstanceUnits=True)
    for name in ("N", "k", "first"):
        cell.parameter(name, 1)
    cell.add("InitialAssignment", Symbol="first", Math="3*N")
    cell.add("InitialAssignment", Symbol="A", Math="first")
    cell.reaction("turn", "A - k*B", {"A": -1, "B": 1})
    diagram = explore(load(cell.text, ".xml"), "N", (1, 5))
    assert diagram.at(N=4)[0].state == pytest.approx({"A": 8, "B": 8})
    assert list(diagram.model.parameters) == ["N", "k"]


def test_rules_and_initial_assignments(load, rates):
    cell = Cell()
    for name in ("v", "k", "derived", "rule", "v_at_start"):
        cell.parameter(name, 3)
    cell.add("InitialAssignment", Symbol="derived", Math="2*k")
    cell.add("InitialAssignment", Symbol="v", Math="derived + 1 + time")
    cell.add("InitialAssignment", Symbol="v_at_start", Math="rule")
    cell.add("AssignmentRule", Variable="rule", Math="v^2")
    cell.add("RateRule", Variable="v", Math="derived - rule")
    model = load(cell.text, ".sbml")
    assert (dict(model.state), model.parameters["v_at_start"], model.positive) == ({"v": 7}, 49, False)
    assert [rates(model.with_parameters(k=k))["v"] for k in (3, 4)] == [-43, -41]


def test_growth_dilutes_a_concentration_but_keeps_the_amount(load, rates):
    cell = Cell()
    cell.species("A", InitialConcentration=3.0)
    cell.reaction("decay", "A", {"A": -1})
    cell.add("RateRule", Variable="cell", Math="cell")
    model = load(cell.text, ".xml")
    assert rates(model) == {"cell": 2, "A_amount": -3}
    assert model.evaluate("A", {**model.state, "cell": 4}) == 1.5


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("piecewise(1, v < 0, 2, 0 < v < 1, 3) + piecewise(10, v > 0)", 12),
        (
            "root(3, v) + sqrt(v) + log(2, v) + log10(v) + ln(v)",
            0.5 ** (1 / 3) + 0.5**0.5 - 1 + math.log10(0.5) + math.log(0.5),
        ),
        ("xor(v > 0, v < 1) + 2*(v > 0 && true) + 4*!(v == 1) + factorial(3)", 12),
        ("quotient(-7*v, 2) + rem(-7*v, 2) + max(v, 2, 1) + ceil(v)", 0.5),
        (
            "arccot(v) + sech(v) + exponentiale^v - pi + 1e-1",
            math.atan(2) + 1 / math.cosh(0.5) + math.exp(0.5) - math.pi + 0.1,
        ),
        ("piecewise(NaN, v < 0, 2, v < 1, NaN)", 2),
        pytest.param("+".join(["v"] * 1500), 750, id="long sum"),
    ],
)
def test_mathml(load, rates, text, value):
    cell = Cell()
    cell.parameter("v", 0.5)
    cell.add("RateRule", Variable="v", Math=text)
    assert rates(load(cell.text, ".xml")) == pytest.approx({"v": value})


def decay(level=3, version=1):
    """A' = -9 at the start."""
    cell = Cell(level, version)
    cell.species("A", InitialConcentration=4.0)
    cell.reaction("decay", "4.5*A", {"A": -1})
    cell.sbml.getReaction(0).setFast(False)
    return cell


def line_of(text, part):
    return text[: text.index(part)].count("\n") + 1


@pytest.mark.parametrize("level", [(2, 4), (3, 1)])
@pytest.mark.parametrize(
    "markup",
    [
        "",
        '<pic:listOfLayouts><pic:odd pic:size="wide"/></pic:listOfLayouts>',
        '<odd xmlns="http://www.sbml.org/sbml/level3/version1/render/version1"><part/></odd>',
        "<annotation><tool:box/><tool:box/></annotation><notes>bare words</notes>",
    ],
)
def test_markup_for_drawing_never_refuses_a_file(load, rates, level, markup):
    package = 'xmlns:pic="http://www.sbml.org/sbml/level3/version1/layout/version1" pic:required="false"'
    text = decay(*level).text.replace("<sbml ", f"<sbml {package} ").replace("</model>", markup + "</model>")
    assert rates(load(text.replace("<species ", '<species pic:x="1" '), ".xml")) == {"A": -9}


@pytest.mark.parametrize(
    "number",
    [
        "<cn>4,5</cn>",
        "<cn>4 5</cn>",
        "<cn>9/2</cn>",
        "<cn/>",
        '<cn type="integer">4.5</cn>',
        "<cn>9<sep/>2</cn>",
        '<cn type="e-notation">4,5<sep/>0</cn>',
        '<cn type="integer" base="16">10</cn>',
    ],
)
def test_a_malformed_number_is_refused_by_line(load, number):
    text = decay().text.replace("<cn> 4.5 </cn>", number).replace("<model>", "<model><notes>\n\n</notes>")
    with pytest.raises(ModelError, match=f"line {line_of(text, number)}: .*<cn>"):
        load(text, ".xml")


@pytest.mark.parametrize(
    "number", ["<cn>+.45E1</cn>", '<cn type="rational">9 <sep/> 2</cn>', '<cn type="e-notation">45<sep/>\n-1</cn>']
)
def test_every_form_of_number_is_read(load, rates, number):
    assert rates(load(decay().text.replace("<cn> 4.5 </cn>", number), ".xml")) == {"A": -9}


@pytest.mark.parametrize(
    ("change", "element", "message", "rate"),
    [
        (lambda sbml: sbml.getCompartment(0).unsetSize(), "<compartment ", r"an unset size .* 1 \(cell\)", -18),
        (
            lambda sbml: sbml.getReaction(0).getReactant(0).unsetStoichiometry(),
            "<speciesRef",
            r"an unset stoichiometry .* 1 \(A in decay\)",
            -9,
        ),
        (lambda sbml: sbml.getReaction(0).setFast(True), "<reaction ", r"a fast reaction .* \(decay\)", -9),
    ],
)
def test_an_assumption_gives_a_warning(load, rates, change, element, message, rate):
    cell = decay()
    change(cell.sbml)
    with pytest.warns(HopfoldWarning, match=f"line {line_of(cell.text, element)}: {message}"):
        assert rates(load(cell.text, ".xml")) == {"A": rate}


def test_an_assigned_size_or_stoichiometry_is_not_unset(load, rates):
    cell = decay()
    cell.sbml.getCompartment(0).unsetSize()
    reactant = cell.sbml.getReaction(0).getReactant(0)
    reactant.unsetStoichiometry()
    reactant.setId("count")
    cell.add("InitialAssignment", Symbol="cell", Math="3")
    cell.add("AssignmentRule", Variable="count", Math="2")
    assert rates(load(cell.text, ".xml")) == {"A": -12}


def test_what_has_no_formula_is_left_out(load, rates):
    cell = decay(3, 2)
    cell.add("Reactant", cell.add("Reaction", Id="sketch", Reversible=False), Species="A", Constant=True)
    cell.add("InitialAssignment", Symbol="A")
    with pytest.warns(HopfoldWarning, match=r"without a (kinetic law|formula) is left out \((sketch|A)\)") as caught:
        assert rates(load(cell.text, ".xml")) == {"A": -9}
    assert len(caught) == 2


@pytest.mark.parametrize("text", ["blank(A)", "rateOf(A)", "unset*A", "A/0", "INF"])
def test_an_output_that_cannot_be_computed_is_left_out_unless_it_is_needed(load, rates, text):
    cell = decay(3, 2)
    cell.add("FunctionDefinition", Id="blank", Math="lambda(a, NaN)")
    for name in ("unset", "speed"):
        cell.add("Parameter", Id=name, Constant=False)
    cell.add("AssignmentRule", Variable="speed", Math=text)
    with pytest.warns(HopfoldWarning, match=r"left out speed, .*\(line \d+: "):
        assert rates(load(cell.text, ".xml")) == {"A": -9}
    cell.reaction("feed", "speed", {"A": 1})
    with pytest.raises(ModelError, match=r"line \d+: "):
        load(cell.text, ".xml")


def test_a_faulty_initial_assignment_is_refused_by_its_own_line(load):
    cell = decay()
    cell.add("InitialAssignment", Symbol="A", Math="1/0")
    with pytest.raises(ModelError, match=f"line {line_of(cell.text, '<initialAssignment')}: .*division by zero"):
        load(cell.text, ".xml")


def add_event(cell, trigger, values, *, delay=None, early=True, initial=True, persistent=True, priority=None):
    event = cell.add("Event", Id=f"event{cell.sbml.getNumEvents()}", UseValuesFromTriggerTime=early)
    cell.add("Trigger", event, Math=trigger, InitialValue=initial, Persistent=persistent)
    for kind, text in ("Delay", delay), ("Priority", priority):
        if text:
            cell.add(kind, event, Math=text)
    for name, text in values.items():
        cell.add("EventAssignment", event, Variable=name, Math=text)


def growing(**parameters):
    """x = t, until an event sets it."""
    cell = Cell()
    for name, value in ({"x": 0} | parameters).items():
        cell.parameter(name, value)
    cell.add("RateRule", Variable="x", Math="1")
    return cell


@pytest.mark.parametrize(
    ("trigger", "settings", "time", "value"),
    [
        ("x > 1", {}, 1, 1),
        ("x > 1", {"delay": "2"}, 3, 1),
        ("x > 1", {"delay": "2", "early": False}, 3, 3),
        ("x > 1 && x < 1.000001", {"delay": "2"}, 3, 1),
        ("x > 1 && x < 2", {"delay": "2", "persistent": False}, None, -1),
        ("time >= 0", {}, None, -1),
        ("time >= 0", {"initial": False}, 0, 0),
        ("time > 0", {}, 0, 0),
        ("time == 2.7", {}, 2.7, 2.7),
        ("time == 1e-6", {}, 1e-6, 1e-6),
        ("time > 2 && x > 1", {}, 2, 2),
        ("time >= 5", {}, 5, 5),
    ],
)
def test_when_an_event_happens_and_what_it_sets(load, trigger, settings, time, value):
    cell = growing(seen=-1)
    add_event(cell, trigger, {"seen": "x"}, **settings)
    run = simulate(load(cell.text, ".xml"), 5)
    assert [when for when, _ in run.events] == pytest.approx([] if time is None else [time], abs=1e-9)
    assert run["seen"][-1] == pytest.approx(value, abs=1e-9)


def test_assignments_are_simultaneous_and_may_trigger_others(load):
    cell = growing(a=1, b=2, c=0)
    add_event(cell, "time >= 1", {"a": "b", "b": "a"})
    add_event(cell, "a > b", {"c": "10*a + b"})
    assert simulate(load(cell.text, ".xml"), 2)["c"][-1] == 21


def test_an_event_that_halves_a_compartment_keeps_the_amounts(load):
    cell = growing()
    cell.species("A", InitialConcentration=1.0)
    cell.reaction("decay", "A*cell", {"A": -1})
    add_event(cell, "time >= 1", {"cell": "cell/2"})
    add_event(cell, "time >= 2", {"A": "A + 1"})
    assert simulate(load(cell.text, ".xml"), 3)["A"][-1] == pytest.approx(2 * math.exp(-3) + math.exp(-1))


def test_an_id_t_gives_way_to_the_time(load):
    cell = growing(t=2)
    add_event(cell, "time >= t", {"x": "10*t"})
    with pytest.warns(HopfoldWarning, match="t is renamed t_"):
        model = load(cell.text, ".xml")
    assert simulate(model, 3).final["x"] == pytest.approx(21)


def add_priorities(cell):
    for priority in "12":
        add_event(cell, "A > 1", {"A": priority}, priority=priority)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (add_priorities, r"priorities of events are not supported \(event0\)"),
        (lambda cell: add_event(cell, "A == 0.5", {"A": "1"}), "triggers that test a changing state for equality"),
        (lambda cell: add_event(cell, "A < 0.5", {"A": "1", "cell": "1"}), "events that set both a concentration"),
        (lambda cell: cell.add("AlgebraicRule", Math="A - 1"), "algebraic rules"),
        (lambda cell: cell.reaction("late", "delay(A, A)", {"A": 1}), ".*delays that depend on the state"),
        (lambda cell: cell.reaction("typo", "B", {"A": 1}), "unknown id 'B'"),
        (lambda cell: cell.add("RateRule", Variable="A", Math="1"), "A is set by a rule and also"),
        (lambda cell: cell.sbml.getSpecies("A").unsetInitialConcentration(), "A has no value"),
    ],
)
def test_what_cannot_be_used_is_refused_by_name_and_line(load, change, message):
    cell = Cell()
    cell.species("A", InitialConcentration=1.0)
    cell.reaction("decay", "A", {"A": -1})
    change(cell)
    with pytest.raises(ModelError, match=r"model\.xml, line \d+: " + message):
        load(cell.text, ".xml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<sbml>\n<model>", "line 2: not valid XML"),
        ("<html/>", "not valid SBML"),
        ('<!DOCTYPE sbml [<!ENTITY a "b">]><sbml/>', "no DOCTYPE"),
        pytest.param("<apply>" * 10_000, "limit of 400 nested", id="deep"),
    ],
)
def test_other_xml_is_refused(load, text, message):
    with pytest.raises(ModelError, match=message):
        load(text, ".xml")


def test_a_delay_is_read(load):
    cell = Cell()
    cell.species("A", InitialConcentration=1.0)
    cell.reaction("late", "delay(A, 2)", {"A": -1})
    assert list(map(float, load(cell.text, ".xml").delays)) == [2]
