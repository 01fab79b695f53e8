"""What surrounds the datasets of one model: a header with a checksum, and a table of contents.

Together they fill HDF5's user block. So damage is found before anything is parsed, and a model is read without h5py.
"""

from __future__ import annotations

import hashlib
import json

from .._errors import DamagedModelError, ScelineError
from .._frozen import Frozen
from .magic import MODEL_MAGIC

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FORMAT_VERSION = 2
MAX_FILE_BYTES = 8 << 30
HEADER_BYTES = 512
_HDF5_MAGIC = b"\x89HDF"


class Header(Frozen):
    """The start of a model: its format, and the size and digest of the body that follows."""

    version: int
    size: int
    digest: str

    def check(self, body: bytes) -> None:
        """Refuse a body that is not the one that was written."""
        if len(body) < self.size:
            raise DamagedModelError(f"the model file is truncated: {self.size - len(body)} bytes are missing")
        if _digest(body) != self.digest:
            raise DamagedModelError("the model file is damaged: its checksum does not match")


def header_in(start: bytes) -> Header:
    """Parse the first HEADER_BYTES of a model."""
    if not start:
        raise ScelineError("the model file is empty")
    if not start.startswith(MODEL_MAGIC):
        raise ScelineError("not a sceline model file or a HMMER profile: `sceline build` makes a model")
    lines = start[len(MODEL_MAGIC) :].rstrip(b"\0").decode("latin-1").split("\n")
    labels, _, values = zip(*(line.partition(" ") for line in [*lines, "", ""]), strict=True)
    version, size = (int(value) if value.isascii() and value.isdigit() else 0 for value in values[:2])
    if labels[0] == "format" and version > FORMAT_VERSION:
        raise ScelineError(
            f"the model has format {version}, and this sceline reads up to {FORMAT_VERSION}: install a newer sceline"
        )
    if lines != [f"format {version}", f"bytes {size}", f"sha256 {values[2]}", ""] or not version:
        raise DamagedModelError("the model file is damaged or truncated: its header is unreadable")
    if size > MAX_FILE_BYTES:
        raise ScelineError(f"the model file claims {size} bytes, past the limit of {MAX_FILE_BYTES}")
    return Header(version, size, values[2])


def sealed(image: bytes, about: dict[str, Any]) -> bytes:
    """A model file of an HDF5 image. `about` is what a library lists of the model."""
    from .hdf5 import listing_of, read_only

    contents = json.dumps(about | {"datasets": listing_of(image)}, separators=(",", ":")).encode() + b"\n"
    start = _image_start(len(contents))
    body = contents.ljust(start, b"\0") + read_only(image, HEADER_BYTES + start)
    lines = f"format {FORMAT_VERSION}\nbytes {len(body)}\nsha256 {_digest(body)}\n"
    return (MODEL_MAGIC + lines.encode()).ljust(HEADER_BYTES, b"\0") + body


def has_contents(body: bytes) -> bool:
    """Whether the body starts with a table of contents, as all but format 1 do."""
    return not body.startswith(_HDF5_MAGIC)


def unsealed(body: bytes) -> tuple[dict[str, Any], memoryview]:
    """The listing of the datasets, as `hdf5.listing_of` gives it, and the HDF5 image."""
    if not has_contents(body):
        from .hdf5 import listing_of

        return listing_of(body), memoryview(body)
    size = body.index(b"\n") + 1
    return json.loads(body[:size])["datasets"], memoryview(body)[_image_start(size) :]


def _digest(body: bytes) -> str:
    return hashlib.sha256(body).hexdigest()


def _image_start(contents_size: int) -> int:
    """In the body. HDF5 looks for its data only at powers of two."""
    return (1 << (HEADER_BYTES + contents_size - 1).bit_length()) - HEADER_BYTES
