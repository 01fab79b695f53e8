"""The public Python interface: thin, typed wrappers over the private packages."""

from .alignments import Alignment, write
from .building import build, load
from .comparing import compare
from .domains import Domain
from .libraries import Library, build_library
from .model import Model
from .unaligned import msa

__all__ = ["Alignment", "Domain", "Library", "Model", "build", "build_library", "compare", "load", "msa", "write"]
