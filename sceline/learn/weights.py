"""Identity between rows, and weights that discount close relatives."""

import numpy as np

from .._ndarrays import Bytes, Doubles, Floats

_RELATIVE = 0.8  # identity
_PROBED_ROWS = 400
_FEATURES_AT_ONCE = 5_000_000


def one_hot(letters: Bytes, residues: int) -> Floats:
    """(rows, columns * residues). A gap or an ambiguous letter is all zeros."""
    return np.eye(residues + 1, residues, dtype=np.float32)[letters].reshape(len(letters), -1)


def identities(some: Bytes, others: Bytes, residues: int) -> Floats:
    """(some, others): the residues that two rows share, as a fraction of the shorter row."""
    features, step = one_hot(some, residues), _FEATURES_AT_ONCE // (some.shape[1] * residues) + 1
    blocks = [features @ one_hot(others[first : first + step], residues).T for first in range(0, len(others), step)]
    lengths = [(rows < residues).sum(axis=1, dtype=np.float32).clip(1) for rows in (some, others)]
    shared: Floats = np.hstack(blocks) / np.minimum.outer(*lengths)
    return shared


def row_weights(letters: Bytes, residues: int) -> Doubles:
    """The Henikoffs' position-based weights, scaled to add up to the number of groups of close relatives."""
    weights: Doubles = np.zeros(len(letters))
    for column in letters.T:
        counts = np.bincount(column, minlength=residues + 1)[:residues]
        weights += np.append(1 / (counts * np.count_nonzero(counts)).clip(1), 0)[column]
    weights /= (letters < residues).sum(axis=1).clip(1)
    weights += 1e-9  # for a row of ambiguous letters
    probes = letters[:: len(letters) // _PROBED_ROWS + 1]
    relatives = (identities(probes, letters, residues) >= _RELATIVE).sum(axis=1).clip(1)
    weights *= np.mean(1 / relatives) / weights.mean()
    return weights


def neighbour_weights(letters: Bytes, q: int) -> Doubles:
    """DCA's weights: one over the number of rows that are close relatives. The gap counts as a letter."""
    step = _FEATURES_AT_ONCE // max(len(letters), letters.shape[1] * q) + 1
    parts = (identities(letters[first : first + step], letters, q) for first in range(0, len(letters), step))
    weights: Doubles = 1 / np.concatenate([(part >= _RELATIVE).sum(axis=1) for part in parts])
    return weights
