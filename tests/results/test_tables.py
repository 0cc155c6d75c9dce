import csv
import json
import sys

import numpy as np
import pytest

from continuation import Diagram, InputError, Kind, Model, Point, explore, explore_curves, simulate
from continuation.errors import MissingExtraError
from continuation.reports.files import replacing
from continuation.solutions.point import point_block

# Prey and predator: the predator invades at K = 1/2, and a Hopf point with omega = 1/sqrt(6) lies at K = 2.
PREDATION = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 1/3)"}


@pytest.fixture(scope="module")
def diagram():
    return explore(Model(PREDATION, {"K": 1}, state={"x": 0.5, "y": 0.7}, positive=True), "K", (0.2, 3), cycles=False)


def read(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_printed_table_aligns_ten_decimals_and_names_every_branch(diagram):
    _, _, points, branches, check = str(diagram).split("\n\n")
    assert check.startswith("Checked by") and "\n" not in check
    _, invasion, hopf = points.splitlines()
    assert invasion.split()[:4] == ["BP", "0.5000000000", "0.5", "0"]
    assert hopf.split()[:4] == ["H", "2.0000000000", "0.5", "1.125"]
    assert "supercritical" in hopf and f"omega = {6**-0.5:.6g}" in hopf
    assert invasion.index(".") == hopf.index(".")
    assert len(branches.splitlines()) == 1 + len(diagram.branches)


def test_a_point_of_a_huge_model_prints_in_one_short_line(diagram):
    state = {f"u{i}": float(i) for i in range(100_000)}
    point = Point(kind=Kind.LP, model=diagram.model, parameters={"K": 2e-9}, state=state, ranges=diagram.ranges)
    assert point_block([point], ["K"]).text().splitlines()[1].split()[:4] == ["LP", "2.000000000e-09", "0", "99999"]


def test_csv_and_frame_hold_every_digit_of_every_row(diagram, tmp_path):
    diagram.to_csv(tmp_path / "all.csv")
    rows, frame = read(tmp_path / "all.csv"), diagram.to_frame()
    for name in ("K", "x", "y"):
        expected = np.concatenate([branch[name] for branch in diagram.branches]).tolist()
        assert [float(row[name]) for row in rows] == frame[name].tolist() == expected
    assert frame["stable"].tolist() == [stable for branch in diagram.branches for stable in branch.stable]
    assert frame[frame["kind"] == "H"]["K"].tolist() == pytest.approx([2])
    assert diagram.to_frame(rows="points")["kind"].tolist() == ["BP", "H"]


def test_the_models_names_win_over_the_added_columns():
    model = Model({"kind": "stable - kind**2", "kind_": "-kind_", "t": "-t"}, {"stable": 1})
    fold = explore(model, "stable", (-1, 2))
    frame = fold.to_frame()
    assert (frame["kind"] ** 2).tolist() == pytest.approx(frame["stable"].tolist())
    assert frame["kind__"].dropna().tolist() == ["LP"]
    assert (frame["stable_"] == (frame["kind"] > 1e-6)).all()
    assert fold.points[0].to_frame()["kind__"].tolist() == ["LP"]
    assert list(simulate(model, 1, dict.fromkeys(model.states, 1)).to_frame()) == ["t_", "kind", "kind_", "t"]


def test_text_stays_text_in_a_spreadsheet_a_notebook_and_a_terminal(tmp_path):
    model = Model({"x": "p - x"}, {"p": 0}, name="<b>bold</b>\x1b[2J")
    marked = explore(model, "p", (-2, 1), events={"=1+1<i>": "x + 1.01"})
    marked.to_csv(tmp_path / "points.csv", rows="points")
    (row,) = read(tmp_path / "points.csv")
    assert row["detail"] == "'=1+1<i>" and float(row["p"]) == pytest.approx(-1.01)
    for shown in (marked, marked.branches[0], marked.points[0]):
        assert "&lt;i&gt;" in shown._repr_html_() and "<i>" not in shown._repr_html_()
    assert "<b>" not in marked._repr_html_() and "\x1b" not in str(marked)


def test_the_summary_is_strict_json(diagram):
    summary = json.loads(json.dumps(diagram.to_dict(), allow_nan=False))
    assert summary == diagram.to_dict()
    assert np.array(summary["points"][1]["eigenvalues"]) ** 2 == pytest.approx(np.array([[0, 1 / 6]] * 2))
    for branch, entry in zip(diagram.branches, summary["branches"], strict=True):
        assert [summary["points"][i] for i in entry["points"]] == branch.to_dict()["points"]
    odd = Point(model=diagram.model, parameters={}, state={}, ranges={}, l1=np.nan, multipliers=np.array([np.inf]))
    assert (odd.to_dict()["l1"], odd.to_dict()["multipliers"]) == (None, [[None, 0]])


def test_an_empty_diagram_still_has_its_headings(diagram):
    empty = Diagram(diagram.model, diagram.ranges, [], ["nothing was followed"])
    assert list(empty.to_frame(rows="points"))[:4] == ["kind", "K", "x", "y"]
    assert "No special points" in str(empty) and "nothing was followed" in str(empty)


def test_only_frames_need_pandas(diagram, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    diagram.branches[0].to_csv(tmp_path / "branch.csv")
    assert len(read(tmp_path / "branch.csv")) == len(diagram.branches[0])
    with pytest.raises(MissingExtraError, match="tables"):
        diagram.to_frame()


def test_a_failed_write_leaves_the_old_file(diagram, tmp_path):
    (path := tmp_path / "kept.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
    with pytest.raises(InputError, match="does not exist"):
        diagram.to_csv(tmp_path / "absent" / "a.csv")
    with pytest.raises(InputError, match="did you mean 'points'"):
        diagram.to_csv(path, rows="point")


def test_a_number_as_an_index_points_to_the_rows(diagram):
    branch, run = diagram.branches[0], simulate(diagram.model, 1, [0.25, 0.5])
    assert run.values[0] == pytest.approx([0.25, 0.5])
    for wrong in (lambda: branch[0], lambda: list(branch), lambda: branch.solution(len(branch)), lambda: run[0]):
        with pytest.raises(InputError, match="row"):
            wrong()


def test_rounding_in_the_second_parameter_is_shown_as_zero():
    cusp = explore(Model({"x": "b + a*x - x^3"}, {"a": 1, "b": 0}), "b", (-1, 1))
    table = point_block(explore_curves(cusp, "a", (-1, 2)).points, ["b", "a"])
    assert table.rows[0][:3] == ["CP", "0.0000000000", "0.0000000000"]
