"""Brings nucleotide sequences onto the strand that most of them have."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Bytes, Doubles, Flags, Offsets
from ..align.runner import Runner
from ..formats.records import as_records
from ..model.alphabet import Alphabet
from ..model.hamiltonian import Hamiltonian
from ._subsequences import common_lengths
from .likeness import lengths_of

# A structured RNA resembles its own reverse complement, so a sequence is turned only on clear evidence.
_LEAST_SCORE, _LEAST_LEAD = 2.0, 4.0  # nats
_LEAST_DEVIATIONS = 3.0
# The standard deviation of the difference between the two strands' common lengths, over the cube root of the length.
_NOISE = 0.65
_MOST_SWEEPS = 20
_CLEAR_LINK = 4.5  # deviations, for one pair alone to decide


def fits_better_turned(given: Doubles, turned: Doubles) -> Flags:
    """From the scores of the two strands, in nats."""
    return turned > np.maximum(given + _LEAST_LEAD, _LEAST_SCORE)


def on_one_strand(sequences: Sequence[Bytes], rows: Offsets, alphabet: Alphabet) -> list[Bytes]:
    """The sequences, with those of these rows turned that are more like the others of them that way."""
    if not alphabet.is_nucleic or len(rows) < 2:
        return list(sequences)
    some = [sequences[row] for row in rows]
    records, lengths = as_records(some), lengths_of(some)
    along, against = (common_lengths(records, each, 4) for each in (records, records.reverse_complemented(alphabet)))
    evidence = (along - against) / (_NOISE * np.cbrt(np.minimum.outer(lengths, lengths)))
    np.fill_diagonal(evidence, 0)
    signs = _signs_along_clearest_links(evidence)
    for _ in range(_MOST_SWEEPS):
        before = signs.copy()
        for row, own in enumerate(evidence):
            # The others are relatives, so their votes are far from independent. The clearest few decide.
            clearest = np.argsort(-abs(own), kind="stable")[:5]
            verdict = (own * signs)[clearest].sum() / min(len(some) - 1, 5)
            signs[row] = -1 if verdict < -_LEAST_DEVIATIONS else 1
        if (signs == before).all():
            break
    turned = np.zeros(len(sequences), bool)
    turned[rows] = signs * (signs.sum() or 1) < 0
    return _turned(sequences, turned, alphabet)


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


def on_strand_of(
    model: Hamiltonian, sequences: Sequence[Bytes], alphabet: Alphabet, runner: Runner
) -> tuple[list[Bytes], Doubles]:
    """The sequences on the strand that the model prefers, and their scores in nats."""
    scores = np.array(runner.guide_scores(model, alphabet, sequences))
    if not alphabet.is_nucleic:
        return list(sequences), scores
    others = np.array(runner.guide_scores(model, alphabet, _turned(sequences, np.ones(len(scores), bool), alphabet)))
    turned = fits_better_turned(scores, others)
    return _turned(sequences, turned, alphabet), np.where(turned, others, scores)


def _turned(sequences: Sequence[Bytes], which: Flags, alphabet: Alphabet) -> list[Bytes]:
    complements = np.frombuffer(alphabet.complements, np.uint8)
    return [complements[codes[::-1]] if turn else codes for codes, turn in zip(sequences, which, strict=True)]
