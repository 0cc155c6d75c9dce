"""Imports point one way. import-linter reads only Python files, so this holds the Cython ones to its contracts too."""

import re
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CONTRACTS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
STATEMENT = re.compile(r"^\s*(?:from (continuation[\w.]*) c?import ([\w, ]*)|c?import (continuation[\w.]*))", re.M)
SOURCES = {
    path: ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in (ROOT / "continuation").rglob("*")
    if path.suffix in (".py", ".pyx", ".pxd")
}


def imports():
    graph = {module: set() for module in SOURCES.values()}
    for path, module in SOURCES.items():
        for source, names, whole in STATEMENT.findall(path.read_text(encoding="utf-8")):
            graph[module] |= {f"{source}.{name.strip()}" for name in names.split(",")} & graph.keys() or {
                source or whole
            }
    return graph


def test_no_modules_import_each_other_in_a_circle():
    graph = imports()
    assert "continuation.solver.system" in graph["continuation.solver.loop"]
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


@pytest.mark.parametrize(
    "contract", [each for each in CONTRACTS if "containers" in each], ids=lambda each: each["name"]
)
def test_no_module_imports_from_a_layer_above_or_beside_it(contract):
    (container,) = contract["containers"]
    depths = {name: depth for depth, layer in enumerate(contract["layers"]) for name in re.findall(r"\w+", layer)}

    def layer(module):
        return module.removeprefix(f"{container}.").split(".")[0] if module.startswith(f"{container}.") else None

    pairs = {(layer(module), layer(other)) for module, others in imports().items() for other in others}
    crossing = [(upper, lower) for upper, lower in pairs if upper and lower and upper != lower]
    assert crossing and [(upper, lower) for upper, lower in crossing if depths[upper] >= depths[lower]] == []


def test_only_the_dynamics_asks_a_model_for_its_class():
    askers = ["api.py", "simulation.py", "search/**/*.py", "planes/*.py", "saving/*.py", "results/*.py", "sweeps/*.py"]
    paths = [path for pattern in askers for path in ROOT.glob(f"continuation/{pattern}")]
    question = re.compile(r"\.(discrete|delays|depends_on_time|clock)\b|model\.period\b")
    assert question.search((ROOT / "continuation/dynamics/maps/dynamics.py").read_text(encoding="utf-8"))
    for path in paths + list(ROOT.glob("diagrams/**/*.py")):
        assert not question.search(path.read_text(encoding="utf-8")), path
