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

from continuation.errors import InputError
from continuation.reports.files import PathLike, replacing

FORMAT, VERSION = "hopfold-diagram", 3
DOCUMENT, NUMBERS = "diagram.json", "numbers.bin"
TYPES = {"real": "<f8", "complex": "<c16", "integer": "<i8", "boolean": "|b1", "byte": "|u1"}
_TYPE_OF_KIND = {"f": "real", "c": "complex", "i": "integer", "u": "integer", "b": "boolean"}
MAX_BYTES = 1_000_000_000  # of numbers, unpacked
MAX_DOCUMENT_BYTES = 100_000_000  # as Python objects, JSON takes many times its size


def require_room(size: int, what: str, limit: int | None = None) -> None:
    if size > (limit := limit or MAX_BYTES):
        raise InputError(
            f"the saved diagram is too large: {what} would unpack to {size / 1e6:,.0f} MB, "
            f"and the limit is {limit / 1e6:,.0f} MB; save fewer branches in each file"
        )


def write_archive(path: PathLike, content: Mapping[str, Any]) -> None:
    numbers = bytearray()
    offsets: dict[bytes, int] = {}  # neighbouring nodes share meshes and weights
    referred = 0

    def encoded(value: Any) -> Any:
        nonlocal referred
        if isinstance(value, np.ndarray):
            name = "byte" if value.dtype == np.uint8 else _TYPE_OF_KIND[value.dtype.kind]
            data = value.astype(TYPES[name], copy=False).tobytes()
            require_room(referred := referred + len(data), "its numbers")
            if data not in offsets:
                offsets[data] = len(numbers)
                numbers.extend(data)
            return {"$array": name, "shape": value.shape, "offset": offsets[data]}
        if isinstance(value, Mapping):
            return {key: encoded(entry) for key, entry in value.items()}
        if isinstance(value, list | tuple):
            return [encoded(entry) for entry in value]
        value = value.item() if isinstance(value, np.generic) else value
        return {"$number": str(value)} if isinstance(value, float) and not math.isfinite(value) else value

    document = json.dumps({"format": FORMAT, "version": VERSION, **encoded(content)}, allow_nan=False)
    require_room(len(document), "its document", MAX_DOCUMENT_BYTES)
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, compresslevel=6) as file:
        file.writestr(DOCUMENT, document)
        file.writestr(NUMBERS, bytes(numbers))


@contextmanager
def reading_archive(path: PathLike) -> Iterator[dict[str, Any]]:
    """The content of a file. What the block finds amiss in it is reported as damage."""
    document, numbers = _members(path)
    referred = 0  # many arrays may be copies of the same bytes

    def decoded(value: Any) -> Any:
        nonlocal referred
        if isinstance(value, list):
            return [decoded(entry) for entry in value]
        if not isinstance(value, dict):
            return value
        if "$array" in value:
            stored = np.frombuffer(numbers, TYPES[value["$array"]], math.prod(value["shape"]), value["offset"])
            require_room(referred := referred + stored.nbytes, "its numbers")
            return stored.astype(stored.dtype.newbyteorder("=")).reshape(value["shape"])
        return float(value["$number"]) if "$number" in value else {key: decoded(entry) for key, entry in value.items()}

    try:
        yield decoded(document)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is damaged: {problem}") from error


def _member(file: zipfile.ZipFile, name: str, what: str, limit: int) -> bytes:
    """No more is unpacked than the directory states, whatever the data hold."""
    entry = file.getinfo(name)
    require_room(entry.file_size, what, limit)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others unpack without a bound
        raise ValueError("it is compressed by another method than deflate")
    with file.open(entry) as member:
        return member.read(entry.file_size + 1)


def _members(path: PathLike) -> tuple[dict[str, Any], bytes]:
    foreign = InputError(f"{path} is not a diagram saved by hopfold")
    try:
        with Path(path).expanduser().open("rb") as raw:
            if not b"PK\x03\x04".startswith(raw.read(4)):
                raise foreign
            with zipfile.ZipFile(raw) as file:
                if DOCUMENT not in file.namelist():
                    raise foreign
                document = json.loads(_member(file, DOCUMENT, "its document", MAX_DOCUMENT_BYTES))
                if not isinstance(document, dict) or document.get("format") != FORMAT:
                    raise foreign
                if document["version"] > VERSION:
                    raise InputError(
                        f"{path} has format version {document['version']}, and this hopfold reads up to "
                        f"{VERSION}: install a newer release"
                    )
                return document, _member(file, NUMBERS, "its numbers", MAX_BYTES)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is cut short or damaged ({error}); copy or save it again") from error
