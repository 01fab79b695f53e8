"""Notes and progress, on standard error."""

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_UPDATES = 0.1


def note(message: str) -> None:
    print("sceline: note:", message, file=sys.stderr)


@contextmanager
def status_line(wanted: bool = True) -> Iterator[Callable[[str], None]]:
    """A function that shows its text on one line of a terminal, which is wiped by no text and at the end."""
    if not wanted or not sys.stderr.isatty():
        yield lambda text: None
        return
    due = 0.0

    def show(text: str) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due or not text:
            due = now + _SECONDS_BETWEEN_UPDATES
            print(
                f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K",
                end="",
                file=sys.stderr,
                flush=True,
            )

    try:
        yield show
    finally:
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)
