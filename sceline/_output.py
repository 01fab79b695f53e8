"""Output files that appear whole or not at all."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ._errors import ScelineError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

    from ._types import StrPath

# These may lead to a regular file that the shell holds open, which a rename would orphan.
_DESCRIPTOR_PATHS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/")
_drafts: set[str] = set()


@contextmanager
def open_output(path: StrPath) -> Iterator[BinaryIO]:
    """Write beside `path` and rename on success. Devices and pipes are written directly."""
    name = os.fspath(path)
    special = os.path.exists(name) and not os.path.isfile(name)
    if special or os.path.abspath(name).startswith(_DESCRIPTOR_PATHS):
        with _naming(name), open(name, "ab") as stream:
            yield stream
        return
    target = os.path.realpath(name)
    draft = os.path.join(os.path.dirname(target), f".sceline-{os.urandom(6).hex()}.tmp")
    _drafts.add(draft)
    try:
        with _naming(name, draft):
            with open(draft, "xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if os.path.exists(target):
                os.chmod(draft, os.stat(target).st_mode & 0o7777)
            os.replace(draft, target)
    finally:
        with suppress(OSError):
            os.unlink(draft)
        _drafts.discard(draft)


def remove_drafts() -> None:
    """Delete the unfinished output files, for a process that must exit without unwinding."""
    for draft in list(_drafts):
        with suppress(OSError):
            os.unlink(draft)


@contextmanager
def _naming(name: str, draft: str | None = None) -> Iterator[None]:
    """Make system errors speak of the file that the user asked for."""
    try:
        yield
    except OSError as error:
        if error.errno and error.filename in (None, draft):
            error.filename = name
        raise


def refuse_overwriting(outputs: list[str | None], inputs: list[str | None]) -> None:
    """Raise if a regular output file is also an input under any name, is named twice, or is `-`."""
    taken = {mark: "an input" for name in filter(None, inputs) for mark in _marks_of(name)}
    new: list[str] = []
    for name in filter(None, outputs):
        if name == "-":
            raise ScelineError("an output needs a file name, not -; /dev/stdout is one")
        if (exists := os.path.exists(name)) and not os.path.isfile(name):
            continue
        marks = _marks_of(name)
        if not exists:
            marks += [other for other in new if _would_be_one_file(os.path.realpath(name), other)]
            new.append(os.path.realpath(name))
        for mark in marks:
            if mark in taken:
                raise ScelineError(f"cannot write {name}: it is also {taken[mark]}")
        taken |= dict.fromkeys(marks, "another output")


def _marks_of(name: str) -> list[object]:
    """What tells a file from others: its real path, and its device and number, which all its names share."""
    marks: list[object] = [] if name == "-" else [os.path.realpath(name)]
    with suppress(OSError, ValueError):
        status = os.fstat(sys.stdin.fileno()) if name == "-" else os.stat(name)
        if stat.S_ISREG(status.st_mode) and status.st_ino:  # some network file systems number no files
            marks.append((status.st_dev, status.st_ino))
    return marks


def _would_be_one_file(path: str, other: str) -> bool:
    """Whether the file system ignores how two new paths differ, as in case. Only making a file can tell."""
    (folder, name), (other_folder, other_name) = os.path.split(path), os.path.split(other)
    if name.isascii() and other_name.isascii() and name.lower() != other_name.lower():
        return False
    prefix = f".sceline-{os.urandom(6).hex()}"
    probe = os.path.join(folder, prefix + name)
    try:
        open(probe, "xb").close()
    except OSError:  # writing the output will say why
        return False
    try:
        return os.path.exists(os.path.join(other_folder, prefix + other_name))
    finally:
        os.unlink(probe)
