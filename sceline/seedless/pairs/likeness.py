"""How similar unaligned sequences are, from their longest common subsequences and their shared words (k-mers)."""

from collections.abc import Sequence

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Bytes, Doubles, Offsets
from ...formats.records import Records, as_records
from ...model.alphabet import Alphabet
from ._subsequences import common_lengths, shared_words


class _AlphabetConstants(Frozen):
    """What chance gives in one kind of alphabet."""

    chance_subsequence_share: float  # of their length, that two random sequences of one length have in common
    unequal_length_power: float  # how that falls with the shorter length over the geometric mean of the two
    min_word_size: int  # residues
    unrelated_identity: float  # the identity that words give to distant relatives


_PROTEIN = _AlphabetConstants(
    chance_subsequence_share=0.385, unequal_length_power=0.25, min_word_size=3, unrelated_identity=0.2
)
_NUCLEIC = _AlphabetConstants(
    chance_subsequence_share=0.65, unequal_length_power=0.35, min_word_size=7, unrelated_identity=0.55
)

# The time for a common subsequence goes as the product of the lengths, and it says little of very unequal ones.
_MAX_LENGTH_FOR_SUBSEQUENCES = 4000  # residues
_MAX_SUBSEQUENCE_CELLS = 2e11  # over all pairs
_UNEQUAL_LENGTH_RATIO = 1.25
_MIN_EXCESS_OF_COPY = 0.5  # residues: chance stays so far below the shorter length
# Words are so long that there are so many possible ones for each residue of the longest sequence, up to the limit.
_POSSIBLE_WORDS_PER_RESIDUE = 16
_MAX_POSSIBLE_WORDS = 2**22
_WORD_CHANCE_FACTOR = 1.4  # real sequences share more words than their composition explains
_COMPOSITION_PSEUDOCOUNT = 20  # for each kind of residue
_MAX_CHANCE_WORD_SHARE = 0.9
_MIN_WORD_Z = 4.0  # standard deviations above chance, for shared words to count


def lengths_of(sequences: Sequence[Bytes]) -> Offsets:
    """The number of residues of each sequence."""
    return np.array([len(codes) for codes in sequences], np.int64)


def _constants_for(alphabet: Alphabet) -> _AlphabetConstants:
    return _NUCLEIC if alphabet.is_nucleic else _PROTEIN


def subsequence_excess(some: Records, others: Records, alphabet: Alphabet) -> tuple[Doubles, Doubles]:
    """Two matrices of (some, others): by how many residues the common subsequence exceeds chance, and that chance."""
    constants = _constants_for(alphabet)
    lengths = np.diff(some.offsets)[:, None]
    other_lengths = np.diff(others.offsets)[None]
    mean = np.sqrt(lengths * other_lengths)
    shorter = np.minimum(lengths, other_lengths)
    by_chance = constants.chance_subsequence_share * mean * (shorter / mean) ** constants.unequal_length_power
    by_chance = np.minimum(by_chance, shorter - _MIN_EXCESS_OF_COPY)
    return common_lengths(some, others, alphabet.gap) - by_chance, by_chance


def word_containment(some: Records, others: Records, alphabet: Alphabet) -> Doubles:
    """(some, others): 1 if the other is a part of the one, down to 0 if it has no more of its words than chance gives.

    Unlike common subsequences, words find a read in a genome, and take time in proportion to the length.
    """
    kinds = alphabet.gap  # of residue
    word_size = _word_size(int(np.diff(some.offsets).max()), alphabet)
    shared, distinct_words, other_words = shared_words(some, others, kinds, word_size)

    composition = np.bincount(some.codes, minlength=kinds)[:kinds] + _COMPOSITION_PSEUDOCOUNT
    p_same_word = _WORD_CHANCE_FACTOR * np.square(composition / composition.sum()).sum() ** word_size
    by_chance = np.minimum(p_same_word * distinct_words[:, None], _MAX_CHANCE_WORD_SHARE) * other_words
    is_significant = shared > by_chance + _MIN_WORD_Z * np.sqrt(by_chance + 1)
    excess = np.where(is_significant, shared - by_chance, 0)

    # A word is shared if all its residues are identical.
    identity = (excess / (other_words - by_chance).clip(1)) ** (1 / word_size)
    unrelated_identity = _constants_for(alphabet).unrelated_identity
    containment: Doubles = ((identity - unrelated_identity) / (1 - unrelated_identity)).clip(0)
    return containment


def _word_size(longest: int, alphabet: Alphabet) -> int:
    """The residues per word, for sequences of up to this length."""
    kinds = alphabet.gap
    size = _constants_for(alphabet).min_word_size
    while kinds**size < _POSSIBLE_WORDS_PER_RESIDUE * longest and kinds ** (size + 1) <= _MAX_POSSIBLE_WORDS:
        size += 1
    return size


def subsequences_are_affordable(some: Records, others: Records) -> bool:
    """Whether `subsequence_excess` would take about a second at most."""
    longest = max(np.diff(records.offsets).max() for records in (some, others))
    cells = len(some.codes) * len(others.codes)
    return bool(longest <= _MAX_LENGTH_FOR_SUBSEQUENCES and cells <= _MAX_SUBSEQUENCE_CELLS)


def neighbour_scores(rows: Records, queries: Records, alphabet: Alphabet) -> Doubles:
    """(rows, queries): higher for the rows that are nearer to a query. A query's scores do not depend on the others."""
    row_lengths = np.diff(rows.offsets)
    query_lengths = np.diff(queries.offsets)
    if row_lengths.max() > _MAX_LENGTH_FOR_SUBSEQUENCES:
        return word_containment(rows, queries, alphabet)
    excess, _ = subsequence_excess(rows, queries, alphabet)
    scores = excess / np.sqrt(np.outer(row_lengths, query_lengths))
    # A read has a long subsequence in common with any gene, so the rows that hold its words come first.
    is_fragment = row_lengths.max() > _UNEQUAL_LENGTH_RATIO * query_lengths
    if alphabet.is_nucleic and is_fragment.any():
        scores += np.where(is_fragment, word_containment(rows, queries, alphabet), 0)
    return np.asarray(scores)


def likeness(sequences: Sequence[Bytes], alphabet: Alphabet) -> Doubles:
    """(sequences, sequences): about 0 for unrelated ones, and 1 for identical ones or if one is a part of the other."""
    records = as_records(sequences)
    lengths = lengths_of(sequences)
    containment = word_containment(records, records, alphabet)
    shorter_in_longer = np.where(lengths[:, None] > lengths, containment, containment.T)
    by_words: Doubles = (shorter_in_longer + shorter_in_longer.T) / 2  # changes only those of one length
    if not subsequences_are_affordable(records, records):
        return by_words
    excess, by_chance = subsequence_excess(records, records, alphabet)
    by_subsequences = excess / (np.sqrt(np.outer(lengths, lengths)) - by_chance)
    are_unequal = np.maximum.outer(lengths, lengths) > _UNEQUAL_LENGTH_RATIO * np.minimum.outer(lengths, lengths)
    return np.where(are_unequal & (by_words > 0), np.maximum(by_words, by_subsequences), by_subsequences)
