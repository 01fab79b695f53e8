"""Output files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from ._errors import ScelineError

Path = str | os.PathLike[str]

# These may lead to a regular file that the shell holds open, which a rename would orphan.
_DESCRIPTOR_PATHS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/")
_drafts: set[str] = set()


@contextmanager
def open_output(path: Path) -> Iterator[BinaryIO]:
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
    """Raise if a regular output file is also an input, is named twice, or is `-`."""
    taken = {os.path.realpath(name): "an input" for name in inputs if name and name != "-"}
    for name in filter(None, outputs):
        if name == "-":
            raise ScelineError("an output needs a file name, not -; /dev/stdout is one")
        if os.path.exists(name) and not os.path.isfile(name):
            continue
        target = os.path.realpath(name)
        if target in taken:
            raise ScelineError(f"cannot write {name}: it is also {taken[target]}")
        taken[target] = "another output"
