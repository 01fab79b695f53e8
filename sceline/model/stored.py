"""The models of a file, one after another. Each can be listed, or passed over, without being loaded."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from itertools import count

from .._errors import DamagedModelError, ScelineError
from .._frozen import Frozen
from .family import FamilyModel
from .file import about_model, parse_model
from .file_header import HEADER_BYTES, Header, has_table_of_contents, parse_header
from .magic import MODEL_MAGIC

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._types import StrPath

_USUAL_CONTENTS_BYTES = 4096  # most tables of contents are shorter, and so take one small read
_ABOUT_TYPES = {"name": str, "accession": str, "description": str, "alphabet": str, "columns": int}


class StoredModel(Frozen, eq=False):
    """One model of a file, whose body is not yet read or verified. envelope.py describes the header and the body."""

    label: str  # names the model in errors
    start: int  # the offset of its header in the file
    header: Header
    read: Callable[[int], bytes]  # gives so many bytes from the start of its body

    @cached_property
    def about(self) -> dict[str, Any]:
        """Name, accession, description, alphabet and number of columns, read without loading the arrays.

        Any `remarks` of `write_model` are there too. The model is loaded only if its table of contents is missing, as
        in format 1, or cannot be used.
        """
        first_bytes = self.read(min(_USUAL_CONTENTS_BYTES, self.header.size))
        if has_table_of_contents(first_bytes):
            with suppress(ValueError, AttributeError, RecursionError):
                text = first_bytes if b"\n" in first_bytes else self.body()
                contents = json.loads(text.partition(b"\n")[0])
                if all(isinstance(contents.get(key), expected) for key, expected in _ABOUT_TYPES.items()):
                    return {key: value for key, value in contents.items() if key != "datasets"}
        return about_model(self.load())

    @property
    def stop(self) -> int:
        """The offset in the file at which the model ends, and the next one starts."""
        return self.start + HEADER_BYTES + self.header.size

    def body(self) -> bytes:
        """Read the bytes that follow the header, and verify their size and checksum."""
        body = self.read(self.header.size)
        with _errors_labelled(self.label):
            self.header.check(body)
        return body

    def load(self) -> FamilyModel:
        """Read the model just as it is stored. opening/any_model.py adds the terms that are not stored."""
        body = self.body()
        with _errors_labelled(self.label):
            return parse_model(body, self.header.version)


def is_model_file(path: StrPath) -> bool:
    """Whether the path is a regular file that starts as an uncompressed model file does."""
    return os.path.isfile(path) and read_range(path, 0, len(MODEL_MAGIC)) == MODEL_MAGIC


def read_range(path: StrPath, start: int, size: int) -> bytes:
    """Read `size` bytes of a regular file from the offset `start`, or as many as it has."""
    with open(path, "rb") as stream:
        stream.seek(start)
        return stream.read(min(size, os.fstat(stream.fileno()).st_size))


def stored_models(path: StrPath) -> Iterator[StoredModel]:
    """Yield the models of a regular, uncompressed file. Only their headers are read."""
    file_size = os.path.getsize(path)
    start = 0
    for number in count(1):
        label, header = _label_and_header(read_range(path, start, HEADER_BYTES), os.fspath(path), number)
        stored = StoredModel(label, start, header, read=partial(read_range, path, start + HEADER_BYTES))
        if stored.stop > file_size:
            stored.body()  # raises, and says how much is missing
        yield stored
        start = stored.stop
        if start == file_size:
            return


def streamed_models(stream: Any, file_label: str) -> Iterator[StoredModel]:
    """Yield the models of a stream that cannot seek. Each one's body is read into memory and verified at once."""
    start = 0
    for number in count(1):
        header_bytes = stream.read(HEADER_BYTES)
        if not header_bytes and number > 1:
            return
        label, header = _label_and_header(header_bytes, file_label, number)
        stored = StoredModel(label, start, header, read=partial(_first_bytes, stream.read(header.size)))
        stored.body()  # raises if it is damaged
        yield stored
        start = stored.stop


def _first_bytes(data: bytes, size: int) -> bytes:
    return data[:size]


def _label_and_header(header_bytes: bytes, file_label: str, number: int) -> tuple[str, Header]:
    """How errors name a file's model of this number, counted from 1; and its parsed header."""
    if number > 1 and not header_bytes.startswith(MODEL_MAGIC):
        raise DamagedModelError(
            f"{file_label}: the model file is damaged: what follows model {number - 1} is not a model"
        )
    label = f"{file_label}, model {number}" if number > 1 else file_label
    with _errors_labelled(label):
        return label, parse_header(header_bytes)


@contextmanager
def _errors_labelled(label: str) -> Iterator[None]:
    """Put the label before the message of any ScelineError from the block."""
    try:
        yield
    except ScelineError as error:
        raise type(error)(f"{label}: {error}") from None
