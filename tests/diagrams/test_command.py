import csv
import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import continuation
from diagrams.cli import main, run, terminal

FOLD = "par p=1, q=0\nx' = p + q - x^2\ninit x=1\ndone\n"  # the fold is at p = -q
PNG = b"\x89PNG"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("fold.ode").write_text(FOLD)


@pytest.fixture
def hopfold(capsys):
    def call(line, status=0):
        try:
            returned = main(shlex.split(line))
        except SystemExit as stop:
            returned = stop.code
        printed = capsys.readouterr()
        assert returned == status, printed.err
        return printed

    return call


def written():
    return sorted(set(os.listdir()) - {"fold.ode"})


def places(output, name):
    return [(point["kind"], point["parameters"][name]) for point in json.loads(output)["points"]]


def python(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=300, check=False)


def test_run_prints_the_table_and_writes_the_picture(hopfold):
    out = hopfold("run wolkowicz").out
    for row in ("BP 0.5657414541", "H 1.4504798865", "BP 1.7675918792", "HOM 1.98285505", "Wrote wolkowicz.png"):
        assert row in " ".join(out.split())
    assert Path("wolkowicz.png").read_bytes().startswith(PNG)


def test_list(hopfold):
    assert "wolkowicz" in hopfold("list").out
    assert "semistable-orbit" in hopfold("list wolkowicz").out


def test_preset_set_and_json(hopfold):
    out = hopfold("run wolkowicz --preset semistable-orbit --set s=0.35 --vary K 1 2 --no-cycles --json").out
    assert places(out, "K") == [("H", pytest.approx(1.7092982738))]  # (1 + 2bλ + 3aλ²)/(b + 2aλ)
    assert not written()


def test_a_file_with_negative_numbers_events_and_bounds(hopfold):
    out = hopfold("run fold.ode --vary p -1e0 4 --set q=−0.25 --event half=x-0.5 --bound x -1 1.5 --json").out
    assert places(out, "p") == [("LP", pytest.approx(0.25)), ("EV", pytest.approx(0.5))]
    assert "state bound" in out


def test_freeze_time(hopfold):
    Path("forced.ode").write_text("par p=1\nx' = p + t - x^2\ninit x=1\ndone\n")
    assert "freeze" in hopfold("run forced.ode --vary p -4 4", status=1).err
    assert places(hopfold("run forced.ode --vary p -4 4 --freeze-time 2 --json").out, "p") == [
        ("LP", pytest.approx(-2))
    ]


def test_vary_twice(hopfold):
    Path("cusp.ode").write_text("par a=0, b=1\nx' = a + b*x - x^3\ninit x=1\ndone\n")
    out = hopfold("run cusp.ode --vary a -1 1 --vary b -1 2 --json -o cusp.svg").out
    assert places(out, "b") == [("CP", pytest.approx(0, abs=1e-8))]
    assert "CP" in Path("cusp.svg").read_text()


def test_a_default_plane_lists_its_regions_unless_the_search_is_off(hopfold):
    assert "an equilibrium without y" in hopfold("run khan-general --plane").out
    assert "\nregion " not in hopfold("run khan-general --plane --no-search").out


def test_every_format_and_showing_without_computing(hopfold, monkeypatch):
    first = hopfold("run fold.ode --vary p -1 2 -o a.pdf -o a.svg -o a.html -o a.csv -o a.hopfold --title '$\\no$'").out
    for name, mark in (("a.pdf", b"%PDF"), ("a.svg", b"<svg"), ("a.html", b"<!DOCTYPE html>")):
        assert mark in Path(name).read_bytes()[:400]
    for row in csv.DictReader(Path("a.csv").read_text().splitlines()):
        assert float(row["x"]) ** 2 == pytest.approx(float(row["p"]), abs=1e-9)
    monkeypatch.delattr(continuation, "explore")
    assert first.startswith(hopfold("show a.hopfold").out)
    assert "Wrote a.png" in hopfold("show a.hopfold -y 'x^2 + 1' --logy --xlim 0 1").out


