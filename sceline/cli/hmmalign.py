"""`sceline-hmmalign`: `sceline align`, with hmmalign's banner and its stricter command line."""

from collections.abc import Sequence
from typing import NoReturn

from .._version import __version__
from . import align, main
from .parser import Parser, example

# Pipelines read HMMER's version from the second line.
_BANNER = f"""\
# hmmalign :: align sequences to a profile HMM, or to a model with coupled columns
# HMMER 3.3.2 (compatible); this is sceline {__version__}
"""
_EXAMPLE = "sceline-hmmalign --trim -o aligned.sto family.hmm sequences.fa"


class _Parser(Parser):
    preferred, options_first = align.HMMER_OPTIONS, True

    def format_help(self) -> str:
        return _BANNER + super().format_help()


def parser(arguments: Sequence[str]) -> Parser:
    """The command line of `sceline-hmmalign`."""
    found = _Parser(
        prog="hmmalign", usage="%(prog)s [options] model sequences", add_help=False, epilog=example(_EXAMPLE)
    )
    found.add_argument("-h", action="help", help="show this help")
    align.add_arguments(found)
    found.set_defaults(run=align.run)
    return found


def run() -> NoReturn:
    """The entry point of the installed command."""
    main.run(parser)
