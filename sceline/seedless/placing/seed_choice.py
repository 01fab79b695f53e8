"""Chooses a large input's seed from its sample. The seed has three kinds of sequence:

- Diverse ones, which are drawn so that every part of the sample has a relative among them.
- Those that a rough model fits worst. A distant subfamily is aligned well only if several of its members are there.
- A few that are far longer than usual, as they may be the only whole ones.
"""

from collections.abc import Sequence

import numpy as np

from ..._ndarrays import Bytes, Doubles, Flags, Offsets
from ...align.runner import Runner
from ...formats.pointers import pointers_from_columns
from ...formats.records import Records, as_records
from ...learn.examples import aligned_examples
from ...model.alphabet import Alphabet
from ...model.family import ScoringModel
from ..match_columns import MAX_MODEL_COLUMNS
from ..orientation import (
    on_minority_strand,
    reverse_complement_where,
    scores_better_reversed,
    shares_more_words_reversed,
)
from ..pairs.likeness import lengths_of, subsequence_excess, subsequences_are_affordable, word_containment
from ..progressive.aligned_seed import LOW_EFFORT, align_seed
from .scoring_models import model_without_couplings

# The size of the seed, without its far longer sequences.
_MAX_SEED_SEQUENCES = 320
_MIN_SEED_SEQUENCES = 12
_SEED_RESIDUES = 150_000
_DIVERSE_SHARE = 2 / 3  # of those; the rest are the worst fitting
# The limits for the far longer sequences.
_MAX_LONG_SEQUENCES = 16
_MAX_LONG_RESIDUES = 500_000

_MAX_ROUGH_SEQUENCES = 100  # that the rough model is learned from
_MIN_ROUGH_OCCUPANCY = 0.4  # the share of those in each of its columns

_MAX_USUAL_QUANTILE = 0.8  # of the lengths
_LENGTH_BAND_RATIO = 1.15  # of the longest to the shortest, among sequences of much the same length
# Lengths as multiples of the usual one.
_MIN_LENGTH_RATIO = 0.45  # a shorter sequence is a fragment
_WHOLE_LENGTH_RATIO = 0.8  # from here on its *completeness* is 1, and below it falls in proportion
_MAX_LENGTH_RATIO = 2.0  # a longer one may be mostly flank
_MIN_COMPLETENESS_TO_JUDGE_FIT = 0.75  # a shorter sequence fits any model poorly

# A diverse sequence is drawn in proportion to these powers of its completeness, and of the share of it that no earlier
# draw covers.
_COMPLETENESS_POWER = 4
_UNCOVERED_POWER = 8
_MIN_UNCOVERED_SHARE = 1e-3  # so that every sequence can be drawn
_DRAWS_PER_ROUND = 8
_SEQUENCES_PER_TASK = 2000


