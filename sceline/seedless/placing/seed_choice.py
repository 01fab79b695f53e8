"""Chooses a large input's seed: a cover of the sample, its longest, and those that a rough model explains worst."""

from collections.abc import Sequence

import numpy as np

from ..._ndarrays import Bytes, Doubles, Flags, Offsets
from ...align.runner import Runner
from ...formats.records import as_records
from ...learn.examples import aligned_examples
from ...model.alphabet import Alphabet
from ...model.hamiltonian import Hamiltonian
from ..match_columns import MOST_MODEL_COLUMNS
from ..orientation import fits_better_turned, shares_more_words_turned, strands_among, turned_where
from ..pairs.likeness import contained, lengths_of, subsequences_are_affordable, surplus
from ..placed import pointers_of
from ..progressive.aligned_seed import HASTY, align_seed
from .scoring_models import plain_chain

_MOST_ROWS, _LEAST_ROWS = 320, 12
_MOST_RESIDUES = 150_000
_ROUGH_ROWS = 100
_COVER_SHARE = 2 / 3
# A row is drawn in proportion to this power of the share of it that no earlier row covers.
_DIVERSITY = 8
_DRAWN_AT_ONCE = 8
_COVERED_AT_ONCE = 2000
# As multiples of the usual length. A longer sequence may be mostly flank, and a shorter one is a fragment.
_LONGEST, _WHOLE, _SHORTEST = 2.0, 0.8, 0.45
_NEARLY_WHOLE = 0.75  # of `_WHOLE`. A shorter one fits any model poorly.
# Of the longer ones, a few are taken too: they may be the only whole ones. This is how many, and their residues.
_LONG_ROWS, _LONG_RESIDUES = 16, 500_000


