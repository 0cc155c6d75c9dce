"""Diagrams of models with stimuli and events. In x' = u - x^2 the fold is at u = 0."""

import pytest

from continuation import HopfoldWarning, InputError, Model, attractors, explore, load, simulate

pytestmark = pytest.mark.filterwarnings("error")


def folding(stimulus):
    return Model({"x": "u - x^2"}, {"p": 2, "off": 0, "on": 10}, define={"u": stimulus}, state={"x": 1})


def fold(diagram, name="p"):
    (point,) = diagram.find("LP")
    return point.parameters[name]


@pytest.mark.parametrize(
    ("stimulus", "place", "note"),
    [
        ("1 + p*heav(t - on)*heav(20 - t)", -1, "10 < t < 20, the only one in which p acts"),
        ("p + 2*heav(t - on)", -2, "last regime, t > 10"),
        ("p + 2*(heav(t - on) - heav(t - 20))", 0, "last regime, 0 < t < 10, t > 20"),
        ("if(t < on, p - 1, 5)", 1, "0 < t < 10, the only one"),
        ("1 + p*(mod(t, 7) < 1)", -1, "0 < t < 1, 7 < t < 8, 14 < t < 15, ..., the only one"),
        ("p + (mod(t, 7) < 1)*(t < 1e6)", 0, "last regime"),
        ("p + (floor(t/24) >= 500)", -1, "last regime, t > 12000"),
        ("1 + p*(floor(t) == 100)", -1, "100 < t < 101, the only one"),
        ("p + min(t, 3)", -3, "last regime, t > 3"),
        ("p + off*t", 0, "the same at all times"),
        ("max(-1, p*heav(t - on) + 0.5)", -0.5, "t > 10, the only one"),
    ],
)
def test_the_choice_of_regime(stimulus, place, note):
    diagram = explore(folding(stimulus), "p", (-4, 4), search=False)
    assert fold(diagram) == pytest.approx(place, abs=1e-8)
    assert diagram.complete
    assert note in diagram.notes[0]


@pytest.mark.parametrize(
    ("stimulus", "message"),
    [
        ("p + (mod(t, 7) < 1)", "never stops switching(.|\n)*0 < t < 1, 7 < t < 8.*\n.*1 < t < 7"),
        ("p*(t < 1) + 2*p*(t > 2)*(t < 3)", "several regimes(.|\n)*2 < t < 3: the rates are constant in time; p acts"),
        ("p + t*(t > 3)", "keep changing with the time for t > 3"),
    ],
)
def test_an_ambiguous_choice_lists_the_regimes(stimulus, message):
    with pytest.raises(InputError, match=message + "(.|\n)*freeze_time"):
        explore(folding(stimulus), "p", (-4, 4))


def test_freeze_time_overrides():
    diagram = explore(folding("p + t*(t < 3)"), "p", (-4, 4), freeze_time=2)
    assert (fold(diagram), diagram.notes) == (pytest.approx(-2), ["the time is frozen at t = 2"])
    with pytest.raises(InputError, match="freeze_time must be a finite number"):
        explore(folding("p + t"), "p", (-4, 4), freeze_time="late")


def test_attractors_warn_of_the_regime():
    with pytest.warns(HopfoldWarning, match="last regime"):
        (rest,) = attractors(folding("p + 2*heav(t - on)"))
    assert rest.state["x"] == pytest.approx(2)


@pytest.mark.parametrize("current", ["par u=0", "u'=0"])
def test_events_in_time_make_regimes(ode, current, tmp_path):
    text = f"x'=1+u-x^2\n{current}\npar p=2\ninit x=1\nglobal 1 t-10 {{u=p}}\nglobal 1 t-20 {{u=3}}"
    explore(ode(text), "p", (-4, 4), {"x": 2}).save(tmp_path / "d.hopfold")
    diagram = load(tmp_path / "d.hopfold")
    assert fold(diagram) == pytest.approx(-1)
    assert diagram.complete
    assert "10 < t < 20" in diagram.notes[0]
    rests = [attractors(ode(text, freeze_time=t))[0].state["x"] ** 2 for t in (5, 15, 25)]
    assert rests == pytest.approx([1, 3, 4])


