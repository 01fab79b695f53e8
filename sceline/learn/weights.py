"""Identity between rows, and weights that discount close relatives."""

import numpy as np

from .._ndarrays import Bytes, Doubles, Floats

_CLOSE_IDENTITY = 0.8  # from which two rows are close relatives
_MAX_SAMPLED_ROWS = 400  # for estimating the number of groups of close relatives
_VALUES_AT_ONCE = 5_000_000  # in a temporary table
_MIN_ROW_WEIGHT = 1e-9  # for a row of only ambiguous letters


def one_hot(letters: Bytes, residues: int) -> Floats:
    """(rows, columns * residues): a 1 for the residue in each column. A gap or an ambiguous letter is all zeros."""
    return np.eye(residues + 1, residues, dtype=np.float32)[letters].reshape(len(letters), -1)


def identities(some: Bytes, others: Bytes, residues: int) -> Floats:
    """(some, others): the residues that two rows share, as a fraction of the shorter row."""
    features = one_hot(some, residues)
    step = _VALUES_AT_ONCE // (some.shape[1] * residues) + 1
    shared = [features @ one_hot(others[first : first + step], residues).T for first in range(0, len(others), step)]
    lengths = [(rows < residues).sum(axis=1, dtype=np.float32).clip(1) for rows in (some, others)]
    fractions: Floats = np.hstack(shared) / np.minimum.outer(*lengths)
    return fractions


def row_weights(letters: Bytes, residues: int) -> Doubles:
    """The Henikoffs' position-based weights, scaled to add up to the number of groups of close relatives."""
    weights: Doubles = np.zeros(len(letters))
    for column in letters.T:
        counts = np.bincount(column, minlength=residues + 1)[:residues]
        weight_by_residue = 1 / (counts * np.count_nonzero(counts)).clip(1)
        weights += np.append(weight_by_residue, 0)[column]  # a gap adds nothing
    weights /= (letters < residues).sum(axis=1).clip(1)
    weights += _MIN_ROW_WEIGHT

    # A row with n close relatives, itself included, is 1/n of a group.
    sample = letters[:: len(letters) // _MAX_SAMPLED_ROWS + 1]
    relatives = (identities(sample, letters, residues) >= _CLOSE_IDENTITY).sum(axis=1).clip(1)
    weights *= np.mean(1 / relatives) / weights.mean()
    return weights


def neighbour_weights(letters: Bytes, q: int) -> Doubles:
    """The row weights of DCA: one over the number of close relatives. The gap counts as one of the q letters."""
    step = _VALUES_AT_ONCE // max(len(letters), letters.shape[1] * q) + 1
    relatives = []
    for first in range(0, len(letters), step):
        is_close = identities(letters[first : first + step], letters, q) >= _CLOSE_IDENTITY
        relatives.append(is_close.sum(axis=1))
    weights: Doubles = 1 / np.concatenate(relatives)
    return weights
