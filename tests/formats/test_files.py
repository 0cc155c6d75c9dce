"""What holds for every format."""

import contextlib
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from continuation import HopfoldWarning, Model, ModelError, continue_equilibria, explore, load_model

EXAMPLES = Path(__file__).parents[2] / "examples"
SUFFIXES = [".ode", ".toml", ".xml"]
TEXTS = {suffix: (EXAMPLES / f"brusselator{suffix}").read_text(encoding="utf-8") for suffix in SUFFIXES}
VALUES, START = {"a": 1.2, "b": 1.5}, {"x": 1, "y": 1}


def brusselator(t, state, a, b):
    x, y = state
    return [a - (b + 1) * x + x**2 * y, b * x - x**2 * y]


def by_differences():
    with pytest.warns(HopfoldWarning, match="finite differences"):
        return Model.from_function(lambda y, a, b: brusselator(0, map(float, y), a, b), START, VALUES)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Model({"x": "a - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"}, VALUES, state=START),
        lambda: Model.from_function(brusselator, START, VALUES),
        by_differences,
        *(lambda suffix=suffix: load_model(EXAMPLES / f"brusselator{suffix}") for suffix in SUFFIXES),
    ],
    ids=["text", "function", "differences", *SUFFIXES],
)
def test_every_form_of_the_brusselator_has_the_same_hopf_point(make):
    (hopf,) = continue_equilibria(make(), "b", (1, 4)).points
    a = VALUES["a"]
    assert (hopf.kind, hopf.parameters["b"], hopf.omega) == ("H", pytest.approx(1 + a**2, abs=1e-9), pytest.approx(a))
    assert hopf.l1 == pytest.approx(-(2 + a**2) / (2 * a * (1 + 2 * a**2)), rel=1e-6)


def test_budworm_example_folds_where_the_closed_form_says():
    folds = explore(load_model(EXAMPLES / "budworm.toml"), "r", (0.1, 0.8)).find("LP")
    u = np.array([fold.state["u"] for fold in folds])
    assert 2 * u**3 / (u**2 - 1) == pytest.approx([10, 10])
    assert [fold.parameters["r"] for fold in folds] == pytest.approx(2 * u**3 / (1 + u**2) ** 2)


def test_hodgkin_huxley_example_has_its_two_hopf_points():
    points = continue_equilibria(load_model(EXAMPLES / "hodgkin_huxley.ode"), "I", (0, 200)).find("H")
    assert sorted(point.parameters["I"] for point in points) == pytest.approx(
        [9.78, 154.53], abs=0.01
    )  # the textbook values


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "save",
    [
        *(
            lambda text, code=code: text.encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        lambda text: text.replace("Hopf", "Hopf–Poincaré").encode("cp1252"),
        lambda text: text.replace("Hopf", "Хопф").encode("cp1251"),
        lambda text: text.replace("\n", "\r\n") + "\x1a",
        lambda text: text.replace("\n", "\r"),
        lambda text: "\n \n" + text.replace("\n", " \t\n  "),
        lambda text: text if "<" in text else text.replace("-", "−").replace(" ", "\xa0"),
    ],
)
def test_files_as_people_save_them_read_like_clean_ones(load, suffix, save):
    assert load(save(TEXTS[suffix]), suffix).to_dict() == load(TEXTS[suffix], suffix).to_dict()


def test_greek_names_and_typeset_signs(load, rates):
    assert rates(load("par Δ=−2\nθ'=δ×3")) == {"θ": -6}
    assert rates(load('[equations]\nθ = "δ·3"\n[parameters]\nδ = −2', ".toml")) == {"θ": -6}
    with pytest.warns(HopfoldWarning, match="line 2: the file is not UTF-8.*'µ'"):
        assert rates(load("#\npar µ=2\nx'=µ".encode("cp1252"))) == {"x": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[equations]\nx = -x", "line 2: not valid TOML"),
        ('[equation]\nx = "-x"', "line 1: unknown key 'equation'; did you mean 'equations'"),
        ('[equations]\nx = "1"\ny = "-z"', "line 3: in the equation for y: unknown name 'z'"),
        ('[equations]\nx = "sin(tt)"', "line 2: .*unknown name 'tt'"),
        ('period = 3\n[equations]\nx = "sin(t)"', "does not repeat after the period"),
        ('[equations]\nx = "1"\n[parameters]\na = "1"', "line 4: a must be a number"),
        ('[equations]\nx = "1"\n[parameters]\na = nan', "line 4: a must be a finite number"),
        ('[equations]\nx = "1"\n[state]\nX = 1', "line 4: unknown state 'X'"),
        ('[equations]\nx = "1"\npositive = true', "line 3: positive must stand at the top"),
        ('positive = "no"', "line 1: positive must be true or false"),
        ("", r"no \[equations\]"),
        pytest.param("x = " + "[" * 10_000, "nested too deeply", id="deep"),
        pytest.param("#" * 2_000_001, "limit of 2 MB", id="large"),
    ],
)
def test_bad_toml_is_refused_by_line(load, text, message):
    with pytest.raises(ModelError, match=message):
        load(text, ".toml")


def test_toml_time_can_be_frozen(load, rates):
    assert rates(load('[equations]\nx = "2*t"', ".toml", freeze_time=3)) == {"x": 6}


@pytest.mark.parametrize(("name", "message"), [("absent.ode", "cannot read"), ("model.py", "must end in")])
def test_wrong_path_is_refused(tmp_path, name, message):
    with pytest.raises(ModelError, match=message):
        load_model(tmp_path / name)


EXTRAS = [
    "[1..2]",
    "[j]",
    "%",
    "\\\n",
    "aux ",
    "table w % 3 0 1 t\n",
    "special ",
    "sum(",
    "shift(",
    "(0)",
    "!",
    "t",
    "nan",
]


@st.composite
def damaged(draw, text):
    """The text with a few of its words and signs dropped, repeated elsewhere or replaced."""
    pieces = re.findall(r"\w+|\W" if "<" not in text else r'<[^>"]*>|"[^"]*"|[^<"]+|<', text)
    for _ in range(draw(st.integers(1, 3))):
        place = draw(st.integers(0, len(pieces) - 1))
        pieces[place : place + draw(st.integers(0, 1))] = [
            draw(st.sampled_from([*pieces, *EXTRAS, '""']) | st.text(max_size=2))
        ]
    return "".join(pieces)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=100)
@given(data=st.data())
def test_any_file_gives_a_model_or_a_model_error(load, suffix, data):
    content = data.draw(damaged(TEXTS[suffix]) | st.text() | st.binary())
    with contextlib.suppress(ModelError):
        model = load(content, suffix)
        assert Model.from_dict(model.to_dict()).states == model.states


def test_an_error_in_garbled_text_names_the_encoding(tmp_path):
    (path := tmp_path / "model.toml").write_bytes('name = "表示"\n[equations]\nx = "-x"'.encode("cp932"))
    with pytest.raises(ModelError, match="save it as UTF-8"):
        load_model(path)
