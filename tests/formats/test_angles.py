"""Angles in model files."""

import pytest

from continuation import HopfoldWarning, Model, ModelError, load_model


def loaded(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return load_model(tmp_path / name)


def test_fold_declares_angles(tmp_path):
    model = loaded(tmp_path, "a.ode", "Phi'=v\nv'=1-v-sin(phi)\n@ total=10, fold=PHI tor_per=6.2831853\n")
    assert model.angles == ("Phi",) == Model.from_dict(model.to_dict()).angles


@pytest.mark.parametrize(("options", "message"), [("fold=x, tor_per=1", "period 2π"), ("fold=q", "not a state")])
def test_a_fold_that_cannot_be_followed_warns(tmp_path, options, message):
    with pytest.warns(HopfoldWarning, match=message):
        assert loaded(tmp_path, "a.ode", f"x'=1-sin(x)\n@ {options}\n").angles == ()


def test_toml_lists_angles(tmp_path):
    assert loaded(tmp_path, "a.toml", 'angles = ["x"]\n[equations]\nx = "1 - sin(x)"').angles == ("x",)
    with pytest.raises(ModelError, match=r"line 1.*did you mean 'phi'"):
        loaded(tmp_path, "b.toml", 'angles = ["ph"]\n[equations]\nphi = "1 - sin(phi)"')
