"""The container: a ZIP file with a JSON document, and the numbers of all its arrays in one block."""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.errors import InputError
from continuation.reports.files import PathLike, replacing

FORMAT, VERSION = "hopfold-diagram", 2
DOCUMENT, NUMBERS = "diagram.json", "numbers.bin"
TYPES = {"real": "<f8", "complex": "<c16", "integer": "<i8", "boolean": "|b1"}
_TYPE_OF_KIND = {"f": "real", "c": "complex", "i": "integer", "u": "integer", "b": "boolean"}


def write_archive(path: PathLike, content: Mapping[str, Any]) -> None:
    numbers = bytearray()
    offsets: dict[int, int] = {}  # by identity: neighbouring nodes share meshes and weights

    def encoded(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            name = _TYPE_OF_KIND[value.dtype.kind]
            if id(value) not in offsets:
                offsets[id(value)] = len(numbers)
                numbers.extend(value.astype(TYPES[name], copy=False).tobytes())
            return {"$array": name, "shape": value.shape, "offset": offsets[id(value)]}
        if isinstance(value, Mapping):
            return {key: encoded(entry) for key, entry in value.items()}
        if isinstance(value, list | tuple):
            return [encoded(entry) for entry in value]
        value = value.item() if isinstance(value, np.generic) else value
        return {"$number": str(value)} if isinstance(value, float) and not math.isfinite(value) else value

    document = json.dumps({"format": FORMAT, "version": VERSION, **encoded(content)}, allow_nan=False)
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        file.writestr(DOCUMENT, document)
        file.writestr(NUMBERS, bytes(numbers))


@contextmanager
def reading_archive(path: PathLike) -> Iterator[dict[str, Any]]:
    """The content of a file. What the block finds amiss in it is reported as damage."""
    document, numbers = _members(path)

    def decoded(value: Any) -> Any:
        if isinstance(value, list):
            return [decoded(entry) for entry in value]
        if not isinstance(value, dict):
            return value
        if "$array" in value:
            return _array(numbers, value["$array"], value["shape"], value["offset"])
        return float(value["$number"]) if "$number" in value else {key: decoded(entry) for key, entry in value.items()}

    try:
        yield decoded(document)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is damaged: {problem}") from error


def _array(numbers: bytes, name: str, shape: list[int], offset: int) -> Array:
    stored = np.frombuffer(numbers, TYPES[name], math.prod(shape), offset)
    return stored.astype(stored.dtype.newbyteorder("=")).reshape(shape)


def _members(path: PathLike) -> tuple[dict[str, Any], bytes]:
    foreign = InputError(f"{path} is not a diagram saved by hopfold")
    try:
        with Path(path).expanduser().open("rb") as raw:
            if not b"PK\x03\x04".startswith(raw.read(4)):
                raise foreign
            with zipfile.ZipFile(raw) as file:
                document = json.loads(file.read(DOCUMENT)) if DOCUMENT in file.namelist() else None
                if not isinstance(document, dict) or document.get("format") != FORMAT:
                    raise foreign
                if document["version"] > VERSION:
                    raise InputError(
                        f"{path} has format version {document['version']}, and this hopfold reads up to "
                        f"{VERSION}: install a newer release"
                    )
                return document, file.read(NUMBERS)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is cut short or damaged ({error}); copy or save it again") from error