def choose_seed(
    sample: Sequence[Bytes], copies: Offsets, alphabet: Alphabet, runner: Runner, rng: np.random.Generator
) -> tuple[list[Bytes], list[Bytes]]:
    """The seed's sequences and the rest of the sample, all on the commoner strand.

    The sample must be in random order. `copies` has how often each of its sequences is in the input.
    """
    runner.progress("choosing a seed", 0, 0)
    lengths = lengths_of(sample)
    usual_length = _usual_length(lengths)
    seed_size = int(np.clip(_SEED_RESIDUES // usual_length, _MIN_SEED_SEQUENCES, _MAX_SEED_SEQUENCES))
    long_rows = _far_longer_rows(lengths, usual_length)
    candidates = _rows_of_ordinary_length(lengths, usual_length)
    completeness = np.minimum(lengths[candidates] / (_WHOLE_LENGTH_RATIO * usual_length), 1)

    # Some typical sequences give a rough model. With the long ones, they are the reference for the strands.
    whole_first = candidates[np.argsort(completeness < 1, kind="stable")]
    typical_rows = whole_first[: min(_MAX_ROUGH_SEQUENCES, seed_size)]
    reference_rows = np.append(typical_rows, long_rows)
    references = _on_one_strand(_take(sample, reference_rows), copies[reference_rows], alphabet)
    rough_model = None
    if usual_length <= MAX_MODEL_COLUMNS:
        rough_model = _learn_rough_model(references[: len(typical_rows)], alphabet, runner, rng)
    is_reversed, scores = _strands_and_scores(sample, references, rough_model, alphabet, runner)

    chosen = candidates
    if len(candidates) > seed_size:
        diverse = _draw_diverse(
            reverse_complement_where(_take(sample, candidates), is_reversed[candidates], alphabet),
            completeness,
            count=round(seed_size * _DIVERSE_SHARE) if rough_model else seed_size,
            alphabet=alphabet,
            runner=runner,
            rng=rng,
        )
        worst_first = _rank_by_fit(scores[candidates] / lengths[candidates], completeness)
        worst_fitting = worst_first[~np.isin(worst_first, diverse)][: seed_size - len(diverse)]
        chosen = candidates[np.append(diverse, worst_fitting)]
    seed_rows = np.union1d(chosen, long_rows)

    if alphabet.is_nucleic:
        is_reversed = _revise_strands(sample, copies, is_reversed, seed_rows, alphabet)
    oriented = reverse_complement_where(sample, is_reversed, alphabet)
    return _take(oriented, seed_rows), _take(oriented, np.setdiff1d(np.arange(len(sample)), seed_rows))


def _take(sequences: Sequence[Bytes], rows: Offsets) -> list[Bytes]:
    return [sequences[row] for row in rows.tolist()]


def _usual_length(lengths: Offsets) -> float:
    """The sample's N50, so that fragments may be the majority; but capped, so that long outliers do not set it."""
    ascending = np.sort(lengths)
    n50 = ascending[np.searchsorted(np.cumsum(ascending), ascending.sum() / 2)]
    return float(min(n50, np.quantile(ascending, _MAX_USUAL_QUANTILE, method="higher")))


def _rows_of_ordinary_length(lengths: Offsets, usual_length: float) -> Offsets:
    """The sequences that are neither fragments nor far longer than usual.

    What look like fragments may be whole domains, if the usual sequence has long flanks. Whole domains have much the
    same length, and flanked ones do not. So the commonest length decides.
    """
    commonest = _commonest_length(lengths)
    domain_length = usual_length if commonest > _MIN_LENGTH_RATIO * usual_length else commonest
    is_ordinary = (lengths >= _MIN_LENGTH_RATIO * domain_length) & (lengths <= _MAX_LENGTH_RATIO * usual_length)
    return np.flatnonzero(is_ordinary)


def _commonest_length(lengths: Offsets) -> float:
    """The lower end of the narrow band of lengths that holds the most residues."""
    ascending = np.sort(lengths)
    residues_before = np.append(0, np.cumsum(ascending))
    band_starts = np.searchsorted(ascending, ascending)
    band_stops = np.searchsorted(ascending, _LENGTH_BAND_RATIO * ascending, "right")
    residues_in_band = residues_before[band_stops] - residues_before[band_starts]
    return float(ascending[residues_in_band.argmax()])


def _far_longer_rows(lengths: Offsets, usual_length: float) -> Offsets:
    """The longest sequences, if they are far longer than usual. Two always fit, as it takes two to share a column."""
    rows = np.argsort(-lengths, kind="stable")[:_MAX_LONG_SEQUENCES]
    rows = rows[lengths[rows] > _MAX_LENGTH_RATIO * usual_length]
    return rows[np.cumsum(lengths[rows]) <= _MAX_LONG_RESIDUES]


def _on_one_strand(sequences: list[Bytes], copies: Offsets, alphabet: Alphabet) -> list[Bytes]:
    return reverse_complement_where(sequences, on_minority_strand(sequences, copies, alphabet), alphabet)


def _learn_rough_model(
    sequences: list[Bytes], alphabet: Alphabet, runner: Runner, rng: np.random.Generator
) -> ScoringModel:
    """A model without couplings, from a quick alignment. Its columns serve only to choose the seed."""
    seed = align_seed(sequences, alphabet, runner.quiet(), rng, effort=LOW_EFFORT)
    occupancy = seed.occupancy()
    is_kept = occupancy >= min(_MIN_ROUGH_OCCUPANCY * len(sequences), int(occupancy.max()))
    pointers = pointers_from_columns(seed.columns_among(is_kept), seed.offsets, int(is_kept.sum()))
    return model_without_couplings(aligned_examples(sequences, pointers, alphabet))


def _strands_and_scores(
    sample: Sequence[Bytes], references: list[Bytes], model: ScoringModel | None, alphabet: Alphabet, runner: Runner
) -> tuple[Flags, Doubles]:
    """Which sequences to reverse onto the references' strand, and then their scores in nats: 0 without a model."""
    is_reversed = np.zeros(len(sample), bool)
    scores = np.array(runner.guide_scores(model, sample)) if model else np.zeros(len(sample))
    if not alphabet.is_nucleic:
        return is_reversed, scores
    if model:
        reverse_complements = reverse_complement_where(sample, np.ones(len(sample), bool), alphabet)
        reverse_scores = np.array(runner.guide_scores(model, reverse_complements))
        is_reversed = scores_better_reversed(scores, reverse_scores)
        scores = np.where(is_reversed, reverse_scores, scores)
    # The model may lack the part that a read is of.
    unknown_rows = np.flatnonzero(scores <= 0)
    if len(unknown_rows):
        unknown = as_records(_take(sample, unknown_rows))
        is_reversed[unknown_rows] = shares_more_words_reversed(as_records(references), unknown, alphabet)
    return is_reversed, scores


def _revise_strands(
    sample: Sequence[Bytes], copies: Offsets, is_reversed: Flags, seed_rows: Offsets, alphabet: Alphabet
) -> Flags:
    """`is_reversed` again, so that the seed's sequences agree with each other, and most copies keep their strand."""
    seed = reverse_complement_where(_take(sample, seed_rows), is_reversed[seed_rows], alphabet)
    revised = is_reversed.copy()
    revised[seed_rows] ^= on_minority_strand(seed, copies[seed_rows], alphabet)
    return ~revised if copies[revised].sum() > copies[~revised].sum() else revised


def _rank_by_fit(scores_per_residue: Doubles, completeness: Doubles) -> Offsets:
    """The sequences from the worst fitting to the best. Those that are too short to judge come last."""
    is_too_short = completeness < _MIN_COMPLETENESS_TO_JUDGE_FIT
    return np.lexsort((scores_per_residue, is_too_short))


def _draw_diverse(
    sequences: list[Bytes],
    completeness: Doubles,
    *,
    count: int,
    alphabet: Alphabet,
    runner: Runner,
    rng: np.random.Generator,
) -> list[int]:
    """Draw `count` of the sequences in rounds, favouring whole ones that are unlike all the earlier draws."""
    task_starts = range(0, len(sequences), _SEQUENCES_PER_TASK)
    parts = [as_records(sequences[start : start + _SEQUENCES_PER_TASK]) for start in task_starts]
    prior_weights = completeness**_COMPLETENESS_POWER
    covered = np.zeros(len(sequences))
    chosen: list[int] = []
    while len(chosen) < count:
        runner.progress("choosing a seed", len(chosen), count)
        weights = (1 - covered).clip(_MIN_UNCOVERED_SHARE) ** _UNCOVERED_POWER * prior_weights
        weights[chosen] = 0
        draws = min(_DRAWS_PER_ROUND, count - len(chosen))
        drawn = rng.choice(len(sequences), draws, replace=False, p=weights / weights.sum())
        chosen += drawn.tolist()
        covered = np.maximum(covered, _covered_shares(as_records(_take(sequences, drawn)), parts, alphabet, runner))
    return chosen


def _covered_shares(drawn: Records, parts: list[Records], alphabet: Alphabet, runner: Runner) -> Doubles:
    """Per sequence of all the parts, the largest share of it that one drawn sequence has too, beyond chance."""

    def shares_of_part(part: Records) -> Doubles:
        if not subsequences_are_affordable(drawn, part):
            return np.asarray(word_containment(drawn, part, alphabet).max(axis=0))
        excess, by_chance = subsequence_excess(drawn, part, alphabet)
        return np.asarray((excess / (np.diff(part.offsets) - by_chance)).max(axis=0))

    return np.concatenate(runner.map("", shares_of_part, parts))
