"""NumPy's arrays, by the type of their items. `_types.py` has those of arrays that may not be NumPy's."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ._frozen import Frozen

Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Ints = NDArray[np.int32]
Offsets = NDArray[np.int64]
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]


def joined[Batch: Frozen](batches: Sequence[Batch]) -> Batch:
    """Several records of one class, whose fields are arrays, as one that has each field's arrays end to end."""
    fields = {name: np.concatenate([getattr(batch, name) for batch in batches]) for name in batches[0].field_names}
    return type(batches[0])(**fields)
