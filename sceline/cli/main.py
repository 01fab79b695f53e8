"""Parses the command line, and turns every expected failure into one line and an exit code.

Each command is a module with a SUMMARY, an EXAMPLE, `add_arguments(parser)` and `run(options)`. `run` does its own
imports, so that one command does not wait for the libraries of another.
"""

import gc
import os
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from .._errors import ScelineError
from .._version import __version__
from .garbage import postpone_collecting
from .parser import Exit, Parser, example
from .stopping import Terminated, stop_promptly_on_signals

_COMMANDS = "build", "align", "search", "info", "sample", "landscape", "compare", "score"
_CLOSED_PIPE = 141
_INTERRUPTED = 130
_TERMINATED = 143


def _parser(arguments: Sequence[str]) -> Parser:
    """With only the command that the arguments name, if they do: the others would take time to load."""
    names = [name for name in _COMMANDS if name in arguments[:1]] or _COMMANDS
    modules = {name: __import__(f"{__package__}.{name}", fromlist=["run"]) for name in names}
    parser = Parser(
        prog="sceline",
        description="Align sequences to a family model with coupled columns.",
        epilog=example("\n  ".join(modules[name].EXAMPLE for name in names[:2])),
    )
    parser.has_commands = True
    parser.add_argument("--version", action="version", version=f"sceline {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in modules.items():
        command = commands.add_parser(
            name,
            help=module.SUMMARY,
            description=module.SUMMARY,
            epilog=example(module.EXAMPLE),
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
        command.preferred = getattr(module, "HMMER_OPTIONS", ())
    return parser


def main(arguments: Sequence[str] | None = None, parser: Callable[[Sequence[str]], Parser] = _parser) -> int:
    """Run one command in this process, and return its exit code. Expected failures print one line."""
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        options = parser(arguments).parse_args(arguments)
        options.run(options)
        sys.stdout.flush()
    except ScelineError as error:
        return _fail(str(error), error.status if isinstance(error, Exit) else 1)
    except BrokenPipeError:
        return _CLOSED_PIPE
    except OSError as error:
        return _fail(f"{error.filename or 'standard output'}: {error.strerror or error}")
    except MemoryError:
        return _fail("out of memory")
    except KeyboardInterrupt as stop:
        return _TERMINATED if isinstance(stop, Terminated) else _INTERRUPTED
    return 0


def _fail(message: str, status: int = 1) -> int:
    print("sceline: error:", " ".join(message.splitlines()), file=sys.stderr)
    return status


def _replace_closed_streams() -> None:
    """Otherwise they are None, and the next file opened takes their place. Writing to standard output still fails."""
    for name, mode, access in ("stdin", "r", os.O_RDONLY), ("stdout", "w", os.O_RDONLY), ("stderr", "w", os.O_WRONLY):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, access), mode))


def run(parser: Callable[[Sequence[str]], Parser] = _parser) -> NoReturn:
    """The entry point of an installed command: set up the process, call `main`, and exit."""
    # Our own threads do the work. Idle BLAS threads would spin beside them, and ignore --cpu.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    postpone_collecting()
    _replace_closed_streams()
    stop_promptly_on_signals()
    status = main(None, parser)
    try:
        sys.stdout.flush()
    except OSError:
        # Already reported. Python would flush again on exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()
    sys.exit(status)
