"""The entry point for model files."""

import os
from pathlib import Path

from continuation.errors import ModelError
from continuation.formats.ode import read_ode
from continuation.formats.sbml import read_sbml
from continuation.formats.source import Source
from continuation.formats.toml import read_toml
from continuation.model.inputs import checked_time
from continuation.model.model import Model

MAX_BYTES = 2_000_000
MAX_SBML_BYTES = 30_000_000  # most of an SBML file is annotation

_READERS = {".ode": read_ode, ".toml": read_toml, ".xml": read_sbml, ".sbml": read_sbml}


def load_model(path: str | os.PathLike[str], *, freeze_time: float | None = None) -> Model:
    """Read an XPPAUT (.ode), SBML (.xml, .sbml) or TOML (.toml) file. The file is data: nothing in it is executed.

    `freeze_time` holds the time at one value, with the events that are set for earlier times carried out.
    """
    file = Path(os.path.expanduser(path))
    reader = _READERS.get(Path(file.name.lower().removesuffix(".txt")).suffix)  # Notepad saves model.ode.txt
    if reader is None:
        raise ModelError(f"{file}: a model file's name must end in {', '.join(_READERS)}")
    source = Source(file, MAX_SBML_BYTES if reader is read_sbml else MAX_BYTES)
    with source.blame():
        model = reader(source, checked_time(freeze_time))
    if source.guessed:
        for name in (*model.states, *model.parameters, *model.outputs, model.name or ""):
            if not name.isascii() and name in source.text:
                problem = f"the file is not UTF-8; read as Windows-1252, it has the name {name!r}"
                source.warn(f"{problem}. If that is wrong, save it as UTF-8", source.line_at(source.text.find(name)))
                break
    return model
