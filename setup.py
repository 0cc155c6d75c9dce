"""Builds the Cython modules. Everything else is declared in pyproject.toml.

HOPFOLD_BOUNDSCHECK=1 builds them with every index checked; docs/architecture.md says when to use that.
"""

import os
import sys
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("HOPFOLD_BOUNDSCHECK") == "1"
CORES = os.cpu_count() or 1
SHARED = "continuation._memoryviews"  # Cython's own support code, built once instead of into every module
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "nonecheck": CHECKED,
    "wraparound": False,  # an index never counts from the end
    "cdivision": True,  # x / 0 is infinite, as in NumPy
    "cpow": True,
    "infer_types": True,
    "auto_pickle": False,
    "binding": False,
}
FLAGS = [] if sys.platform == "win32" else ["-O2", "-ftree-vectorize", "-fno-wrapv", "-fno-math-errno", "-g0"]
LIBRARIES = [] if sys.platform == "win32" else ["m"]  # unlinked, glibc binds exp and log to slower, older versions


def extension(name: str, source: str) -> Extension:
    return Extension(name, [source], include_dirs=[np.get_include()], libraries=LIBRARIES, extra_compile_args=FLAGS)


if __name__ == "__main__":  # where Cython's workers are spawned, they import this file
    folder = f"build/{'checked' if CHECKED else 'release'}"
    sources = sorted(Path("continuation").rglob("*.pyx"), key=lambda path: -path.stat().st_size)
    modules = [extension(".".join(path.with_suffix("").parts), path.as_posix()) for path in sources]
    setup(
        ext_modules=cythonize(
            [*modules, extension(SHARED, "continuation/_memoryviews.c")],
            build_dir=folder,
            nthreads=CORES,
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=SHARED,
        ),
        options={"build": {"build_base": folder}, "build_ext": {"parallel": CORES}},
    )
