"""Prepares sequences for the pair HMM: where they take gaps readily, and which bases of an RNA pair."""

from collections.abc import Sequence

import numpy as np

from ..._ndarrays import Bytes, Doubles, Floats, Offsets
from ...model.alphabet import AMINO, Alphabet
from ._pair_hmm import PreparedSequences
from .folding import MAX_FOLDED_BASES, pairing_shares
from .likeness import lengths_of

# By AMINO.residues: Kyte and Doolittle's hydropathy; and Pace and Scholtz's cost in a helix, but less for proline.
_HYDROPATHY = (
    1.8, 2.5, -3.5, -3.5, 2.8, -0.4, -3.2, 4.5, -3.9, 3.8, 1.9, -3.5, -1.6, -3.5, -4.5, -0.8, -0.7, 4.2, -0.9, -1.3,
)  # fmt: skip
_HELIX_COST = (
    0, 0.68, 0.69, 0.4, 0.54, 1, 0.61, 0.41, 0.26, 0.21, 0.24, 0.65, 1.3, 0.39, 0.21, 0.5, 0.66, 0.61, 0.49, 0.53,
)  # fmt: skip
# Gaps open in loops, which are polar and break helices. These turn the two scales into nats for opening a gap.
_NATS_PER_HYDROPATHY = -0.11
_NATS_PER_HELIX_COST = 0.75
# How much the residues around a gap count, by their distance from the one that it follows.
_WEIGHTS_AROUND_GAP = {-1: 1 / 6, 0: 1 / 3, 1: 1 / 3, 2: 1 / 6}
# Nothing tells where a gap lies in a run of N, so it is kept to the run's ends.
_OPEN_FACTOR_IN_AMBIGUOUS_RUN = 1e-4
_PAIRING_WEIGHT = 0.8  # of how alike two bases pair, in the odds of their match


def offsets_of(sequences: Sequence[Bytes]) -> Offsets:
    """Where each sequence starts if they are laid end to end, and then their total length."""
    return np.append(0, np.cumsum(lengths_of(sequences)))


def one_hot_profile(codes: Bytes, alphabet: Alphabet) -> Floats:
    """(residues, kinds): a sequence as a profile. An ambiguous residue has the background's shares."""
    table = np.vstack([np.eye(alphabet.gap), alphabet.background]).astype(np.float32)
    shares: Floats = table[np.minimum(codes, alphabet.gap)]
    return shares


def prepare_sequences(sequences: Sequence[Bytes], alphabet: Alphabet, fold_rna: bool = False) -> PreparedSequences:
    """Plain sequences, none of them empty, as the pair HMM takes them.

    With `fold_rna`, the matches of RNAs that are short enough to fold will favour bases that pair alike.
    """
    codes = np.concatenate(sequences)
    offsets = offsets_of(sequences)
    propensities = None
    if not alphabet.is_nucleic:
        propensities = np.append(_gap_propensities(), 0)[np.minimum(codes, alphabet.gap)]  # 0 if ambiguous
    is_foldable = alphabet.name == "rna" and np.diff(offsets).max() <= MAX_FOLDED_BASES
    context = _pairing_context(sequences) if fold_rna and is_foldable else None
    return PreparedSequences(codes, offsets, _open_factors(codes, offsets, propensities, alphabet), context=context)


def with_profiles(plain: PreparedSequences, shares: Floats, alphabet: Alphabet) -> PreparedSequences:
    """The same sequences as profiles. `shares` is (residues, kinds), and replaces the residues."""
    codes = np.asarray(plain.codes)
    offsets = np.asarray(plain.offsets)
    propensities = None if alphabet.is_nucleic else np.einsum("pa,a->p", shares, _gap_propensities())
    context = None if plain.context is None else np.asarray(plain.context)
    return PreparedSequences(codes, offsets, _open_factors(codes, offsets, propensities, alphabet), shares, context)


def _gap_propensities() -> Doubles:
    """Per amino acid, how readily a gap opens near it, in nats with a mean of 0."""
    nats = _NATS_PER_HYDROPATHY * np.array(_HYDROPATHY) + _NATS_PER_HELIX_COST * np.array(_HELIX_COST)
    centred: Doubles = nats - nats @ np.asarray(AMINO.background)
    return centred


def _open_factors(codes: Bytes, offsets: Offsets, propensities: Doubles | None, alphabet: Alphabet) -> Floats:
    """Per residue, the factor on the odds of opening a gap after it. Only proteins have `propensities`, per residue."""
    factors = np.ones(len(codes), np.float32)
    last_residues = offsets[1:] - 1
    if propensities is not None:
        residues = np.arange(len(codes))
        own_first = np.repeat(offsets[:-1], np.diff(offsets))
        own_last = np.repeat(last_residues, np.diff(offsets))
        nats = np.zeros(len(codes))
        for distance, weight in _WEIGHTS_AROUND_GAP.items():
            nats += weight * propensities[(residues + distance).clip(own_first, own_last)]
        factors[:] = np.exp(nats)
    is_ambiguous = codes >= alphabet.gap
    factors[:-1][is_ambiguous[:-1] & is_ambiguous[1:]] = _OPEN_FACTOR_IN_AMBIGUOUS_RUN
    factors[last_residues] = 1
    return factors


def _pairing_context(sequences: Sequence[Bytes]) -> Floats:
    """(bases, 4): the pair HMM's traits, from how each base pairs. The fourth trait is not needed, and is 0.

    They have a mean of 0, so that unrelated bases keep even odds.
    """
    shares = np.vstack([pairing_shares(codes) for codes in sequences])
    traits = np.sqrt(_PAIRING_WEIGHT) * (shares - shares.mean(axis=0))
    return np.pad(traits, ((0, 0), (0, 1))).astype(np.float32)
