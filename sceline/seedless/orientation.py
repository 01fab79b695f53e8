"""Brings nucleotide sequences onto one strand."""

from collections.abc import Sequence

import numpy as np

from .._ndarrays import Bytes, Doubles, Flags, Offsets
from ..formats.records import Records, as_records
from ..model.alphabet import Alphabet
from .pairs._subsequences import common_lengths
from .pairs.likeness import contained, lengths_of, subsequences_are_affordable

# A structured RNA resembles its own reverse complement, so a sequence is turned only on clear evidence.
_LEAST_SCORE, _LEAST_LEAD = 2.0, 4.0  # nats
_LEAST_DEVIATIONS = 3.0
# The standard deviation of the difference between the two strands' common lengths, over the cube root of the length.
_NOISE = 0.65
_DEVIATIONS_BY_WORDS = 20  # for a sequence that is a part of another on one strand only
_MOST_SWEEPS, _VOTERS = 20, 5
_CLEAR_LINK = 4.5  # deviations, for one pair alone to decide


def fits_better_turned(given: Doubles, turned: Doubles) -> Flags:
    """From the scores of the two strands against a model, in nats."""
    return turned > np.maximum(given + _LEAST_LEAD, _LEAST_SCORE)


def shares_more_words_turned(seed: Records, records: Records, alphabet: Alphabet) -> Flags:
    """For each record, without a model."""
    given, turned = (contained(seed, each, alphabet) for each in (records, records.reverse_complemented(alphabet)))
    return np.asarray(_DEVIATIONS_BY_WORDS * (turned.max(axis=0) - given.max(axis=0)) > _LEAST_DEVIATIONS)


def strands_among(sequences: Sequence[Bytes], copies: Offsets, alphabet: Alphabet) -> Flags:
    """Which to turn, so that all are on the strand that most copies have."""
    if not alphabet.is_nucleic or len(sequences) < 2:
        return np.zeros(len(sequences), bool)
    evidence = _evidence(sequences, alphabet)
    signs = _signs_along_clearest_links(evidence)
    # The others are relatives, so their votes are far from independent. The clearest few decide.
    voters = np.argsort(-abs(evidence), axis=1, kind="stable")[:, :_VOTERS]
    for _ in range(_MOST_SWEEPS):
        before = signs.copy()
        for row, own in enumerate(voters):
            votes = evidence[row, own] * signs[own]
            verdict = votes.sum() / min(len(sequences) - 1, _VOTERS)
            if abs(verdict) > _LEAST_DEVIATIONS:
                signs[row] = np.sign(verdict)
            elif votes[0] > -_CLEAR_LINK and signs @ copies > 0:
                signs[row] = 1
        if (signs == before).all():
            break
    is_linked = abs(evidence).max(axis=1) > _LEAST_DEVIATIONS  # an unrelated sequence stays as it is
    commoner = np.sign((signs * copies)[is_linked].sum()) or 1
    return np.asarray(is_linked & (signs != commoner))


def turned_where(sequences: Sequence[Bytes], which: Flags, alphabet: Alphabet) -> list[Bytes]:
    """The sequences, with these reverse complemented."""
    if not which.any():
        return list(sequences)
    complements = np.frombuffer(alphabet.complements, np.uint8)
    return [complements[codes[::-1]] if turn else codes for codes, turn in zip(sequences, which, strict=True)]


def _evidence(sequences: Sequence[Bytes], alphabet: Alphabet) -> Doubles:
    """(sequences, sequences): in standard deviations, that the two are on the same strand."""
    records, lengths = as_records(sequences), lengths_of(sequences)
    strands = records, records.reverse_complemented(alphabet)
    along, against = (contained(records, each, alphabet) for each in strands)
    evidence = _DEVIATIONS_BY_WORDS * (along - against)
    evidence = np.where(abs(evidence) >= abs(evidence.T), evidence, evidence.T)
    if subsequences_are_affordable(records, records):
        lead = np.subtract(*(common_lengths(records, each, alphabet.gap) for each in strands))
        evidence += lead / (_NOISE * np.cbrt(np.minimum.outer(lengths, lengths)))
    np.fill_diagonal(evidence, 0)
    return evidence


def _signs_along_clearest_links(evidence: Doubles) -> Doubles:
    """Each row in turn takes its strand from the placed row with which the evidence is clearest.

    Votes among neighbours alone would leave a whole clade on the other strand, as its rows agree with each other.
    """
    signs = np.zeros(len(evidence))  # 0 until a row is placed
    links = np.zeros(len(evidence))  # each row's clearest evidence so far, for its given strand
    for _ in range(len(evidence)):
        row = int(np.where(signs == 0, abs(links), -1).argmax())
        signs[row] = -1 if links[row] < -_CLEAR_LINK else 1
        links = np.where(abs(evidence[row]) > abs(links), signs[row] * evidence[row], links)
    return signs
