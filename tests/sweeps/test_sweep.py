import os
import subprocess
import sys

import pytest

from continuation import HopfoldError, HopfoldWarning, InputError, Model, sweep
from continuation.sweeps import job

# The Brusselator's only special point is a supercritical Hopf point at b = 1 + k a^2.
EQUATIONS = {"x": "a - (b + 1)*x + k*x**2*y", "y": "b*x - k*x**2*y"}
MODEL = Model(EQUATIONS, {"a": 1, "b": 1, "k": 1})


def run(sets, **keywords):
    return sweep(MODEL, "b", (1, 6), sets, **{"cycles": False, "progress": False} | keywords)


def assert_closed_form(result):
    for row in result.rows:
        hopf = 1 + row.get("k", 1) * row["a"] ** 2
        assert (row["kind"], row["b"]) == (("H", pytest.approx(hopf, abs=1e-9)) if hopf < 6 else (None, None))


@pytest.mark.parametrize("workers", [1, 2])
def test_a_grid_gives_every_set_in_order_even_one_without_points(workers):
    result = run({"a": [1, 1.5, 2], "k": [1, 2]}, workers=workers)
    assert [(row["set"], row["a"], row["k"]) for row in result.rows[:3]] == [(0, 1, 1), (1, 1, 2), (2, 1.5, 1)]
    assert result.complete and len(result.rows) == 6 and "6 complete" in str(result)
    assert_closed_form(result)


def test_a_list_a_frame_and_a_file_are_the_same_table(tmp_path):
    listed = run([{"a": 2}, {"a": 0.5, "k": 3}, {"a": 2}], workers=1)
    assert_closed_form(listed)
    (path := tmp_path / "sets.csv").write_text("a, k\n2,1\n0.5,3\n\n2,1\n")
    assert run(path, workers=1).rows == listed.rows
    assert run(listed.to_frame(rows="sets")[["a", "k"]], workers=1).rows == listed.rows


def test_which_sets_oscillate():
    assert [row["oscillates"] for row in run({"a": [2, 3]}, cycles=True, workers=1).sets] == [True, False]
    assert run({"a": [2]}, workers=1).sets[0]["oscillates"] is None


def test_a_failed_set_is_a_row_with_its_reason():
    with pytest.warns(HopfoldWarning, match="1 of 2 sets"):
        result = sweep(Model({"x": "c + p**2 + x**2"}, {"p": 0, "c": 0}), "p", (-2, 2), {"c": [1, -1]}, progress=False)
    assert [(row["status"], row["kind"]) for row in result.rows] == [("failed", None), *[("complete", "LP")] * 2]
    assert "no isolated equilibrium" in result.rows[0]["reason"]


@pytest.mark.skipif(sys.platform != "linux", reason="the fault is planted by inheritance")
def test_a_worker_that_dies_costs_only_its_own_set_and_is_tried_again(tmp_path, monkeypatch):
    explore = job.explore
    with monkeypatch.context() as patch, pytest.warns(HopfoldWarning, match="worker process died"):
        patch.setattr(job, "explore", lambda m, *a, **k: os._exit(1) if m.parameters["a"] == 3 else explore(m, *a, **k))
        result = run({"a": range(1, 12)}, workers=2, journal=tmp_path / "journal")
    assert [row["a"] for row in result.sets if row["status"] != "complete"] == [3]
    assert run({"a": range(1, 12)}, journal=tmp_path / "journal").complete


def test_a_killed_sweep_resumes_with_nothing_lost_or_doubled(tmp_path):
    journal, grid = tmp_path / "journal", {"a": [1 + i / 100 for i in range(80)]}
    script = (
        f"from continuation import *; model = Model({EQUATIONS}, {dict(MODEL.parameters)}); import os, signal\n"
        f"path = {str(journal)!r}\n"
        "stop = lambda: len(open(path).readlines()) > 10 and os.kill(os.getpid(), signal.SIGKILL)\n"
        f"sweep(model, 'b', (1, 6), {grid}, cycles=False, journal=path, workers=2, should_stop=stop)"
    )
    # The pipes close only when the orphaned workers have gone too.
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=300).returncode == -9
    kept = journal.read_bytes()[:-20]  # as if killed within a write
    journal.write_bytes(kept)
    result = run(grid, journal=journal)
    assert [row["a"] for row in result.rows] == grid["a"]
    assert_closed_form(result)
    assert journal.read_bytes().startswith(kept) and len(journal.read_text().splitlines()) == 1 + 80 + 1
    assert run(grid, journal=journal, should_stop=lambda: True).rows == result.rows


def test_a_stopped_sweep_names_what_it_did_not_run():
    with pytest.warns(HopfoldWarning, match="stopped"):
        assert run({"a": [1, 2]}, should_stop=lambda: True).counts == {"not run": 2}


def test_the_journal_of_another_sweep_is_refused_and_kept(tmp_path):
    run({"a": [1]}, journal=tmp_path / "journal", workers=1)
    with pytest.raises(InputError, match="differs in options"):
        run({"a": [1]}, journal=tmp_path / "journal", max_step=0.05)
    (notes := tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match="not the journal"):
        run({"a": [1]}, journal=notes)
    assert notes.read_text() == "mine"


def test_a_dask_cluster_gives_the_same_table():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    grid = {"a": [0.5, 1, 2, 3], "k": [1, 2]}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        assert run(grid, executor=client).rows == run(grid, workers=1).rows


@pytest.mark.parametrize(
    ("sets", "keywords", "message"),
    [
        ({"A": [1]}, {}, "did you mean 'a'"),
        ({"a": [1, float("nan")]}, {}, "in set 1"),
        ({"a": []}, {}, "no parameter sets"),
        ({"b": [1]}, {}, "varies within"),
        ([1, 2], {}, "by name"),
        ({"a": [1]}, {"workers": 0}, "workers"),
        ({"a": [1]}, {"max_stepp": 1}, "unknown option"),
    ],
)
def test_bad_input_is_refused_before_any_work(sets, keywords, message):
    with pytest.raises(InputError, match=message):
        run(sets, **keywords)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("a;k\r\n0,5;3\r\n;\r\n", "utf-8-sig"),
        ("a\tk\r\n0.5\t3\r\n", "utf-16"),
        ('\n"a", "k",\r0.5, 3,\r,,\r', "cp1252"),
    ],
)
def test_a_table_reads_as_spreadsheets_save_it(tmp_path, text, encoding):
    (path := tmp_path / "sets.csv").write_bytes(text.encode(encoding))
    assert [(row["a"], row["k"]) for row in run(path, workers=1).sets] == [(0.5, 3)]


@pytest.mark.parametrize("text", ["a\n1\n0,5", 'a,k\n1,1\n"1,234",1', "a;k\n1.5;1\n1,234;1", "a,k\n1,1\n,1"])
def test_an_ambiguous_row_is_refused_by_its_line(tmp_path, text):
    (path := tmp_path / "sets.csv").write_text(text)
    with pytest.raises(InputError, match="line 3"):
        run(path)


@pytest.mark.parametrize("options", [{"events": {"e": "zz"}}, {"bounds": {"zz": (0, 1)}}])
def test_a_wrong_name_in_an_option_stops_the_sweep_before_it_starts(options):
    with pytest.raises(HopfoldError, match="zz"):
        run({"a": [1]}, **options)


def test_the_start_may_be_a_list():
    assert run({"a": [2]}, start=[2, 0.5], workers=1).rows[0]["b"] == pytest.approx(5)