def test_an_event_may_change_the_varied_parameter(ode):
    diagram = explore(ode("x'=p-1-x^2\npar p=4\ninit x=1\nglobal 1 t-10 {p=p/2}"), "p", (0, 8))
    assert fold(diagram) == pytest.approx(2)


def test_events_that_build_on_each_other_for_ever_have_no_last_regime(ode):
    model = ode("x'=p+q-x^2\npar p=1,q=0.3\nglobal 1 sin(t) {q=3.9*q*(1-q)}")
    with pytest.raises(InputError, match="never stops switching"):
        explore(model, "p", (0, 1))
    with pytest.raises(InputError, match="too many events"):
        explore(model, "p", (0, 1), freeze_time=1000)


EXCHANGE = "x'=k*y-x\ny'=x-k*y\npar k=1,dose=2\ninit x=1\n"


def test_a_dose_joins_the_conserved_total(ode):
    model = ode(EXCHANGE + "global 1 t-10 {x=x+dose}")
    assert explore(model, "k", (0.5, 2)).at(k=1)[0].state["x"] == pytest.approx(1.5)
    assert explore(model, "dose", (1, 6)).at(dose=5)[0].state["x"] == pytest.approx(3)
    with pytest.warns(HopfoldWarning, match="other conserved totals"):
        assert not explore(ode(EXCHANGE + "global 1 t-10 {x=0}"), "k", (0.5, 2)).complete


def test_a_threshold_that_no_run_keeps_reaching(ode):
    diagram = explore(ode("v'=p-v\npar p=0\nglobal 1 v-1 {v=0}"), "p", (-1, 0.9))
    assert diagram.complete
    assert "flow between events" in diagram.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("v'=2*p-v\nglobal 1 v-1 {v=0}", "runs keep triggering global on line 3 at p = 0.9"),
        ("v'=v^2-1-p\nglobal 1 v-9 {v=2}", "runs keep triggering"),
        ("v'=p-v\nglobal 1 sin(t) {v=v+1}", "runs keep triggering"),
        ("v'=p+q-v\npar q=0\nglobal 1 v-0.5 {q=3}", "events change q for good"),
    ],
)
def test_events_with_a_lasting_effect_leave_the_diagram_incomplete(ode, text, message):
    with pytest.warns(HopfoldWarning, match=message):
        assert not explore(ode("par p=0\n" + text), "p", (0, 0.9)).complete


def test_a_map_runs_in_time_and_is_frozen_on_request():
    model = Model({"x": "p*x + (mod(t, 2) == 0)"}, {"p": 0.5}, state={"x": 0}, discrete=True)
    assert list(simulate(model, 3)["x + 10*t"]) == [0, 11, 20.5, 31.25]
    with pytest.raises(InputError, match="freeze_time"):
        explore(model, "p", (0, 0.9))
    assert explore(model, "p", (0, 0.9), freeze_time=2).at(p=0.75)[0].state["x"] == pytest.approx(4)


def test_a_forced_model_is_frozen_only_on_request():
    model = folding("p + cos(t)")
    assert fold(explore(model, "p", (-4, 4), freeze_time=0)) == pytest.approx(-1)


def test_the_events_of_a_forced_model_are_not_passed_over(ode):
    model = ode("par I=1\nx'=I-x+cos(t)\nglobal 1 x-1 {x=0}\n")
    with pytest.raises(InputError, match="freeze_time"):
        explore(model, "I", (0, 2))


def test_a_forced_file_keeps_its_time_and_loses_its_counter(ode):
    """x = I + (cos t + sin t) / 2"""
    diagram = explore(ode("par I=1\nx'=I-x+cos(t)\ncount'=x^2\n"), "I", (0, 2))
    assert [cycle.state for cycle in diagram.at(I=1.5)] == [{"x": pytest.approx(2)}]
    assert "count is left out" in diagram.notes[0]
