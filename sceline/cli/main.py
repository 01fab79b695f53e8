"""Parses the command line, and turns every expected failure into one line and an exit code."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from .._errors import ScelineError
from .._version import __version__
from . import align, build, info, search

_CLOSED_PIPE = 141
_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        # Pipelines expect HMMER's exit code 1 for a usage error, not argparse's 2.
        raise ScelineError(f"{message} (see `{self.prog} --help`)")


def _parser() -> _Parser:
    parser = _Parser(prog="sceline", description="Align sequences to a family model with coupled columns.")
    parser.add_argument("--version", action="version", version=f"sceline {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in {"build": build, "align": align, "search": search, "info": info}.items():
        command = commands.add_parser(name, help=module.SUMMARY, description=module.SUMMARY)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        options = _parser().parse_args(arguments)
        options.run(options)
        sys.stdout.flush()
    except ScelineError as error:
        return _fail(str(error))
    except BrokenPipeError:
        return _CLOSED_PIPE
    except OSError as error:
        return _fail(f"{error.filename or 'standard output'}: {error.strerror or error}")
    except MemoryError:
        return _fail("out of memory")
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0


def _fail(message: str) -> int:
    print("sceline: error:", " ".join(message.splitlines()), file=sys.stderr)
    return 1


def run() -> NoReturn:
    """The installed command."""
    # Our own threads do the work. Idle BLAS threads would spin beside them, and ignore --cpu.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects that live to the end, and collecting among them is a tenth of a short run.
    gc.set_threshold(200_000)
    status = main()
    try:
        sys.stdout.flush()
    except OSError:
        # Already reported. Python would flush again on exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()
    sys.exit(status)
