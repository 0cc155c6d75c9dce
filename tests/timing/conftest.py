import pytest

from continuation import load_model


@pytest.fixture
def ode(tmp_path):
    def ode(text, **options):
        (tmp_path / "model.ode").write_text(text)
        return load_model(tmp_path / "model.ode", **options)

    return ode
