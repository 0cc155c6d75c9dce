"""The manual's example plugin is packed into a wheel, installed by pip, and found through its entry point."""

import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import systems
from continuation import HopfoldWarning, InputError, ModelError

MANUAL = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text(encoding="utf-8")
BUILT_IN = {"wolkowicz", "khan-switching", "khan-general", "two-habitat", "tansky", "habitat"}


def package_files(name, modules, entry_points):
    info = f"{name}-1.0.dist-info"
    lines = "".join(f"{key} = {value}\n" for key, value in entry_points.items())
    return modules | {
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n",
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{info}/entry_points.txt": f"[hopfold.systems]\n{lines}",
        f"{info}/RECORD": "",
    }


def test_a_package_adds_a_system(tmp_path, monkeypatch):
    (source,) = re.findall(r"```python\n(from systems import.*?)```", MANUAL, re.DOTALL)
    (project,) = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
    entry_points = tomllib.loads(project)["project"]["entry-points"]["hopfold.systems"]
    wheel = tmp_path / "brusselator_plugin-1.0-py3-none-any.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, text in package_files("brusselator_plugin", {"brusselator_plugin.py": source}, entry_points).items():
            archive.writestr(name, text)
    install = ["install", "--quiet", "--no-index", "--disable-pip-version-check", "--target", tmp_path / "site", wheel]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)

    assert "brusselator" not in systems.available()
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert set(systems.available()) >= BUILT_IN | {"brusselator"}
    (hopf,) = systems.get("brusselator", "fast-feed").explore(cycles=False).find("H")
    assert hopf.parameters["b"] == pytest.approx(1 + 2**2, abs=1e-9)


@pytest.fixture
def add_plugin(tmp_path, monkeypatch):
    def add(name, source):
        for path, text in package_files("faulty", {"faulty.py": source}, {name: "faulty:Plugin"}).items():
            (tmp_path / path).parent.mkdir(exist_ok=True)
            (tmp_path / path).write_text(text)
        monkeypatch.syspath_prepend(tmp_path)

    yield add
    sys.modules.pop("faulty", None)


SUBCLASS = "import systems\nclass Plugin(systems.System):\n    "


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("1/0", "ZeroDivisionError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("Plugin = 3", "not a subclass"),
        (SUBCLASS + "name = 'faulty'", "does not set title, vary"),
        (SUBCLASS + "name, title, vary = 'other', '', ('a', (0, 1))", "calls itself 'other'"),
    ],
)
def test_a_broken_plugin_is_named_and_spares_the_others(add_plugin, source, cause):
    add_plugin("faulty", source)
    with pytest.warns(HopfoldWarning, match=cause):
        found = systems.available()
    assert set(found) >= BUILT_IN and "faulty" not in found
    with pytest.raises(ModelError, match=cause):
        systems.get("faulty")


def test_a_plugin_cannot_replace_a_built_in_system(add_plugin):
    add_plugin("tansky", SUBCLASS + "name, title, vary = 'tansky', '', ('a', (0, 1))")
    with pytest.warns(HopfoldWarning, match="two plugins"):
        assert type(systems.get("tansky")).__module__ == "systems.tansky"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: systems.get("wolkowitz"), "did you mean 'wolkowicz'"),
        (lambda: systems.get("wolkowicz", "hopf-frist"), "did you mean 'hopf-first'"),
        (lambda: systems.get("two-habitat").model(delta=1), "did you mean 'delta[12]'"),
        (lambda: systems.get("two-habitat").model(n=0.5), "n must be at least 1, not 0.5"),
        (lambda: systems.get("two-habitat").model(p12=1.5), "p12 must be at least 0 and at most 1"),
        (lambda: systems.get("two-habitat").explore(parameters={"p21": 0.1}), "no coexistence equilibrium"),
        (lambda: systems.get("tansky").model(a=float("nan")), "finite"),
        (lambda: systems.get("habitat").model(q0=0), "q0 must be above 0"),
        (lambda: systems.get("wolkowicz").model(b=-2), "pole"),
        (lambda: systems.get("wolkowicz").explore(("b", (-3, 1))), "pole"),
        (lambda: systems.get("wolkowicz").explore(("K", (0, 4))), "K must be above 0"),
        (lambda: systems.get("wolkowicz").explore(("K", (4, 1))), "range"),
        (lambda: systems.get("wolkowicz").explore("K"), "a name and a range"),
        (lambda: systems.get("wolkowicz").explore(parameters={"K": 9}), "outside"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_range_need_not_hold_the_default():
    diagram = systems.get("wolkowicz").explore(("K", (0.2, 1)))
    assert [point.parameters["K"] for point in diagram.points] == pytest.approx([0.5657414541])


@pytest.mark.parametrize("name", sorted(BUILT_IN - {"habitat"}))
def test_closed_forms_are_equilibria_in_every_preset(name):
    for preset in systems.get(name).presets:
        system = systems.get(name, preset)
        model, equilibria = system.model(), system.equilibria()
        assert equilibria
        for state in equilibria.values():
            rates = [model.evaluate(rate, state) for rate in system.equations.values()]
            assert rates == pytest.approx([0] * len(state), abs=1e-12 * max(1, *state.values()))
