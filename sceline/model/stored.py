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
from .envelope import HEADER_BYTES, Header, has_contents, header_in
from .family import FamilyModel
from .file import about_model, parse_model
from .magic import MODEL_MAGIC

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._types import StrPath

_USUAL_CONTENTS = 4096  # bytes, at most
_LISTED = {"name": str, "accession": str, "description": str, "alphabet": str, "columns": int}


class StoredModel(Frozen, eq=False):
    """One model of a file, whose body is not yet read or verified."""

    label: str  # for errors
    start: int  # of its header in the file
    header: Header
    read: Callable[[int], bytes]  # gives so many bytes from the start of its body

    @cached_property
    def about(self) -> dict[str, Any]:
        """What `about_model` and the writer's remarks said of it."""
        if has_contents(start := self.read(min(_USUAL_CONTENTS, self.header.size))):
            with suppress(ValueError, AttributeError, RecursionError):
                contents = json.loads((start if b"\n" in start else self.body()).partition(b"\n")[0])
                if all(isinstance(contents.get(key), kind) for key, kind in _LISTED.items()):
                    return {key: value for key, value in contents.items() if key != "datasets"}
        return about_model(self.load())

    @property
    def stop(self) -> int:
        """Where it ends in the file."""
        return self.start + HEADER_BYTES + self.header.size

    def body(self) -> bytes:
        """The verified bytes that follow its header."""
        body = self.read(self.header.size)
        with _naming(self.label):
            self.header.check(body)
        return body

    def load(self) -> FamilyModel:
        """The model as it is stored. `opening.any_model` also migrates an old one."""
        body = self.body()
        with _naming(self.label):
            return parse_model(body, self.header.version)


def is_model_file(path: StrPath) -> bool:
    """Whether the path is a regular file that starts as an uncompressed model file does."""
    return os.path.isfile(path) and read_range(path, 0, len(MODEL_MAGIC)) == MODEL_MAGIC


def read_range(path: StrPath, start: int, size: int) -> bytes:
    """So many bytes of a regular file from there on, or as many as it has."""
    with open(path, "rb") as stream:
        stream.seek(start)
        return stream.read(min(size, os.fstat(stream.fileno()).st_size))


def stored_models(path: StrPath) -> Iterator[StoredModel]:
    """Those of a regular, uncompressed file. Only their headers are read."""
    start, size = 0, os.path.getsize(path)
    for number in count(1):
        found = _with_header(read_range(path, start, HEADER_BYTES), os.fspath(path), number)
        stored = StoredModel(found[0], start, found[1], partial(read_range, path, start + HEADER_BYTES))
        if stored.stop > size:
            stored.body()  # which says how much is missing
        yield stored
        if (start := stored.stop) == size:
            return


def streamed_models(stream: Any, label: str) -> Iterator[StoredModel]:
    """Those of a stream that cannot seek."""
    start = 0
    for number in count(1):
        if not (first_bytes := stream.read(HEADER_BYTES)) and start:
            return
        name, header = _with_header(first_bytes, label, number)
        stored = StoredModel(name, start, header, partial(_first_bytes, stream.read(header.size)))
        stored.body()
        yield stored
        start = stored.stop


def read_model(path: StrPath) -> FamilyModel:
    """The first model of a regular file, as it is stored, once every header in the file has been checked."""
    first, *_ = stored_models(path)
    return first.load()


def _first_bytes(data: bytes, size: int) -> bytes:
    return data[:size]


def _with_header(first_bytes: bytes, label: str, number: int) -> tuple[str, Header]:
    if number > 1 and not first_bytes.startswith(MODEL_MAGIC):
        raise DamagedModelError(f"{label}: the model file is damaged: what follows model {number - 1} is not a model")
    label = f"{label}, model {number}" if number > 1 else label
    with _naming(label):
        return label, header_in(first_bytes)


@contextmanager
def _naming(label: str) -> Iterator[None]:
    try:
        yield
    except ScelineError as error:
        raise type(error)(f"{label}: {error}") from None
