"""Brings nucleotide sequences onto one strand."""

from collections.abc import Sequence

import numpy as np

from .._ndarrays import Bytes, Doubles, Flags, Offsets
from ..formats.records import Records, as_records
from ..model.alphabet import Alphabet
from .pairs._subsequences import common_lengths
from .pairs.likeness import lengths_of, subsequences_are_affordable, word_containment

# A structured RNA resembles its own reverse complement, so a sequence is reversed only on clear evidence.
_MIN_REVERSE_SCORE = 2.0  # nats, against a model
_MIN_REVERSE_LEAD = 4.0  # nats, over the given strand
# Without a model, the evidence is a z-score.
_MIN_Z = 3.0
_MIN_Z_OF_ONE_PAIR = 4.5  # for one pair of sequences to decide alone
_Z_OF_FULL_CONTAINMENT = 20  # for a sequence that is a part of another on one strand only
# The standard deviation of the difference between the two strands' longest common subsequences with another sequence,
# over the cube root of the length.
_SUBSEQUENCE_NOISE = 0.65
_VOTERS = 5  # on each sequence's strand
_MAX_VOTING_ROUNDS = 20


def scores_better_reversed(given_scores: Doubles, reverse_scores: Doubles) -> Flags:
    """Per sequence, whether its reverse complement clearly fits a model better. The scores are in nats."""
    return reverse_scores > np.maximum(given_scores + _MIN_REVERSE_LEAD, _MIN_REVERSE_SCORE)


def shares_more_words_reversed(references: Records, records: Records, alphabet: Alphabet) -> Flags:
    """Per record, whether its reverse complement clearly shares more words with a reference. It needs no model."""
    given = word_containment(references, records, alphabet).max(axis=0)
    reverse = word_containment(references, records.reverse_complemented(alphabet), alphabet).max(axis=0)
    return np.asarray(_Z_OF_FULL_CONTAINMENT * (reverse - given) > _MIN_Z)


def on_minority_strand(sequences: Sequence[Bytes], copies: Offsets, alphabet: Alphabet) -> Flags:
    """Which sequences to reverse complement, so that all are on the strand that most of their copies have."""
    if not alphabet.is_nucleic or len(sequences) < 2:
        return np.zeros(len(sequences), bool)
    z_scores = _same_strand_z_scores(sequences, alphabet)
    strands = _strands_along_spanning_tree(z_scores)
    _revise_by_votes(strands, z_scores, copies)
    has_relative = abs(z_scores).max(axis=1) > _MIN_Z  # an unrelated sequence stays as it is
    majority_strand = -1 if (strands * copies)[has_relative].sum() < 0 else 1
    return np.asarray(has_relative & (strands != majority_strand))


def reverse_complement_where(sequences: Sequence[Bytes], flags: Flags, alphabet: Alphabet) -> list[Bytes]:
    """All the sequences, with the flagged ones reverse complemented."""
    if not flags.any():
        return list(sequences)
    complements = np.frombuffer(alphabet.complements, np.uint8)
    return [complements[codes[::-1]] if flag else codes for codes, flag in zip(sequences, flags, strict=True)]


def _same_strand_z_scores(sequences: Sequence[Bytes], alphabet: Alphabet) -> Doubles:
    """(sequences, sequences): the evidence that two are on the same strand, or if negative on opposite ones."""
    given = as_records(sequences)
    reverse = given.reverse_complemented(alphabet)
    lead_in_words = word_containment(given, given, alphabet) - word_containment(given, reverse, alphabet)
    z_scores = _Z_OF_FULL_CONTAINMENT * lead_in_words
    z_scores = np.where(abs(z_scores) >= abs(z_scores.T), z_scores, z_scores.T)  # either may contain the other
    if subsequences_are_affordable(given, given):
        lengths = lengths_of(sequences)
        lead = common_lengths(given, given, alphabet.gap) - common_lengths(given, reverse, alphabet.gap)
        z_scores += lead / (_SUBSEQUENCE_NOISE * np.cbrt(np.minimum.outer(lengths, lengths)))
    np.fill_diagonal(z_scores, 0)
    return z_scores


def _strands_along_spanning_tree(z_scores: Doubles) -> Doubles:
    """Per sequence, 1 or -1. Each in turn takes its strand from the decided one with which the evidence is clearest.

    Votes among neighbours alone would leave a whole clade on the other strand, as its sequences agree with each other.
    """
    strands = np.zeros(len(z_scores))  # 0 until a sequence is decided
    clearest = np.zeros(len(z_scores))  # each sequence's clearest evidence so far, in favour of strand 1
    for _ in range(len(z_scores)):
        row = int(np.where(strands == 0, abs(clearest), -1).argmax())
        strands[row] = -1 if clearest[row] < -_MIN_Z_OF_ONE_PAIR else 1
        clearest = np.where(abs(z_scores[row]) > abs(clearest), strands[row] * z_scores[row], clearest)
    return strands


def _revise_by_votes(strands: Doubles, z_scores: Doubles, copies: Offsets) -> None:
    """Change `strands` in place, until each sequence agrees with those that have the clearest evidence on it."""
    # The sequences are relatives, so their votes are far from independent. The mean of the clearest few decides.
    voters_by_row = np.argsort(-abs(z_scores), axis=1, kind="stable")[:, :_VOTERS]
    for _ in range(_MAX_VOTING_ROUNDS):
        before = strands.copy()
        for row, voters in enumerate(voters_by_row):
            votes = z_scores[row, voters] * strands[voters]
            mean_vote = votes.sum() / min(len(strands) - 1, _VOTERS)
            if abs(mean_vote) > _MIN_Z:
                strands[row] = np.sign(mean_vote)
            elif votes[0] > -_MIN_Z_OF_ONE_PAIR and strands @ copies > 0:
                strands[row] = 1  # without clear evidence, it joins the majority
        if (strands == before).all():
            break
