"""The HDF5 inside a model file. Only writing a model, and reading one of format 1, need the library."""

import io
import struct
from typing import Any

import h5py
import numpy as np

# By its name, a dataset's type as NumPy writes it, its shape, and where its bytes start: None if they are not in a row.
Listing = dict[str, Any]

# An attribute of this name only reserves room, which `read_only` turns into a message that HDF5 does not know.
_PLACEHOLDER = "placeholder for read_only"
_MESSAGE_START = 16  # bytes before an attribute's name: the header of its message, and its own
_UNKNOWN_TYPE, _FAIL_IF_UNKNOWN_AND_WRITING = 0x7FFF, 0x08
_BASE_ADDRESS, _END_ADDRESS = 24, 40  # their places in a superblock of version 0


def image_of(arrays: dict[str, Any], version: int) -> bytes:
    """An HDF5 file of these datasets."""
    image = io.BytesIO()
    with h5py.File(image, "w", libver="earliest") as root:
        root.attrs["format_version"] = version
        root.attrs[_PLACEHOLDER] = 0
        for name, array in arrays.items():
            values = np.frombuffer(array, np.uint8) if isinstance(array, bytes) else np.asarray(array)
            root.create_dataset(name, data=values, track_times=False)
    return image.getvalue()


def read_only(image: bytes, start: int) -> bytes:
    """One of `image_of`, for that place in a file, which HDF5 opens for reading but refuses to open for writing.

    HDF5 cuts a file that it may write back to the end of its own data, and that would lose the rest of a library.
    """
    guarded = bytearray(image)
    message = image.index(_PLACEHOLDER.encode()) - _MESSAGE_START
    struct.pack_into("<H", guarded, message, _UNKNOWN_TYPE)
    struct.pack_into("B", guarded, message + 4, _FAIL_IF_UNKNOWN_AND_WRITING)
    # With addresses that do not fit its place, HDF5 would rewrite the superblock before it fails.
    struct.pack_into("<Q", guarded, _BASE_ADDRESS, start)
    struct.pack_into("<Q", guarded, _END_ADDRESS, start + len(image))
    return bytes(guarded)


def listing_of(image: bytes) -> Listing:
    """The datasets of an HDF5 file. It leaves out links, which could reach bytes that no checksum covers."""
    listing: Listing = {}

    def add(name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset):
            is_plain = not (node.external or node.is_virtual or node.chunks) and node.shape
            start = (node.id.get_offset() if node.size else 0) if is_plain else None
            listing[name] = [node.dtype.str, list(node.shape or ()), start]

    with h5py.File(io.BytesIO(image), "r") as root:
        root.visititems(add)
    return listing
