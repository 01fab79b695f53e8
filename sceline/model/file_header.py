"""What surrounds the datasets of one model: a header with a checksum, and a table of contents.

A stored model is the header, of HEADER_BYTES, and then the *body*: the table of contents as a line of JSON, padding,
and the HDF5 *image*, which is the bytes of an HDF5 file. All before the image fills HDF5's user block. So damage is
found before anything is parsed, and a model is read without h5py.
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

FORMAT_VERSION = 3
MAX_FILE_BYTES = 8 << 30
HEADER_BYTES = 512
_HDF5_MAGIC = b"\x89HDF"


class Header(Frozen):
    """The start of a model: its format, and the size and digest of the body that follows."""

    version: int
    size: int  # in bytes
    digest: str  # SHA-256, in hexadecimal

    def check(self, body: bytes) -> None:
        """Refuse a body that is too short, or whose checksum is not the header's."""
        if len(body) < self.size:
            raise DamagedModelError(f"the model file is truncated: {self.size - len(body)} bytes are missing")
        if _digest(body) != self.digest:
            raise DamagedModelError("the model file is damaged: its checksum does not match")


def parse_header(start: bytes) -> Header:
    """Parse the first HEADER_BYTES of a model."""
    if not start:
        raise ScelineError("the model file is empty")
    if not start.startswith(MODEL_MAGIC):
        raise ScelineError(
            "not a sceline model file, a HMMER profile or a covariance model: `sceline build` makes a model"
        )
    lines = start[len(MODEL_MAGIC) :].rstrip(b"\0").decode("latin-1").split("\n")
    # Take the values leniently, and then check that the lines are just what those values would be written as.
    format_line, size_line, digest_line, *_ = [*lines, "", ""]
    version = _number_or_zero(_value_in(format_line))
    size = _number_or_zero(_value_in(size_line))
    digest = _value_in(digest_line)
    if format_line.startswith("format ") and version > FORMAT_VERSION:
        raise ScelineError(
            f"the model has format {version}, and this sceline reads up to {FORMAT_VERSION}: install a newer sceline"
        )
    header = Header(version, size, digest)
    if lines != _header_text(header).split("\n") or version == 0:
        raise DamagedModelError("the model file is damaged or truncated: its header is unreadable")
    if size > MAX_FILE_BYTES:
        raise ScelineError(f"the model file claims {size} bytes, past the limit of {MAX_FILE_BYTES}")
    return header


def _value_in(line: str) -> str:
    """What follows the label in a line of the header."""
    return line.partition(" ")[2]


def _number_or_zero(text: str) -> int:
    return int(text) if text.isascii() and text.isdigit() else 0


def _header_text(header: Header) -> str:
    return f"format {header.version}\nbytes {header.size}\nsha256 {header.digest}\n"


def pack_model(image: bytes, about: dict[str, Any], version: int) -> bytes:
    """The bytes of a whole model file: a header, a table of contents, and this HDF5 image.

    `about` goes into the table of contents, so that the model can be listed without being loaded.
    """
    from .hdf5 import list_datasets, read_only

    contents = json.dumps(about | {"datasets": list_datasets(image)}, separators=(",", ":")).encode() + b"\n"
    image_start = _image_start(len(contents))
    body = contents.ljust(image_start, b"\0") + read_only(image, HEADER_BYTES + image_start)
    header = Header(version, len(body), _digest(body))
    return (MODEL_MAGIC + _header_text(header).encode()).ljust(HEADER_BYTES, b"\0") + body


def has_table_of_contents(body: bytes) -> bool:
    """Whether the body starts with a table of contents. That of format 1 starts with the HDF5 image."""
    return not body.startswith(_HDF5_MAGIC)


def unpack_body(body: bytes) -> tuple[dict[str, Any], memoryview]:
    """The listing of a body's datasets, as `hdf5.list_datasets` gives it, and its HDF5 image."""
    if not has_table_of_contents(body):
        from .hdf5 import list_datasets

        return list_datasets(body), memoryview(body)
    contents_size = body.index(b"\n") + 1
    contents = json.loads(body[:contents_size])
    return contents["datasets"], memoryview(body)[_image_start(contents_size) :]


def _digest(body: bytes) -> str:
    return hashlib.sha256(body).hexdigest()


def _image_start(contents_size: int) -> int:
    """The offset of the HDF5 image in the body. In the file it must be a power of two, or HDF5 misses it."""
    bytes_before = HEADER_BYTES + contents_size
    next_power_of_two = 1 << (bytes_before - 1).bit_length()
    return next_power_of_two - HEADER_BYTES
