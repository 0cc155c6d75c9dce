"""What people type out of habit either works, or is answered with the right spelling."""

import json
import pickle
import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import continuation
from continuation import InputError, Model, ModelError, continue_equilibria, explore, load_model
from continuation.errors import unknown_name
from diagrams.cli import main

FOLD = Model({"x": "p - q*x^2"}, {"p": 1, "q": 1}, state={"x": 1})


def written(folder, name, text):
    (path := folder / name).write_text(text, encoding="utf-8")
    return path


def test_the_version_is_that_of_the_package(capsys):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    with pytest.raises(SystemExit) as ended:
        main(["--version"])
    assert ended.value.code == 0 and continuation.__version__ == project["version"]
    assert capsys.readouterr().out == f"hopfold {project['version']}\n"


def test_a_key_may_be_a_derivative(tmp_path):
    plain = Model({"x": "d", "d": "-x"}).to_dict()["equations"]
    assert Model({"x'": "d", "dd/dt": "-x"}).to_dict()["equations"] == plain
    path = written(tmp_path, "m.toml", '[equations]\n"x\'" = "d"\n"dd/dt" = "-x"\n[state]\nd = 1')
    assert load_model(path).to_dict()["equations"] == plain
    with pytest.raises(ModelError, match="twice"):
        Model({"x": "1", "x'": "2"})
    with pytest.raises(ModelError, match="cannot name"):
        Model({"x''": "-x"})
    with pytest.raises(ModelError, match="next state"):
        Model({"dx/dt": "-x"}, discrete=True)
    with pytest.raises(ModelError, match=r"line 2.*unknown name"):
        load_model(written(tmp_path, "m.toml", '[equations]\n"x\'" = "y"'))


def test_toml_takes_labels(tmp_path):
    text = '[equations]\nx = "b - x"\n[parameters]\nb = 1\n[labels]\nb = '
    assert load_model(written(tmp_path, "m.toml", text + r"'\beta'")).labels == {"b": r"\beta"}
    with pytest.raises(ModelError, match=r"line 6.*single quotes"):
        load_model(written(tmp_path, "m.toml", text + r'"\beta"'))


def test_a_series_is_read_by_name():
    model = Model({"x": "p - x", "y": "q - y"}, pd.Series({"q": 2, "p": 3}), state=pd.Series({"y": 5, "x": 4}))
    assert (model.parameters, model.state) == ({"p": 3, "q": 2}, {"x": 4, "y": 5})
    assert model.with_parameters(pd.Series({"p": 7})).with_state(pd.Series({"y": 0})).evaluate("p*q", {}) == 14
    with pytest.raises(InputError, match="twice"):
        model.with_parameters(pd.Series([1, 2], ["p", "p"]))


def test_a_count_may_be_a_whole_float():
    (fold,) = continue_equilibria(FOLD, "p", (-1, 2), max_steps=1e4).points
    assert fold.parameters["p"] == pytest.approx(0, abs=1e-9)
    for count in 2.5, float("inf"):
        with pytest.raises(InputError, match="whole"):
            continue_equilibria(FOLD, "p", (-1, 2), max_steps=count)


def test_a_logarithm_takes_a_base():
    assert FOLD.evaluate("log(x, 10) + log(8, 2*q)", {"x": 100}) == pytest.approx(5)


def test_the_values_pickle_and_stay_read_only():
    values = FOLD.with_parameters(q=2).parameters
    assert pickle.loads(pickle.dumps(values)) == json.loads(json.dumps(values)) == {"p": 1, "q": 2}
    with pytest.raises(TypeError, match="with_parameters"):
        values["q"] = 3


@pytest.mark.parametrize(
    ("attempt", "hint"),
    [
        (lambda: Model({"x": "e^x"}), "write exp(x)"),
        (lambda: Model({"x": "1 - np.exp(x)"}), "write exp for np.exp"),
        (lambda: Model({"x": "x.^2"}), "write ^ for .^"),
        (lambda: Model({"x": "b"}, {"a": 1, "b": "2*a"}), "define={'b': '2*a'}"),
        (lambda: explore(FOLD, "p", (0, 1), q=2), "model.with_parameters(q=2)"),
        (lambda: explore(FOLD, "p"), "explore(model, 'p', (0, 1))"),
        (lambda: explore(FOLD, "p", (1, 2), search=False).at(37), "at(p=37)"),
        (lambda: continue_equilibria(FOLD, "p", (1, 2)).at(37), "at(p=37)"),
    ],
)
def test_a_hint_shows_the_right_spelling(attempt, hint):
    with pytest.raises(ValueError, match=re.escape(hint)):
        attempt()


@pytest.mark.parametrize(("typed", "known"), [("gamma", "max"), ("SN", "SNIC"), ("gK", "gL"), ("beta", "atan")])
def test_no_hint_is_far_fetched(typed, known):
    assert "did you mean" not in unknown_name("name", typed, [known])


def test_a_notebook_shows_the_equations_as_written():
    model = Model({"x": "-a*(x - 1)^2/(K1 + x) - (x - mu)"}, {"a": 1e-7, "K1": 2, "mu": 0}, labels={"a": r"\alpha"})
    shown = model._repr_latex_()
    assert r"= -\frac{{\alpha} \, \left(x - 1\right)^{2}}{{K_{1}} + x} - \left(x - \mu\right)" in shown
    assert r"{\alpha} = 1 \times 10^{-7}" in shown
    assert "x(n + 1) &=" in Model({"x": "x/2"}, discrete=True)._repr_latex_()


def test_auto_settings_supply_the_range(tmp_path, capsys):
    path = written(tmp_path, "m.ode", "number c=1\npar a=1, b=9\nx'=a-c*x*b\n@ parmin=-1, parmax=3")
    assert explore(load_model(path), search=False).ranges == {"a": (-1, 3)}
    assert main(["run", str(path), "--json", "--no-search", "--max-steps", "1e3"]) == 0
    assert json.loads(capsys.readouterr().out)["ranges"] == {"a": [-1, 3]}
    with pytest.raises(InputError, match="does not hold b = 9"):
        explore(load_model(path), "b")
