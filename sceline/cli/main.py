"""Parses the command line, and turns every expected failure into one line and an exit code.

Each command is a module with a SUMMARY, an EXAMPLE, `add_arguments(parser)` and `run(options)`. `run` does its own
imports, so that the help does not wait for them. A prefix that is unique among a command's PREFERRED options keeps
that meaning, whatever options are added.
"""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Callable, Sequence

from .._errors import ScelineError
from .._version import __version__
from .garbage import postpone_collecting
from .parser import Arguments, Exit, Parser
from .stopping import Terminated, stop_promptly_on_signals
from .terminal import print_any_text, set_quiet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

CommandFunction = Callable[[Arguments], None]  # the `run` of a command's module
Program = Callable[[Sequence[str]], None]  # takes the words of a command line

COMMANDS = "build", "align", "msa", "search", "info", "sample", "landscape", "compare", "score"
_CLOSED_PIPE = 141
_INTERRUPTED = 130
_TERMINATED = 143


def command_named(name: str) -> tuple[Parser, CommandFunction]:
    """The parser of one of the COMMANDS, and what runs it. Only that command's module is loaded."""
    module = __import__(f"{__package__}.{name}", fromlist=["run"])
    parser = Parser(f"sceline {name}", module.SUMMARY, module.EXAMPLE, getattr(module, "PREFERRED", ()))
    module.add_arguments(parser)
    return parser, module.run


def parse_and_run(parser: Parser, command: CommandFunction, arguments: Sequence[str]) -> None:
    """Run a command, or print its help."""
    if (options := parser.parse(arguments)) is not None:
        set_quiet(options.quiet)
        return command(options)
    from .help import help_of

    sys.stdout.write(help_of(parser))
    sys.exit(0)


def _sceline(arguments: Sequence[str]) -> None:
    if arguments and arguments[0] in COMMANDS:
        return parse_and_run(*command_named(arguments[0]), arguments[1:])
    first = arguments[0] if arguments else ""
    if len(first) > 2 and "--version".startswith(first):
        print(f"sceline {__version__}")
    elif first == "-h" or (len(first) > 2 and "--help".startswith(first)):
        from .help import overview

        sys.stdout.write(overview([command_named(name)[0] for name in COMMANDS]))
    elif first and not first.startswith("-"):
        choices = ", ".join(map(repr, COMMANDS))
        raise ScelineError(f"argument COMMAND: invalid choice: {first!r} (choose from {choices}) (see `sceline -h`)")
    else:
        raise ScelineError("the following arguments are required: COMMAND (see `sceline -h`)")
    sys.exit(0)


def main(arguments: Sequence[str] | None = None, program: Program = _sceline) -> int:
    """Run one command in this process, and return its exit code. Expected failures print one line."""
    try:
        program(sys.argv[1:] if arguments is None else arguments)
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


def run(program: Program = _sceline) -> NoReturn:
    """The entry point of an installed command: set up the process, call `main`, and exit."""
    # Our own threads do the work. Idle BLAS threads would spin beside them, and ignore --cpu.
    for limit in "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS":  # the last is Accelerate's
        os.environ.setdefault(limit, "1")
    postpone_collecting()
    _replace_closed_streams()
    print_any_text()
    stop_promptly_on_signals()
    # pyhmmer copies the command line into each profile, and fails on bytes that the locale could not decode.
    arguments, sys.argv = sys.argv[1:], ["sceline"]
    status = main(arguments, program)
    try:
        sys.stdout.flush()
    except OSError:
        # Already reported. Python would flush again on exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()  # so that Python does not search the imported modules for cycles as it exits
    sys.exit(status)
