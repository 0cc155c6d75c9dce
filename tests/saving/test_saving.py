import json
import math
import zipfile
from dataclasses import fields

import numpy as np
import pytest
from scipy import sparse

from continuation import InputError, Model, ModelError, Orbit, Point, continue_cycles, explore, load

WOLKOWICZ = Model(
    {"x": "x*(1 - x/K) - y*p", "y": "y*(p - s)"},
    {"K": 1, "s": 0.3},
    define={"p": "x/(x**2 + x + 1)"},
    state={"x": 0.5, "y": 0.8},
    positive=True,
)


@pytest.fixture(scope="module")
def original():
    return explore(WOLKOWICZ, "K", (0.1, 4), events={"half": "K - 1.6"}, bounds={"y": (0, math.inf)}, max_step=0.09)


@pytest.fixture(scope="module")
def path(original, tmp_path_factory):
    original.save(path := tmp_path_factory.mktemp("saved") / "diagram.hopfold")
    return path


def contents(value):
    if isinstance(value, Point | Orbit):
        return {field.name: contents(getattr(value, field.name)) for field in fields(value)}
    return value.to_dict() if isinstance(value, Model) else value


def rewritten(path, target, change):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(target, "w") as new:
        change(document := json.loads(old.read("diagram.json")))
        new.writestr("diagram.json", json.dumps(document))
        new.writestr("numbers.bin", old.read("numbers.bin"))
    return target


def test_every_digit_and_every_field_comes_back(original, path, tmp_path):
    load(path).save(tmp_path / "again.hopfold")
    loaded = load(tmp_path / "again.hopfold")
    assert {"BP", "H", "HOM", "EV"} == {point.kind for point in loaded.points}
    np.testing.assert_equal([*map(contents, loaded.points)], [*map(contents, original.points)])
    assert loaded.to_frame().equals(original.to_frame()) and loaded.to_dict() == original.to_dict()
    options = loaded.branches[0].path.system.options
    assert (options.max_step, options.events, options.bounds) == (0.09, {"half": "K - 1.6"}, {"y": (0, math.inf)})


def test_a_loaded_diagram_solves_between_its_rows(original, path):
    loaded = load(path)
    for before, after in zip(original.at(K=1.9), loaded.at(K=1.9), strict=True):
        assert after.stable == before.stable and after.state == pytest.approx(before.state)
        assert after.period == pytest.approx(before.period)
    for before, after in zip(original.branches, loaded.branches, strict=True):
        for row in range(len(before)):
            np.testing.assert_allclose(*(spectrum(branch.solution(row)) for branch in (before, after)), 1e-5, 1e-9)
    assert loaded.branches[1].routh_hurwitz == pytest.approx(original.branches[1].routh_hurwitz)


def spectrum(point):
    return point.multipliers if point.eigenvalues is None else point.eigenvalues


def test_a_loaded_hopf_point_starts_its_cycles(original, path):
    (loop,) = continue_cycles(load(path).find("H")[0]).find("HOM")
    assert loop.parameters == pytest.approx(original.find("HOM")[0].parameters, abs=1e-8)


@pytest.mark.filterwarnings("ignore:the function could not be traced")
def test_a_function_that_no_file_can_hold_is_shown_without_it_and_solved_with_it(tmp_path):
    def exchange(t, u, k=1.0):
        flow = float(k) * float(u[0]) - float(u[1])
        return [-flow, flow]

    model = Model.from_function(exchange, {"a": 2.0, "b": 1.0})
    assert model.to_dict()["equations"] is None
    explore(model, "k", (0.5, 3)).save(path := tmp_path / "opaque.hopfold")
    (branch,) = load(path).branches
    assert branch["a"] == pytest.approx(3 / (1 + branch["k"])) and branch["a + b"] == pytest.approx(3)
    with pytest.raises(ModelError, match="model="):
        branch.at(k=2)
    assert load(path, model=model).at(k=2)[0].state == pytest.approx({"a": 1, "b": 2})
    with pytest.raises(InputError, match="states and parameters"):
        load(path, model=WOLKOWICZ)


@pytest.mark.filterwarnings("ignore:disconnected branches")
def test_a_sparse_diagram_stays_sparse(tmp_path):
    n = 2500
    laplacian = sparse.diags_array([1.0, -3.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)).tocsr()
    model = Model.from_function(lambda t, u, p=0.0: laplacian @ u + p, np.zeros(n), sparsity=laplacian, dynamic=False)
    diagram = explore(model, "p", (0, 1), cycles=False)
    diagram.save(path := tmp_path / "large.hopfold")
    assert str(load(path)) == str(diagram)
    assert load(path, model=model).at(p=0.37)[0].state["x_1250"] == pytest.approx(0.37)


def test_a_file_cut_anywhere_or_with_a_changed_byte_is_refused(path, tmp_path):
    whole, broken = path.read_bytes(), tmp_path / "broken"
    middle = len(whole) // 2
    flipped = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]
    for content in (b"", whole[:2], whole[:middle], whole[:-1], flipped):
        broken.write_bytes(content)
        with pytest.raises(InputError, match="cut short or damaged"):
            load(broken)


def test_foreign_and_absent_files_are_named(tmp_path):
    (tmp_path / "text").write_text("K,x\n1,2\n")
    np.savez(tmp_path / "arrays.npz", x=np.ones(3))
    for name in ("text", "arrays.npz"):
        with pytest.raises(InputError, match="not a diagram"):
            load(tmp_path / name)
    with pytest.raises(InputError, match="cannot read"):
        load(tmp_path / "absent")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda document: document.update(version=4), "newer release"),
        (lambda document: document.pop("points"), "damaged: 'points' is missing"),
        (lambda document: document["branches"][-1]["rows"][3]["u"].update(shape=[5]), "damaged.*shape"),
        (lambda document: document["model"]["equations"].update(x="__import__('os')"), "damaged"),
    ],
)
def test_a_newer_or_inconsistent_file_is_refused(path, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load(rewritten(path, tmp_path / "changed", change))
