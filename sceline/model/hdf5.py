"""The HDF5 inside a model file. Only writing a model, and reading one of format 1, need the library."""

import io
import struct
from typing import Any

import h5py
import numpy as np

# By a dataset's name: its type as NumPy writes it, its shape, and the offset of its bytes in the image. The offset is
# None if they are not stored in one piece. Each entry is a list, as it goes into the JSON of the table of contents.
Listing = dict[str, Any]

# An attribute of this name only reserves room, which `read_only` turns into a message that HDF5 does not know.
_PLACEHOLDER = "placeholder for read_only"
# From the HDF5 file format. An attribute is one message in an object's header, and a message starts with its type.
_MESSAGE_BYTES_BEFORE_NAME = 16  # the header of the message, and that of the attribute
_MESSAGE_FLAGS_OFFSET = 4
_UNKNOWN_MESSAGE_TYPE = 0x7FFF
_FAIL_IF_UNKNOWN_AND_WRITING = 0x08  # one of the flags
# Two fields of a superblock of version 0, which is the start of the image.
_BASE_ADDRESS_OFFSET = 24
_END_ADDRESS_OFFSET = 40


def make_image(arrays: dict[str, Any], version: int) -> bytes:
    """The bytes of an HDF5 file with these datasets, each an array or bytes. `version` is that of our own format."""
    image = io.BytesIO()
    with h5py.File(image, "w", libver="earliest") as root:
        root.attrs["format_version"] = version
        root.attrs[_PLACEHOLDER] = 0
        for name, array in arrays.items():
            values = np.frombuffer(array, np.uint8) if isinstance(array, bytes) else np.asarray(array)
            root.create_dataset(name, data=values, track_times=False)
    return image.getvalue()


def read_only(image: bytes, start: int) -> bytes:
    """Patch a result of `make_image`, to lie at byte `start` of a file, so that HDF5 refuses to open it for writing.

    HDF5 truncates a file that it opens for writing to the end of its own data, which would lose the rest of a library.
    """
    guarded = bytearray(image)
    message = image.index(_PLACEHOLDER.encode()) - _MESSAGE_BYTES_BEFORE_NAME
    struct.pack_into("<H", guarded, message, _UNKNOWN_MESSAGE_TYPE)
    struct.pack_into("B", guarded, message + _MESSAGE_FLAGS_OFFSET, _FAIL_IF_UNKNOWN_AND_WRITING)
    # With addresses that do not fit its place, HDF5 would rewrite the superblock before it fails.
    struct.pack_into("<Q", guarded, _BASE_ADDRESS_OFFSET, start)
    struct.pack_into("<Q", guarded, _END_ADDRESS_OFFSET, start + len(image))
    return bytes(guarded)


def list_datasets(image: bytes) -> Listing:
    """List the datasets of an HDF5 image. It leaves out links, which could reach bytes that no checksum covers."""
    listing: Listing = {}

    def add(name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset):
            is_plain = not (node.external or node.is_virtual or node.chunks) and node.shape
            if not is_plain:
                start = None
            elif node.size == 0:
                start = 0
            else:
                start = node.id.get_offset()
            listing[name] = [node.dtype.str, list(node.shape or ()), start]

    with h5py.File(io.BytesIO(image), "r") as root:
        root.visititems(add)
    return listing
