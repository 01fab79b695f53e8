"""Prepares sequences for the pair HMM: where they take gaps readily, and which bases of an RNA pair."""

from collections.abc import Sequence

import numpy as np

from ..._ndarrays import Bytes, Doubles, Floats, Offsets
from ...model.alphabet import AMINO, Alphabet
from ._pair_hmm import Side
from .folding import LONGEST_FOLDED, pairing_shares
from .likeness import lengths_of

# By AMINO.residues: Kyte and Doolittle's hydropathy; and Pace and Scholtz's cost in a helix, but less for proline.
_HYDROPATHY = (
    1.8, 2.5, -3.5, -3.5, 2.8, -0.4, -3.2, 4.5, -3.9, 3.8, 1.9, -3.5, -1.6, -3.5, -4.5, -0.8, -0.7, 4.2, -0.9, -1.3,
)  # fmt: skip
_HELIX_COST = (
    0, 0.68, 0.69, 0.4, 0.54, 1, 0.61, 0.41, 0.26, 0.21, 0.24, 0.65, 1.3, 0.39, 0.21, 0.5, 0.66, 0.61, 0.49, 0.53,
)  # fmt: skip
# Gaps open in loops, which are polar and break helices. These weigh the two scales, in nats, and the residues around.
_BY_HYDROPATHY, _BY_HELIX_COST = -0.11, 0.75
_AROUND_A_GAP = {-1: 1 / 6, 0: 1 / 3, 1: 1 / 3, 2: 1 / 6}
# Nothing tells where a gap lies in a run of N, so it is kept to the run's ends.
_OPENNESS_WHERE_UNKNOWN = 1e-4
_PAIRING_WEIGHT = 0.8


def offsets_of(sequences: Sequence[Bytes]) -> Offsets:
    """Where each starts if they are laid end to end, and then their total length."""
    return np.append(0, np.cumsum(lengths_of(sequences)))


def shares_of(codes: Bytes, alphabet: Alphabet) -> Floats:
    """(residues, kinds): a sequence as a profile. An ambiguous letter is the background."""
    table = np.vstack([np.eye(alphabet.gap), alphabet.background]).astype(np.float32)
    shares: Floats = table[np.minimum(codes, alphabet.gap)]
    return shares


def side_of(sequences: Sequence[Bytes], alphabet: Alphabet, folded: bool = False) -> Side:
    """Plain sequences, none of them empty. If `folded`, the matches of an RNA will favour bases that pair alike."""
    codes, offsets = np.concatenate(sequences), offsets_of(sequences)
    looseness = None if alphabet.is_nucleic else np.append(_looseness(), 0)[np.minimum(codes, alphabet.gap)]
    is_foldable = alphabet.name == "rna" and np.diff(offsets).max() <= LONGEST_FOLDED
    context = _pairing_context(sequences) if folded and is_foldable else None
    return Side(codes, offsets, _openness(codes, offsets, looseness, alphabet), None, context)


def with_profiles(side: Side, shares: Floats, alphabet: Alphabet) -> Side:
    """The same sequences, with each residue replaced by these shares."""
    codes, offsets = np.asarray(side.codes), np.asarray(side.offsets)
    looseness = None if alphabet.is_nucleic else np.einsum("pa,a->p", shares, _looseness())
    context = None if side.context is None else np.asarray(side.context)
    return Side(codes, offsets, _openness(codes, offsets, looseness, alphabet), shares, context)


def _looseness() -> Doubles:
    """Per amino acid, in nats, with a mean of 0."""
    nats = _BY_HYDROPATHY * np.array(_HYDROPATHY) + _BY_HELIX_COST * np.array(_HELIX_COST)
    centred: Doubles = nats - nats @ np.asarray(AMINO.background)
    return centred


def _openness(codes: Bytes, offsets: Offsets, looseness: Doubles | None, alphabet: Alphabet) -> Floats:
    openness = np.ones(len(codes), np.float32)
    first, last = offsets[:-1], offsets[1:] - 1
    if looseness is not None:
        places, bounds = np.arange(len(codes)), [np.repeat(ends, np.diff(offsets)) for ends in (first, last)]
        nats = sum(weight * looseness[(places + step).clip(*bounds)] for step, weight in _AROUND_A_GAP.items())
        openness[:] = np.exp(nats)
    is_unknown = codes >= alphabet.gap
    openness[:-1][is_unknown[:-1] & is_unknown[1:]] = _OPENNESS_WHERE_UNKNOWN
    openness[last] = 1
    return openness


def _pairing_context(sequences: Sequence[Bytes]) -> Floats:
    """The traits have a mean of 0, so that unrelated bases keep even odds. The fourth is not needed."""
    shares = np.vstack([pairing_shares(codes) for codes in sequences])
    traits = np.sqrt(_PAIRING_WEIGHT) * (shares - shares.mean(axis=0))
    return np.pad(traits, ((0, 0), (0, 1))).astype(np.float32)