@pytest.mark.parametrize(
    "picture",
    ["period", "phase --at HOM", "orbit --at p=-0.1 -z x*y", "series --at HOM -y x -y x+y", "spectrum --at p=-0.1"],
)
def test_every_picture_from_a_saved_diagram(hopfold, loop, picture):
    loop.save("loop.hopfold")
    hopfold(f"show loop.hopfold --plot {picture}")
    assert Path(f"loop-{picture.split()[0]}.png").read_bytes().startswith(PNG)


def test_a_picture_that_fails_costs_neither_the_table_nor_the_data(hopfold):
    printed = hopfold("run fold.ode --vary p -1 2 --plot orbit --at H -o a.png -o a.hopfold", status=1)
    assert "there is no H" in printed.err
    assert "LP" in printed.out
    assert written() == ["a.hopfold"]


def test_simulate(hopfold):
    out = hopfold("simulate fold.ode 1 --start x=0 --json -o x.png -o x.csv").out
    assert json.loads(out)["final"]["x"] == pytest.approx(0.761594156)  # tanh 1
    assert written() == ["x.csv", "x.png"]


def folds(path):
    return {float(row["q"]): float(row["p"]) for row in csv.DictReader(Path(path).read_text().splitlines())}


def test_sweep_over_a_grid_and_a_table(hopfold):
    hopfold("sweep fold.ode --vary p -2 2 --grid q=0:1:3 --workers 1")
    assert folds("fold-sweep.csv") == pytest.approx({0: 0, 0.5: -0.5, 1: -1})
    assert written() == ["fold-sweep.csv"]
    Path("sets.csv").write_text("q\n0.25\n")
    assert "input" in hopfold("sweep fold.ode --vary p -2 2 --table sets.csv -o sets.csv", status=1).err
    hopfold("sweep fold.ode --vary p -2 2 --table sets.csv -o out.csv --workers 1")
    assert folds("out.csv") == pytest.approx({0.25: -0.25})


def test_sweep_on_a_local_cluster(hopfold):
    distributed = pytest.importorskip("distributed")
    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        hopfold(f"sweep fold.ode --vary p -2 2 --grid q=0.5,1 --scheduler {cluster.scheduler_address}")
    assert folds("fold-sweep.csv") == pytest.approx({0.5: -0.5, 1: -1})


def test_an_interrupted_sweep_resumes(hopfold, monkeypatch):
    started = []

    def explore(model, *arguments, **options):
        started.append(model.parameters["q"])
        if len(started) == 2:
            signal.raise_signal(signal.SIGINT)
        return continuation.explore(model, *arguments, **options)

    monkeypatch.setattr("continuation.sweeps.job.explore", explore)
    line = "sweep fold.ode --vary p -2 2 --grid q=0,0.5,1 --workers 1"
    assert "resumes" in hopfold(line, status=130).err
    hopfold(line)
    assert started == [0, 0.5, 0.5, 1]
    assert folds("fold-sweep.csv") == pytest.approx({0: 0, 0.5: -0.5, 1: -1})


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("wolkovicz", "did you mean 'wolkowicz'"),
        ("wolkowicz --preset hopf", "did you mean 'hopf-first'"),
        ("wolkowicz --set k=1", "did you mean 'K'"),
        ("wolkowicz --set s", "NAME=VALUE"),
        ("wolkowicz --set s=nan", "not a number"),
        ("wolkowicz --set s=-1", "s must be"),
        ("wolkowicz --vary K 4 1", "reversed"),
        ("wolkowicz --vary K 1 1", "empty"),
        ("wolkowicz --vary K 1 inf", "finite"),
        ("wolkowicz --vary x 1 2", "is a state"),
        ("wolkowicz --vary K 1 2 --set K=3", "outside the range"),
        ("wolkowicz --vary K 1 2 --vary s 0.1 0.2", "--set s=VALUE"),
        ("wolkowicz --vary K 1 2 --vary K 1 3", "twice"),
        ("wolkowicz --plane --vary K 1 2", "no --plane"),
        ("wolkowicz --max-steps 0", "positive whole number"),
        ("wolkowicz --tolerence 1e-8", "unrecognized"),
        ("wolkowicz -y 'x +* 2'", "^"),
        ("wolkowicz --plot phase", "needs --at"),
        ("wolkowicz --plot phase --at K=9", "outside the range"),
        ("wolkowicz --at H", "does not apply"),
        ("wolkowicz --logy --ylim 0 1", "positive"),
        ("wolkowicz -o a.docx", "must end in"),
        ("wolkowicz -o missing/a.png", "does not exist"),
        ("missing.ode --vary p 0 1", "missing.ode"),
        ("fold.ode", "the parameters are: p, q"),
        ("fold.ode --vary p 0 1 --preset a", "--preset"),
        ("a.hopfold", "hopfold show"),
    ],
)
def test_bad_input_is_named_before_any_work(hopfold, monkeypatch, line, message):
    monkeypatch.delattr(run, "_explore")
    printed = hopfold(f"run {line}", status=2 if message in ("NAME=VALUE", "not a number", "unrecognized") else 1)
    assert message in printed.err
    assert not printed.out
    assert not written()


