"""Types that the whole package shares. This module does not import NumPy.

The usual `align` runs without NumPy. So the records on its path hold *buffers*: each is an `_arrays.Array` or an
ndarray, depending on who made it, and has no arithmetic. Code that computes with NumPy first passes a buffer through
`np.asarray`, which copies nothing. `_ndarrays.py` has the types of what that gives, and mypy finds a missing call.
"""

import os
from typing import TYPE_CHECKING, Union

from ._arrays import Array

if TYPE_CHECKING:
    from ._ndarrays import Bytes, Doubles, Flags, Floats, Ints, Offsets

StrPath = str | os.PathLike[str]

ByteBuffer = Union[Array, "Bytes"]
FlagBuffer = Union[Array, "Flags"]
IntBuffer = Union[Array, "Ints"]
OffsetBuffer = Union[Array, "Offsets"]
FloatBuffer = Union[Array, "Floats"]
DoubleBuffer = Union[Array, "Doubles"]
