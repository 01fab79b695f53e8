"""The HDF5 inside a model file. Only writing a model, and reading one of format 1, need the library."""

import io
from typing import Any

import h5py
import numpy as np

# By its name, a dataset's type as NumPy writes it, its shape, and where its bytes start: None if they are not in a row.
Listing = dict[str, Any]


def image_of(arrays: dict[str, Any], version: int) -> bytes:
    """An HDF5 file of these datasets."""
    image = io.BytesIO()
    with h5py.File(image, "w") as root:
        root.attrs["format_version"] = version
        for name, array in arrays.items():
            values = np.frombuffer(array, np.uint8) if isinstance(array, bytes) else np.asarray(array)
            root.create_dataset(name, data=values, track_times=False)
    return image.getvalue()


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
