"""The standard streams: results, notes and progress."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from .._notes import Notes
from .._output import open_output

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

_BAR_WIDTH = 20  # characters
_ERASE_TO_LINE_END = "\x1b[K"
_is_quiet = False


def set_quiet(is_asked_for: bool) -> None:
    """Turn notes and progress off if `--quiet` is given or SCELINE_QUIET is set, and otherwise on."""
    global _is_quiet
    _is_quiet = is_asked_for or os.environ.get("SCELINE_QUIET", "") not in ("", "0")


def shows_progress() -> bool:
    """Whether a status line would be seen: standard error is a terminal, and the run is not quiet."""
    return not _is_quiet and sys.stderr.isatty()


def print_as_utf8() -> None:
    """Make printed text UTF-8 in any locale, as every output file is."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="surrogateescape")  # a file's name keeps its bytes


def file_or_stdout(path: str | None) -> AbstractContextManager[BinaryIO]:
    """A context that gives the output file at `path`, or standard output if there is no path."""
    return open_output(path) if path else nullcontext(sys.stdout.buffer)


def print_note(line: str) -> None:
    """Print one line of the Notes on standard error."""
    if not _is_quiet:
        print("sceline: note:", line, file=sys.stderr)


def print_notes(notes: Notes) -> None:
    """Print every note on standard error, as a command does when its work is done."""
    for line in notes.lines():
        print_note(line)


def progress_bar(stage: str, done: int, total: int) -> str:
    """The text of a status line. With a total of 0, which means unknown, it shows only the count."""
    if total:
        filled = "#" * (_BAR_WIDTH * done // total)
        return f"{stage} [{filled.ljust(_BAR_WIDTH, '.')}]"
    return f"{stage}: {done:,}" if done else stage


@contextmanager
def status_line(wanted: bool = True) -> Iterator[Callable[[str], None]]:
    """Gives a function that shows its text on one line of the terminal, in place of the text before.

    An empty text wipes the line, and so does leaving the context. Nothing shows unless `wanted` and `shows_progress`.
    """
    if not wanted or not shows_progress():
        yield lambda text: None
        return

    import shutil

    def show(text: str) -> None:
        max_length = shutil.get_terminal_size().columns - 1  # a full line would wrap
        print(f"\r{text[:max_length]}{_ERASE_TO_LINE_END}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        show("")
