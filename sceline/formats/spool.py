"""Holds what is needed again later: in memory while it is small, and then in a temporary file."""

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
        """Keep up to `room` bytes in memory.

        If the temporary folder is full, the error says that it cannot hold `what`, and suggests the `remedy`.
        """
        self._what = what
        self._remedy = remedy
        self._max_memory_bytes = _BYTES_IN_MEMORY if room is None else room
        self._total_bytes = 0
        self._in_memory: list[Any] = []  # the first items
        self._file: IO[bytes] | None = None  # the others, pickled
        self._file_offsets: list[int] = []
        self._file_size = 0

    def __len__(self) -> int:
        return len(self._in_memory) + len(self._file_offsets)

    def __iter__(self) -> Iterator[Any]:
        """The items in order. Several iterators may be in use at once."""
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: int) -> Any:
        if index < len(self._in_memory):
            return self._in_memory[index]
        import pickle

        assert self._file
        with self._explaining_os_errors():
            self._file.seek(self._file_offsets[index - len(self._in_memory)])
            return pickle.load(self._file)

    def append(self, item: Any, size: int) -> None:
        """Add an item that takes about `size` bytes of memory."""
        self._total_bytes += size
        if self._total_bytes <= self._max_memory_bytes:
            self._in_memory.append(item)
            return
        import pickle
        import tempfile

        with self._explaining_os_errors():
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="sceline-")  # noqa: SIM115
            self._file.seek(self._file_size)
            self._file_offsets.append(self._file_size)
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
            self._file_size = self._file.tell()

    def close(self) -> None:
        """Delete the temporary file, if there is one."""
        if self._file:
            with suppress(OSError):  # a full disk has already been reported
                self._file.close()

    @contextmanager
    def _explaining_os_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"the temporary folder cannot hold {self._what} ({error.strerror})"
            raise ScelineError(f"{cause}: set TMPDIR to another, or {self._remedy}") from None
