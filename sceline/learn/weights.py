"""Row weights that discount close relatives."""

import numpy as np

from .._arrays import Bytes, Doubles, Floats

_ROWS_PER_BLOCK = 1000


def one_hot(letters: Bytes, residues: int) -> Floats:
    """(rows, columns * residues). A gap or an ambiguous letter is all zeros."""
    return np.eye(residues + 1, residues, dtype=np.float32)[letters].reshape(len(letters), -1)


def neighbour_weights(letters: Bytes, residues: int, identity: float = 0.8) -> Doubles:
    """One over the number of rows that share at least this fraction of a row's residues."""
    features = one_hot(letters, residues)
    needed = identity * features.sum(axis=1)
    neighbours = [
        (features[first : first + _ROWS_PER_BLOCK] @ features.T >= needed[first : first + _ROWS_PER_BLOCK, None]).sum(
            axis=1
        )
        for first in range(0, len(features), _ROWS_PER_BLOCK)
    ]
    weights: Doubles = 1 / np.concatenate(neighbours)
    return weights
