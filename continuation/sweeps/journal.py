"""The record of finished sets: one line of JSON each, appended as they arrive, after a line that names the sweep."""

import json
from pathlib import Path
from typing import Any

from continuation.errors import InputError
from continuation.reports.files import PathLike, replacing
from continuation.reports.plain import plain
from continuation.sweeps.job import Job, Outcome, ParameterSet

FORMAT = {"format": "hopfold-sweep", "version": 1}

Key = tuple[tuple[str, float], ...]


def key(values: ParameterSet) -> Key:
    return tuple(sorted(values.items()))


class Journal:
    """`outcomes` holds what is known so far. Without a path nothing is written."""

    def __init__(self, path: PathLike | None, job: Job) -> None:
        self.outcomes: dict[Key, Outcome] = {}
        self.path = None if path is None else Path(path).expanduser()
        if self.path is None:
            return
        header = FORMAT | plain(vars(job) | {"model": job.model.to_dict()})
        if self.path.is_file() and self.path.stat().st_size:
            self._resume(self.path, header)
        else:
            with replacing(self.path) as temporary:
                temporary.write_text(json.dumps(header) + "\n", encoding="utf-8")

    def _resume(self, path: Path, header: dict[str, Any]) -> None:
        try:
            first, *lines = path.read_bytes().split(b"\n")
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        found = _parse(first)
        if found.get("format") != FORMAT["format"]:
            raise InputError(f"{path} exists and is not the journal of a sweep; choose another file")
        if changed := [name for name in header if found.get(name) != header[name]]:
            raise InputError(f"{path} belongs to a sweep that differs in {', '.join(changed)}; choose another file")
        for entry in map(_parse, lines):
            if entry.keys() == {"parameters", "outcome"}:  # a line cut short by a kill is computed again
                self.outcomes[key(entry["parameters"])] = entry["outcome"]
        if not lines or lines[-1]:
            self._append(path, "")

    def record(self, values: ParameterSet, outcome: Outcome) -> None:
        self.outcomes[key(values)] = outcome
        if self.path is not None and outcome["status"] != "lost":  # the fault may be the machine's: try again next time
            self._append(self.path, json.dumps({"parameters": values, "outcome": outcome}))

    @staticmethod
    def _append(path: Path, line: str) -> None:
        try:
            with path.open("ab") as file:
                file.write(line.encode() + b"\n")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from error


def _parse(line: bytes) -> dict[str, Any]:
    try:
        entry = json.loads(line)
    except ValueError:
        return {}
    return entry if isinstance(entry, dict) else {}
