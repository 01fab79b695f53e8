"""Output files that appear whole or not at all."""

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
_RANDOM_NAME_BYTES = 6
_unfinished_paths: set[str] = set()  # the temporary files that `open_output` is writing


@contextmanager
def open_output(path: StrPath) -> Iterator[BinaryIO]:
    """Gives a temporary file beside `path`, which replaces it on success. Devices and pipes are written directly."""
    name = os.fspath(path)
    is_special_file = os.path.exists(name) and not os.path.isfile(name)
    if is_special_file or os.path.abspath(name).startswith(_DESCRIPTOR_PATHS):
        with _errors_naming(name), open(name, "ab") as stream:
            yield stream
        return
    target = os.path.realpath(name)
    temporary = os.path.join(os.path.dirname(target), f"{_random_hidden_name()}.tmp")
    _unfinished_paths.add(temporary)
    try:
        with _errors_naming(name, temporary):
            with open(temporary, "xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if os.path.exists(target):
                os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
            os.replace(temporary, target)
    finally:
        with suppress(OSError):
            os.unlink(temporary)
        _unfinished_paths.discard(temporary)


def remove_unfinished_outputs() -> None:
    """Delete the temporary files of `open_output`, for a process that must exit without unwinding."""
    for path in list(_unfinished_paths):
        with suppress(OSError):
            os.unlink(path)


def _random_hidden_name() -> str:
    return f".sceline-{os.urandom(_RANDOM_NAME_BYTES).hex()}"


@contextmanager
def _errors_naming(name: str, temporary: str | None = None) -> Iterator[None]:
    """Make a system error name the file that the user asked for, if it names none or the temporary one."""
    try:
        yield
    except OSError as error:
        if error.errno and error.filename in (None, temporary):
            error.filename = name
        raise


def refuse_overwriting(outputs: list[str | None], inputs: list[str | None]) -> None:
    """Raise if a regular output file is also an input under any name, is named twice, or is `-`. None is skipped."""
    role_by_identity: dict[object, str] = {}
    for name in filter(None, inputs):
        role_by_identity |= dict.fromkeys(_identities_of(name), "an input")
    new_paths: list[str] = []  # of the outputs that do not exist yet
    for name in filter(None, outputs):
        if name == "-":
            raise ScelineError("an output needs a file name, not -; /dev/stdout is one")
        exists = os.path.exists(name)
        if exists and not os.path.isfile(name):
            continue
        identities = _identities_of(name)
        if not exists:
            path = os.path.realpath(name)
            identities += [other for other in new_paths if _would_be_one_file(path, other)]
            new_paths.append(path)
        for identity in identities:
            if identity in role_by_identity:
                raise ScelineError(f"cannot write {name}: it is also {role_by_identity[identity]}")
        role_by_identity |= dict.fromkeys(identities, "another output")


def _identities_of(name: str) -> list[object]:
    """What tells a file from others: its real path, and its device and inode, which hard links share too."""
    identities: list[object] = [] if name == "-" else [os.path.realpath(name)]
    with suppress(OSError, ValueError):
        status = os.fstat(sys.stdin.fileno()) if name == "-" else os.stat(name)
        if stat.S_ISREG(status.st_mode) and status.st_ino:  # some network file systems give every file inode 0
            identities.append((status.st_dev, status.st_ino))
    return identities


def _would_be_one_file(path: str, other: str) -> bool:
    """Whether two paths that do not exist yet name one file, as on a file system that ignores case.

    Only making a file can tell, so this makes a probe under one name and looks for it under the other.
    """
    folder, name = os.path.split(path)
    other_folder, other_name = os.path.split(other)
    if name.isascii() and other_name.isascii() and name.lower() != other_name.lower():
        return False
    prefix = _random_hidden_name()
    probe = os.path.join(folder, prefix + name)
    try:
        open(probe, "xb").close()
    except OSError:  # writing the output will say why
        return False
    try:
        return os.path.exists(os.path.join(other_folder, prefix + other_name))
    finally:
        os.unlink(probe)
