"""Holds what is needed again later: in memory while it is small, and then in a temporary file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .._errors import ScelineError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO, Any

_BYTES_IN_MEMORY = 64 << 20


class Spool:
    """A list that moves to a temporary file once it is large. The file has no name, so nothing else can change it."""

    def __init__(self, what: str = "the alignment", remedy: str = "write A2M", room: int | None = None) -> None:
        """`room` is the bytes to keep in memory. The words are for the error that a full folder gives."""
        self._what, self._remedy, self._room = what, remedy, _BYTES_IN_MEMORY if room is None else room
        self._items: list[Any] = []
        self._places: list[int] = []
        self._size = self._end = 0
        self._file: IO[bytes] | None = None

    def __len__(self) -> int:
        return len(self._items) + len(self._places)

    def append(self, item: Any, size: int) -> None:
        """Add an item that takes about `size` bytes of memory."""
        self._size += size
        if self._size <= self._room:
            self._items.append(item)
            return
        import pickle
        import tempfile

        with self._naming_the_folder():
            self._file = self._file or tempfile.TemporaryFile(prefix="sceline-")  # noqa: SIM115
            self._places.append(self._file.seek(self._end))
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
            self._end = self._file.tell()

    def __getitem__(self, number: int) -> Any:
        if number < len(self._items):
            return self._items[number]
        import pickle

        assert self._file
        with self._naming_the_folder():
            self._file.seek(self._places[number - len(self._items)])
            return pickle.load(self._file)

    def close(self) -> None:
        """Delete the temporary file, if there is one."""
        if self._file:
            with suppress(OSError):  # a full disk has been reported
                self._file.close()

    @contextmanager
    def _naming_the_folder(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"the temporary folder cannot hold {self._what} ({error.strerror})"
            raise ScelineError(f"{cause}: set TMPDIR to another, or {self._remedy}") from None