def choose_seed(
    sample: Sequence[Bytes], copies: Offsets, alphabet: Alphabet, runner: Runner, rng: np.random.Generator
) -> tuple[list[Bytes], list[Bytes]]:
    """The seed and the rest of the sample, all on the commoner strand. The sample must be in random order."""
    runner.progress("choosing a seed", 0, 0)
    lengths = lengths_of(sample)
    usual = _usual_length(lengths)
    size = int(np.clip(_MOST_RESIDUES // usual, _LEAST_ROWS, _MOST_ROWS))
    rows = np.flatnonzero((lengths >= _shortest(lengths, usual)) & (lengths <= _LONGEST * usual))
    wholeness = np.minimum(lengths[rows] / (_WHOLE * usual), 1)
    typical = rows[np.argsort(wholeness < 1, kind="stable")[: min(_ROUGH_ROWS, size)]]
    long = _long_rows(lengths, usual)
    guiding = np.append(typical, long)
    guides = [sample[row] for row in guiding.tolist()]
    guides = turned_where(guides, strands_among(guides, copies[guiding], alphabet), alphabet)
    rough = _rough_model(guides[: len(typical)], alphabet, runner, rng) if usual <= MOST_MODEL_COLUMNS else None
    turned, scores = _strands_and_scores(sample, guides, rough, alphabet, runner)
    if len(rows) > size:
        candidates = turned_where([sample[row] for row in rows.tolist()], turned[rows], alphabet)
        count = round(size * _COVER_SHARE) if rough else size
        covering = _cover(candidates, wholeness**4, count, alphabet, runner, rng)
        # A distant subfamily is aligned well only if several of its members are in the seed.
        ranked = np.lexsort((scores[rows] / lengths[rows], wholeness < _NEARLY_WHOLE))
        worst_fitting = ranked[~np.isin(ranked, covering)][: size - count]
        rows = rows[np.append(covering, worst_fitting)]
    rows = np.union1d(rows, long)
    if alphabet.is_nucleic:
        chosen = turned_where([sample[row] for row in rows.tolist()], turned[rows], alphabet)
        turned[rows] ^= strands_among(chosen, copies[rows], alphabet)
        turned = ~turned if copies[turned].sum() > copies[~turned].sum() else turned
    sample = turned_where(sample, turned, alphabet)
    return [sample[row] for row in rows], [sample[row] for row in np.setdiff1d(np.arange(len(sample)), rows)]


def _usual_length(lengths: Offsets) -> float:
    """Above the median, so that fragments may be the majority; but not that of a few long outliers."""
    ranked = np.sort(lengths)
    by_residue = ranked[np.searchsorted(np.cumsum(ranked), ranked.sum() / 2)]
    return float(min(by_residue, np.quantile(ranked, 0.8, method="higher")))


def _shortest(lengths: Offsets, usual: float) -> float:
    """The length under which a sequence is a fragment; unless those are whole domains, and the longer ones flanked.

    Whole domains have much the same length, and flanks do not. So the fullest band of lengths decides.
    """
    ranked = np.sort(lengths)
    before = np.append(0, np.cumsum(ranked))
    in_band = before[np.searchsorted(ranked, 1.15 * ranked, "right")] - before[np.searchsorted(ranked, ranked)]
    domain = float(ranked[in_band.argmax()])
    return _SHORTEST * (usual if domain > _SHORTEST * usual else domain)


def _long_rows(lengths: Offsets, usual: float) -> Offsets:
    """The longest rows, if they are far longer than usual. Two always fit, as it takes two to share a column."""
    rows = np.argsort(-lengths, kind="stable")[:_LONG_ROWS]
    rows = rows[lengths[rows] > _LONGEST * usual]
    return rows[np.cumsum(lengths[rows]) <= _LONG_RESIDUES]


def _rough_model(sequences: list[Bytes], alphabet: Alphabet, runner: Runner, rng: np.random.Generator) -> Hamiltonian:
    seed = align_seed(sequences, alphabet, runner.quiet(), rng, HASTY)
    fill = seed.fill(np.ones(len(sequences), np.int64))
    kept = fill >= min(0.4 * len(sequences), fill.max())
    pointers = pointers_of(seed.columns_among(kept), seed.offsets, int(kept.sum()))
    return plain_chain(aligned_examples(sequences, pointers, alphabet))


def _strands_and_scores(
    sample: Sequence[Bytes], guides: list[Bytes], rough: Hamiltonian | None, alphabet: Alphabet, runner: Runner
) -> tuple[Flags, Doubles]:
    """Which sequences to turn onto the guides' strand, and then their scores in nats: 0 without a model."""
    turned, scores = np.zeros(len(sample), bool), np.zeros(len(sample))
    if rough:
        scores = np.array(runner.guide_scores(rough, alphabet, sample))
    if rough and alphabet.is_nucleic:
        others = np.array(runner.guide_scores(rough, alphabet, turned_where(sample, ~turned, alphabet)))
        turned = fits_better_turned(scores, others)
        scores = np.where(turned, others, scores)
    # The model may lack the part that a read is of.
    if alphabet.is_nucleic and len(unknown := np.flatnonzero(scores <= 0)):
        records = as_records([sample[row] for row in unknown.tolist()])
        turned[unknown] = shares_more_words_turned(as_records(guides), records, alphabet)
    return turned, scores


def _cover(
    sequences: list[Bytes], odds: Doubles, count: int, alphabet: Alphabet, runner: Runner, rng: np.random.Generator
) -> list[int]:
    parts = [as_records(sequences[at : at + _COVERED_AT_ONCE]) for at in range(0, len(sequences), _COVERED_AT_ONCE)]
    covered, chosen = np.zeros(len(sequences)), list[int]()

    def cover_of(part: int) -> Doubles:
        if not subsequences_are_affordable(latest, parts[part]):
            return np.asarray(contained(latest, parts[part], alphabet).max(axis=0))
        beyond, chance = surplus(latest, parts[part], alphabet)
        return np.asarray((beyond / (np.diff(parts[part].offsets) - chance)).max(axis=0))

    while len(chosen) < count:
        runner.progress("choosing a seed", len(chosen), count)
        chances = (1 - covered).clip(1e-3) ** _DIVERSITY * odds
        chances[chosen] = 0
        drawn = rng.choice(len(sequences), min(_DRAWN_AT_ONCE, count - len(chosen)), False, chances / chances.sum())
        chosen += drawn.tolist()
        latest = as_records([sequences[row] for row in drawn])
        covered = np.maximum(covered, np.concatenate(runner.map("", cover_of, range(len(parts)))))
    return chosen
