"""`sceline-hmmsearch`: `sceline search`, with hmmsearch's banner, its stricter command line and its one strand."""

from collections.abc import Sequence
from functools import partial
from typing import NoReturn

from .._version import __version__
from . import main, search
from .parser import Parser

# Pipelines read HMMER's version from the second line.
_BANNER = f"""\
# hmmsearch :: search profiles, or models with coupled columns, against a sequence database
# HMMER 3.3.2 (compatible); this is sceline {__version__}
"""
_EXAMPLE = "sceline-hmmsearch --cut_ga --domtblout domains.txt library.hmm proteome.fa"
_OUR_OWN = "--select", "--out", "--outformat", "--tsv", "--delta", "--ends", "--scheduler"


def parser() -> Parser:
    """The command line of `sceline-hmmsearch`. A prefix means what it means to hmmsearch."""
    found = Parser("hmmsearch", search.SUMMARY, _EXAMPLE, banner=_BANNER)
    search.add_shared_arguments(found)
    found.preferred = [name for option in found.declared for name in option.names if name not in _OUR_OWN]
    return found


def program(arguments: Sequence[str]) -> None:
    """What `main.main` runs."""
    main.parse_and_run(parser(), partial(search.run, banner=_BANNER), arguments)


def run() -> NoReturn:
    """The entry point of the installed command."""
    main.run(program)
