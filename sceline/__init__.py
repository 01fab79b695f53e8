"""Align sequences to a family model that has couplings between its columns.

Only the names in `__all__` are public. Every submodule is private.
"""

from ._errors import ScelineError, ScelineWarning
from ._version import __version__

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._api import Alignment, Domain, Library, Model, build, build_library, compare, load, msa, write

__all__ = [
    "Alignment",
    "Domain",
    "Library",
    "Model",
    "ScelineError",
    "ScelineWarning",
    "__version__",
    "build",
    "build_library",
    "compare",
    "load",
    "msa",
    "write",
]


def __getattr__(name: str) -> object:
    # The command line starts without NumPy and HDF5 until it needs them.
    if name in __all__:
        from . import _api

        return getattr(_api, name)
    raise AttributeError(f"module 'sceline' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
