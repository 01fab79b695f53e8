"""`sceline-hmmalign`: `sceline align`, with hmmalign's banner and its stricter command line."""

from collections.abc import Sequence
from functools import partial

from .._version import __version__
from . import align, main
from .parser import Parser

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

# Pipelines read HMMER's version from the second line.
_BANNER = f"""\
# hmmalign :: align sequences to a profile HMM, or to a model with coupled columns
# HMMER 3.3.2 (compatible); this is sceline {__version__}
"""
_EXAMPLE = "sceline-hmmalign --trim -o aligned.sto family.hmm sequences.fa"


def parser() -> Parser:
    """The command line of `sceline-hmmalign`."""
    command_line = Parser("hmmalign", align.SUMMARY, _EXAMPLE, preferred=align.PREFERRED, banner=_BANNER)
    align.add_shared_arguments(command_line)
    return command_line


def program(arguments: Sequence[str]) -> None:
    """Run `sceline-hmmalign` with these arguments. `main.main` calls it, and reports its errors."""
    main.parse_and_run(parser(), partial(align.run, is_hmmalign=True), arguments)


def run() -> NoReturn:
    """The entry point of the installed command."""
    main.run(program)
