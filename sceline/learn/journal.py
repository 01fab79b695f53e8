"""Keeps the models of a library that is being built, so that no later run builds them again."""

import fcntl
import os
import tempfile
from contextlib import ExitStack, suppress
from typing import BinaryIO

from .._errors import ScelineError
from .._types import StrPath
from ..model.stored import is_model_file, read_range, stored_models


class Journal:
    """Finished models by their `source`: those of the library as it stands, and new ones in `<library>.partial`.

    Each is appended there as it comes. The file is itself a library, but for a last model that was cut off.
    """

    def __init__(self, library: StrPath) -> None:
        self._places: dict[str, tuple[str, int, int]] = {}  # the file, the start and the size
        self._stack, self._path = ExitStack(), os.path.realpath(library) + ".partial"
        if os.path.exists(library) and not os.path.isfile(library):  # a pipe or a device has no place beside it
            self._path = os.path.join(
                self._stack.enter_context(tempfile.TemporaryDirectory(prefix="sceline-")), "models"
            )
        self._stream = self._stack.enter_context(open(self._path, "ab"))  # noqa: SIM115
        try:
            self._claim(os.fspath(library))
        except BaseException:
            self._stack.close()
            raise

    def _claim(self, library: str) -> None:
        try:
            fcntl.flock(self._stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ScelineError(f"another run is building {library}") from None
        except OSError:
            pass  # some network file systems have no locks
        if not b"sceline model".startswith(read_range(self._path, 0, len(b"sceline model"))):
            raise ScelineError(f"{self._path} is in the way: it is not a part of a library")
        self._take_in(library)
        self._size = self._take_in(self._path)
        self._stream.truncate(self._size)

    def _take_in(self, path: str) -> int:
        """Note the models of a file up to the first that is damaged, and say where that starts."""
        good = 0
        with suppress(ScelineError):
            for stored in stored_models(path) if is_model_file(path) else []:
                stored.body()
                self._places[str(stored.about.get("source"))] = path, stored.start, stored.stop - stored.start
                good = stored.stop
        return good

    def __contains__(self, source: str) -> bool:
        return source in self._places

    def add(self, source: str, model_file: bytes) -> None:
        """Keep a new model."""
        try:
            self._stream.write(model_file)
            self._stream.flush()
        except OSError as error:
            error.filename = self._path
            raise
        self._places[source] = self._path, self._size, len(model_file)
        self._size += len(model_file)

    def copy(self, source: str, stream: BinaryIO) -> None:
        """Write one of the models."""
        stream.write(read_range(*self._places[source]))

    def close(self, is_done: bool) -> None:
        """`is_done` says that the library has been written, so that the journal can go."""
        with suppress(OSError), self._stack:  # a full disk has been reported
            if is_done or not self._size:
                os.unlink(self._path)
