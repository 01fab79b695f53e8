"""Keeps the models of a library that is being built, so that no later run builds them again."""

import fcntl
import os
import tempfile
from contextlib import ExitStack, suppress
from typing import BinaryIO

from .._errors import ScelineError
from .._frozen import Frozen
from .._types import StrPath
from ..model.magic import MODEL_MAGIC
from ..model.stored import is_model_file, read_range, stored_models


class _Location(Frozen):
    """Where a finished model lies, in bytes."""

    path: str
    start: int
    size: int


class Journal:
    """The finished models: those of the library as it stands, and new ones in the file `<library>.partial`.

    A model is known by its `source`, a digest of its seed and options. Each new one is appended to that file as it
    comes, so the file is itself a library, but for a last model that an interruption cut off.
    """

    def __init__(self, library: StrPath) -> None:
        self._locations: dict[str, _Location] = {}
        self._stack = ExitStack()
        self._path = os.path.realpath(library) + ".partial"
        if os.path.exists(library) and not os.path.isfile(library):  # a pipe or a device has no place beside it
            folder = self._stack.enter_context(tempfile.TemporaryDirectory(prefix="sceline-"))
            self._path = os.path.join(folder, "models")
        self._stream = self._stack.enter_context(open(self._path, "ab"))  # noqa: SIM115
        try:
            self._lock(os.fspath(library))
            self._resume(os.fspath(library))
        except BaseException:
            self._stack.close()
            raise

    def _lock(self, library: str) -> None:
        try:
            fcntl.flock(self._stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ScelineError(f"another run is building {library}") from None
        except OSError:
            pass  # some network file systems have no locks

    def _resume(self, library: str) -> None:
        """Find the models of earlier runs, and cut a damaged end off the partial file."""
        magic = MODEL_MAGIC.rstrip()
        if not magic.startswith(read_range(self._path, 0, len(magic))):  # the file may be empty, or cut off early
            raise ScelineError(f"{self._path} is in the way: it is not a part of a library")
        self._index_models(library)
        self._size = self._index_models(self._path)
        self._stream.truncate(self._size)

    def _index_models(self, path: str) -> int:
        """Note the models of a file up to the first that is damaged, and return the number of bytes that they fill."""
        intact_size = 0
        with suppress(ScelineError):
            for stored in stored_models(path) if is_model_file(path) else []:
                stored.body()  # raises if the model is damaged
                source = str(stored.about.get("source"))
                self._locations[source] = _Location(path, stored.start, stored.stop - stored.start)
                intact_size = stored.stop
        return intact_size

    def __contains__(self, source: str) -> bool:
        return source in self._locations

    def add(self, source: str, model_file: bytes) -> None:
        """Append a new model to the partial file."""
        try:
            self._stream.write(model_file)
            self._stream.flush()
        except OSError as error:
            error.filename = self._path
            raise
        self._locations[source] = _Location(self._path, self._size, len(model_file))
        self._size += len(model_file)

    def copy(self, source: str, stream: BinaryIO) -> None:
        """Write the finished model with this source to a stream."""
        location = self._locations[source]
        stream.write(read_range(location.path, location.start, location.size))

    def close(self, is_done: bool) -> None:
        """Close the partial file. It is removed if it is empty, or if `is_done` says that the library is written."""
        with suppress(OSError), self._stack:  # a full disk has been reported
            if is_done or not self._size:
                os.unlink(self._path)
