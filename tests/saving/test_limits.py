"""Large diagrams are packed, and what is too large is refused before it fills the memory."""

import itertools
import json
import struct
import zipfile
from pathlib import Path

import numpy as np
import pytest

from continuation import InputError, Model, explore, load, load_model, sweep
from continuation.saving import archive
from continuation.saving.prediction import as_planes, from_planes, residuals_of, table_of

LINE = Model({"x": "p + a + b - x"}, {"p": 0, "a": 0, "b": 0})


@pytest.mark.parametrize("rows", [1, 2, 3, 16, 17, 301])
def test_prediction_loses_nothing(rows):
    random = np.random.default_rng(rows)
    table, times = random.integers(-(2**53), 2**53, (rows, 3)), np.cumsum(random.random(rows) ** 8)
    assert (table_of(from_planes(as_planes(residuals_of(table, times))), times) == table).all()


def test_hodgkin_huxley_saves_in_two_megabytes_and_answers_as_before(tmp_path):
    original = explore(load_model(Path(__file__).parents[2] / "examples" / "hodgkin_huxley.ode"), "I", (0, 200))
    original.save(path := tmp_path / "axon.hopfold")
    assert path.stat().st_size < 2_000_000
    loaded = load(path)
    for before, after in zip(original.branches, loaded.branches, strict=True):
        assert (before["I"] == after["I"]).all() and (before.stable == after.stable).all()
        for state in original.model.states:
            np.testing.assert_allclose(
                after.envelope(state), before.envelope(state), 0, 1e-9 * abs(before[state]).max()
            )
    for before, after in zip(original.points, loaded.points, strict=True):
        assert (before.parameters, before.period) == (after.parameters, after.period)
        np.testing.assert_equal(before.multipliers, after.multipliers)
    for before, after in zip(original.at(I=7.85), loaded.at(I=7.85), strict=True):
        assert after.stable == before.stable and (after.period or 0) == pytest.approx(before.period or 0, rel=1e-9)


@pytest.fixture
def saved(tmp_path):
    explore(LINE, "p", (0, 1), search=False).save(path := tmp_path / "line.hopfold")
    return path


def test_a_member_is_judged_by_its_stated_size(saved):
    data = bytearray(saved.read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, 4_000_000_000)
    saved.write_bytes(data)
    with pytest.raises(InputError, match="4,000 MB, and the limit is 1,000 MB"):
        load(saved)


def test_copies_of_one_array_count_towards_the_limit(saved, monkeypatch):
    with zipfile.ZipFile(saved) as file:
        document, numbers = json.loads(file.read("diagram.json")), file.read("numbers.bin")
    document["more"] = [{"$array": "byte", "shape": [len(numbers)], "offset": 0}] * 100
    with zipfile.ZipFile(saved, "w") as file:
        file.writestr("diagram.json", json.dumps(document))
        file.writestr("numbers.bin", numbers)
    monkeypatch.setattr(archive, "MAX_BYTES", 50 * len(numbers))
    with pytest.raises(InputError, match="too large"):
        load(saved)


@pytest.mark.parametrize(
    "sets", [{"a": range(10**11)}, {"a": range(10**6), "b": range(10**5)}, itertools.repeat({"a": 1})]
)
def test_a_sweep_of_too_many_sets_is_refused(sets):
    with pytest.raises(InputError, match="takes up to 1,000,000"):
        sweep(LINE, "p", (0, 1), sets)
