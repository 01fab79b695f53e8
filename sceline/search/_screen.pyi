import numpy as np
from numpy.typing import NDArray

from .._arrays import Bytes, Offsets

def best_ungapped(table: NDArray[np.int8], codes: Bytes, offsets: Offsets) -> Bytes: ...
