import pytest

from continuation import load_model


@pytest.fixture(scope="session")
def load(tmp_path_factory):
    """Load text or bytes as a file with the given suffix."""
    folder = tmp_path_factory.mktemp("models")

    def load(content, suffix=".ode", **options):
        path = folder / f"model{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_model(path, **options)

    return load


@pytest.fixture(scope="session")
def rates():
    """A model's rates at its start, by state."""

    def rates(model):
        start = dict.fromkeys(model.states, 0.0) | dict(model.state)
        return {state: model.evaluate(text, start) for state, text in model.to_dict()["equations"].items()}

    return rates
