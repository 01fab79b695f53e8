"""Compiles the extensions. All metadata is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("SCELINE_BOUNDSCHECK") == "1"
FURTHER_FLAGS = os.environ.get("SCELINE_CFLAGS", "").split()

# Without contraction the AVX2 and the portable loops round alike.
FLAGS = ["-O3", "-ffp-contract=off", "-fno-math-errno", "-g0"]
HEADERS = [path.as_posix() for path in sorted(Path("sceline").rglob("*.h"))]

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["sceline/engine"],
        depends=HEADERS,
        extra_compile_args=FLAGS + FURTHER_FLAGS,
        extra_link_args=FURTHER_FLAGS,
    )
    for source in sorted(Path("sceline").rglob("*.pyx"))
]
# Cython's memoryview support is compiled once, into a module that the others share.
SHARED = "sceline._cython_support"
extensions.append(Extension(SHARED, ["sceline/_cython_support.c"], extra_compile_args=["-O1", "-g0"]))

# Objects are always compiled anew, as their dates do not tell which flags they had.
setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if CHECKED else "build/cython",
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "cdivision": True,
            "wraparound": False,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
        },
    ),
    options={"build_ext": {"parallel": min(os.cpu_count() or 1, 4), "force": True}},
)
