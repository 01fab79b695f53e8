"""Parses the command line, and turns every expected failure into one line and an exit code.

Each of the COMMANDS is a module of this package. It has:

- SUMMARY and EXAMPLE, for the help;
- `add_arguments(parser)`, which declares its options (see parser.py);
- `run(options)`, which does the work. It does its own imports, so that the help does not wait for them;
- optionally PREFERRED, the options whose abbreviations must keep their meaning whatever options are added.
"""

import gc
import os
import sys
from collections.abc import Callable, Sequence

from .._errors import ScelineError
from .._version import __version__
from .garbage import postpone_collecting
from .parser import Arguments, ErrorWithExitCode, Parser
from .stopping import Terminated, stop_promptly_on_signals
from .terminal import print_as_utf8, set_quiet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

CommandFunction = Callable[[Arguments], None]  # the `run` of a command's module
ProgramFunction = Callable[[Sequence[str]], None]  # runs `sceline` or a stand-in, given the line's words

COMMANDS = "build", "align", "msa", "search", "info", "sample", "landscape", "compare", "score"
# The exit codes that a shell reports for death by SIGPIPE, SIGINT and SIGTERM.
_EXIT_CLOSED_PIPE = 141
_EXIT_INTERRUPTED = 130
_EXIT_TERMINATED = 143


def load_command(name: str) -> tuple[Parser, CommandFunction]:
    """The parser and the `run` function of one of the COMMANDS. Only that command's module is loaded."""
    module = __import__(f"{__package__}.{name}", fromlist=["run"])
    parser = Parser(f"sceline {name}", module.SUMMARY, module.EXAMPLE, preferred=getattr(module, "PREFERRED", ()))
    module.add_arguments(parser)
    return parser, module.run


def parse_and_run(parser: Parser, command: CommandFunction, arguments: Sequence[str]) -> None:
    """Run a command with these arguments, or print its help and exit if they ask for that."""
    options = parser.parse(arguments)
    if options is None:
        from .help import command_help

        sys.stdout.write(command_help(parser))
        sys.exit(0)
    set_quiet(options.quiet)
    command(options)


def _sceline(arguments: Sequence[str]) -> None:
    """The `sceline` program: run the command that the first word names, or answer `--version` or `--help`."""
    first = arguments[0] if arguments else ""
    if first in COMMANDS:
        parser, command = load_command(first)
        parse_and_run(parser, command, arguments[1:])
    elif _abbreviates(first, "--version"):
        print(f"sceline {__version__}")
        sys.exit(0)
    elif first == "-h" or _abbreviates(first, "--help"):
        from .help import main_help

        parsers = [parser for parser, _ in map(load_command, COMMANDS)]
        sys.stdout.write(main_help(parsers))
        sys.exit(0)
    elif first and not first.startswith("-"):
        choices = ", ".join(map(repr, COMMANDS))
        raise ScelineError(f"argument COMMAND: invalid choice: {first!r} (choose from {choices}) (see `sceline -h`)")
    else:
        raise ScelineError("the following arguments are required: COMMAND (see `sceline -h`)")


def _abbreviates(word: str, long_option: str) -> bool:
    return len(word) > len("--") and long_option.startswith(word)


def main(arguments: Sequence[str] | None = None, program: ProgramFunction = _sceline) -> int:
    """Run one command in this process, and return its exit code. Expected failures print one line."""
    try:
        program(sys.argv[1:] if arguments is None else arguments)
        sys.stdout.flush()
    except ErrorWithExitCode as error:
        return _fail(str(error), error.exit_code)
    except ScelineError as error:
        return _fail(str(error))
    except BrokenPipeError:
        return _EXIT_CLOSED_PIPE
    except OSError as error:
        return _fail(f"{error.filename or 'standard output'}: {error.strerror or error}")
    except MemoryError:
        return _fail("out of memory")
    except Terminated:
        return _EXIT_TERMINATED
    except KeyboardInterrupt:
        return _EXIT_INTERRUPTED
    return 0


def _fail(message: str, exit_code: int = 1) -> int:
    """Print the error as one line, and return the exit code."""
    print("sceline: error:", " ".join(message.splitlines()), file=sys.stderr)
    return exit_code


def _replace_closed_streams() -> None:
    """Open /dev/null for each standard stream that was closed when the process started.

    Otherwise Python makes the stream None, and the next file that is opened takes its descriptor.
    """
    if sys.stdin is None:
        sys.stdin = os.fdopen(os.open(os.devnull, os.O_RDONLY), "r")
    if sys.stdout is None:
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")  # read-only, so that writing results still fails
    if sys.stderr is None:
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")


def run(program: ProgramFunction = _sceline) -> NoReturn:
    """The entry point of an installed command: set up the process, call `main`, and exit."""
    # Our own threads do the work. Idle BLAS threads would spin beside them, and ignore --cpu.
    for variable in "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS":  # the last for Accelerate
        os.environ.setdefault(variable, "1")
    postpone_collecting()
    _replace_closed_streams()
    print_as_utf8()
    stop_promptly_on_signals()
    # pyhmmer copies the command line into each profile, and fails on bytes that the locale could not decode.
    arguments = sys.argv[1:]
    sys.argv = ["sceline"]
    exit_code = main(arguments, program)
    try:
        sys.stdout.flush()
    except OSError:
        # Already reported. Python would flush again on exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()  # so that Python does not search the imported modules for cycles as it exits
    sys.exit(exit_code)