def test_no_equilibrium_and_a_foreign_file(hopfold):
    assert "no isolated equilibrium" in hopfold("run fold.ode --vary p -2 -1", status=1).err
    assert "fold.ode" in hopfold("show fold.ode", status=1).err


def test_progress_shows_on_a_terminal_only(hopfold, monkeypatch):
    monkeypatch.setattr(terminal, "PROGRESS_AFTER", 0)
    assert "step" not in hopfold("run fold.ode --vary p -1 2 --json").err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "step" in hopfold("run fold.ode --vary p -1 2 --json").err


INTERRUPTING = """
import contextlib, itertools, signal, sys
from diagrams.cli import main, run

steps = itertools.count()
run.progress_line = lambda: contextlib.nullcontext(lambda _: next(steps) == 3 and {press})
sys.exit(main("run fold.ode --vary p -1 2 -o kept.hopfold".split()))
"""


def test_ctrl_c_keeps_what_was_computed():
    done = python(INTERRUPTING.format(press="signal.raise_signal(signal.SIGINT)"))
    assert done.returncode == 130
    assert "Traceback" not in done.stderr
    branch = continuation.load("kept.hopfold").branches[0]
    assert len(branch) >= 4
    assert "interrupted" in [end.reason for end in branch.ends]


def test_a_second_ctrl_c_quits():
    done = python(INTERRUPTING.format(press="[signal.raise_signal(signal.SIGINT) for _ in range(2)]"))
    assert done.returncode == -signal.SIGINT
    assert not written()


def test_help_needs_no_numpy_and_json_no_matplotlib():
    done = python("""
import contextlib, sys
from diagrams.cli import main

with contextlib.suppress(SystemExit):
    main(["--help"])
assert "numpy" not in sys.modules
assert main(["run", "wolkowicz", "--json"]) == 0
assert "matplotlib" not in sys.modules and "scipy.spatial" not in sys.modules
""")
    assert done.returncode == 0, done.stderr


def test_the_search_and_its_flags(hopfold):
    """The Hopf point lies at K = 1.45."""
    for flag, expected in ("", True), ("--no-search", False):
        result = json.loads(hopfold(f"run wolkowicz --vary K 1.5 1.9 --json {flag}").out)
        assert any(branch["kind"] == "cycles" for branch in result["branches"]) == expected
        assert bool(result["check"]["runs"]) == expected
    assert "--plot phase" in hopfold("run wolkowicz --basins", status=1).err
    hopfold("run wolkowicz --plot phase --at K=1.9 --basins")
    assert Path("wolkowicz-phase.png").read_bytes().startswith(PNG)
