"""How alike unaligned sequences are, from their common subsequences and words."""

from collections.abc import Sequence

import numpy as np

from ..._ndarrays import Bytes, Doubles, Offsets
from ...formats.records import Records, as_records
from ...model.alphabet import Alphabet
from ._subsequences import common_lengths, shared_words

# What two random sequences of one length have in common, as a share of it.
_BY_CHANCE, _BY_CHANCE_NUCLEIC = 0.385, 0.65
# The time for a common subsequence goes as the product of the lengths, and it says little of very unequal ones.
_LONGEST_FOR_SUBSEQUENCES, _MOST_SUBSEQUENCE_CELLS, _UNEQUAL = 4000, 2e11, 1.25
# By whether the alphabet is nucleic: the shortest word, and the identity that words give to distant relatives.
_LEAST_WORD, _UNRELATED_IDENTITY = {False: 3, True: 7}, {False: 0.2, True: 0.55}
_WORDS_PER_RESIDUE, _MOST_WORDS = 16, 2**22
# Real sequences share more words than their composition explains.
_BIAS, _EVEN_COUNTS, _MOST_CHANCE, _DEVIATIONS = 1.4, 20, 0.9, 4.0


def lengths_of(sequences: Sequence[Bytes]) -> Offsets:
    """The number of residues of each."""
    return np.array([len(codes) for codes in sequences], np.int64)


def surplus(some: Records, others: Records, alphabet: Alphabet) -> tuple[Doubles, Doubles]:
    """Two tables of (some, others): by how many residues the common subsequence exceeds chance, and that chance."""
    own, other = np.diff(some.offsets)[:, None], np.diff(others.offsets)[None]
    mean = np.sqrt(own * other)
    share, power = (_BY_CHANCE_NUCLEIC, 0.35) if alphabet.is_nucleic else (_BY_CHANCE, 0.25)
    chance = np.minimum(share * mean * (np.minimum(own, other) / mean) ** power, np.minimum(own, other) - 0.5)
    return common_lengths(some, others, alphabet.gap) - chance, chance


def contained(some: Records, others: Records, alphabet: Alphabet) -> Doubles:
    """(some, others): 1 if the other is a part of the one, and 0 if it has no more of its words than chance gives.

    Unlike common subsequences, words find a read in a genome, and take time in proportion to the length.
    """
    longest, size = int(np.diff(some.offsets).max()), _LEAST_WORD[alphabet.is_nucleic]
    while alphabet.gap**size < _WORDS_PER_RESIDUE * longest and alphabet.gap ** (size + 1) <= _MOST_WORDS:
        size += 1
    shared, different, places = shared_words(some, others, alphabet.gap, size)
    counts = np.bincount(some.codes, minlength=alphabet.gap)[: alphabet.gap] + _EVEN_COUNTS
    same_word = _BIAS * np.square(counts / counts.sum()).sum() ** size
    chance = np.minimum(same_word * different[:, None], _MOST_CHANCE) * places
    beyond = np.where(shared > chance + _DEVIATIONS * np.sqrt(chance + 1), shared - chance, 0)
    identity = (beyond / (places - chance).clip(1)) ** (1 / size)
    unrelated = _UNRELATED_IDENTITY[alphabet.is_nucleic]
    shares: Doubles = ((identity - unrelated) / (1 - unrelated)).clip(0)
    return shares


def subsequences_are_affordable(some: Records, others: Records) -> bool:
    """Whether `surplus` would take about a second at most."""
    longest = max(np.diff(records.offsets).max() for records in (some, others))
    return bool(longest <= _LONGEST_FOR_SUBSEQUENCES and len(some.codes) * len(others.codes) <= _MOST_SUBSEQUENCE_CELLS)


def nearness(rows: Records, queries: Records, alphabet: Alphabet) -> Doubles:
    """(rows, queries): ranks the rows for each query, whatever the other queries are."""
    own, lengths = np.diff(rows.offsets), np.diff(queries.offsets)
    if own.max() > _LONGEST_FOR_SUBSEQUENCES:
        return contained(rows, queries, alphabet)
    by_subsequences = surplus(rows, queries, alphabet)[0] / np.sqrt(np.outer(own, lengths))
    # A read has a long subsequence in common with any gene, so the rows that hold its words come first.
    if alphabet.is_nucleic and (is_fragment := own.max() > _UNEQUAL * lengths).any():
        by_subsequences += np.where(is_fragment, contained(rows, queries, alphabet), 0)
    return np.asarray(by_subsequences)


def likeness(sequences: Sequence[Bytes], alphabet: Alphabet) -> Doubles:
    """(sequences, sequences): about 0 for unrelated ones, and 1 for identical ones or if one is a part of the other."""
    records, lengths = as_records(sequences), lengths_of(sequences)
    by_words = contained(records, records, alphabet)
    by_words = np.where(lengths[:, None] > lengths, by_words, by_words.T)
    by_words = (by_words + by_words.T) / 2  # for those of one length
    if not subsequences_are_affordable(records, records):
        return by_words
    beyond, chance = surplus(records, records, alphabet)
    by_subsequences = beyond / (np.sqrt(np.outer(lengths, lengths)) - chance)
    are_unequal = np.maximum.outer(lengths, lengths) > _UNEQUAL * np.minimum.outer(lengths, lengths)
    return np.where(are_unequal & (by_words > 0), np.maximum(by_words, by_subsequences), by_subsequences)
