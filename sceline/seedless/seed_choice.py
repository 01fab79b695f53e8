"""Chooses the sequences of the seed: a cover of the whole sample, and those that a rough model explains worst."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Bytes, Doubles, Offsets
from ..align.runner import Runner
from ..formats.records import as_records
from ..learn.examples import aligned_examples
from ..model.alphabet import Alphabet
from ..model.hamiltonian import Hamiltonian
from .likeness import lengths_of, surplus
from .orientation import on_one_strand, on_strand_of
from .pair_scores import LONGEST_COMPARED
from .polishing import unpolished
from .scoring_models import plain_chain

_MOST_ROWS, _LEAST_ROWS = 320, 24
_MOST_RESIDUES = 150_000
_ROUGH_ROWS = 100
_COVER_SHARE = 2 / 3
# A row is drawn in proportion to this power of the share of it that no earlier row covers.
_DIVERSITY = 8
_DRAWN_AT_ONCE = 8
_COVERED_AT_ONCE = 2000
# As multiples of the usual length. A longer sequence is mostly flank, and a shorter one a fragment.
_LONGEST, _WHOLE, _SHORTEST = 2.0, 0.8, 0.45
_AFFORDABLE = 1000  # residues


def choose_seed(
    sample: Sequence[Bytes], alphabet: Alphabet, runner: Runner, rng: np.random.Generator
) -> tuple[list[Bytes], list[Bytes]]:
    """The seed and the rest of the sample, all on one strand. The sample must be in random order."""
    runner.progress("choosing a seed", 0, 0)
    lengths = lengths_of(sample)
    usual = _usual_length(lengths)
    size = int(np.clip(_MOST_RESIDUES // usual, _LEAST_ROWS, _MOST_ROWS))
    # A small input can afford rows with long flanks, which may be related to each other.
    longest = _LONGEST * usual if len(sample) > size else max(_LONGEST * usual, _AFFORDABLE)
    longest = min(longest, LONGEST_COMPARED) if usual <= LONGEST_COMPARED else longest
    rows = np.flatnonzero((lengths >= _shortest(lengths, usual)) & (lengths <= longest))
    if len(rows) <= size:
        sample = on_one_strand(sample, rows, alphabet)
    else:
        wholeness = np.minimum(lengths[rows] / (_WHOLE * usual), 1)
        typical = rows[np.argsort(wholeness < 1, kind="stable")[: min(_ROUGH_ROWS, size)]]
        sample = on_one_strand(sample, typical, alphabet)
        rough = _rough_model([sample[row] for row in typical], alphabet)
        sample, scores = on_strand_of(rough, sample, alphabet, runner)
        # A distant subfamily is aligned well only if several of its members are in the seed.
        fit, count = np.where(wholeness < 0.75, np.inf, scores[rows] / lengths[rows]), round(size * _COVER_SHARE)
        fit[_cover([sample[row] for row in rows], wholeness**4, count, alphabet, runner, rng)] = -np.inf
        rows = np.sort(rows[np.argsort(fit, kind="stable")[:size]])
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


def _rough_model(sequences: list[Bytes], alphabet: Alphabet) -> Hamiltonian:
    pointers = unpolished(sequences, alphabet).pointers()
    filled = (pointers > 0).mean(axis=0)
    pointers = pointers[:, filled >= min(0.4, filled.max())]
    return plain_chain(aligned_examples(sequences, pointers, alphabet))


def _cover(
    sequences: list[Bytes], odds: Doubles, count: int, alphabet: Alphabet, runner: Runner, rng: np.random.Generator
) -> list[int]:
    parts = [as_records(sequences[at : at + _COVERED_AT_ONCE]) for at in range(0, len(sequences), _COVERED_AT_ONCE)]
    covered, chosen = np.zeros(len(sequences)), list[int]()

    def cover_of(part: int) -> Doubles:
        beyond, chance = surplus(latest, parts[part], alphabet)
        shares: Doubles = (beyond / (np.diff(parts[part].offsets) - chance)).max(axis=0)
        return shares

    while len(chosen) < count:
        runner.progress("choosing a seed", len(chosen), count)
        chances = (1 - covered).clip(1e-3) ** _DIVERSITY * odds
        chances[chosen] = 0
        drawn = rng.choice(len(sequences), min(_DRAWN_AT_ONCE, count - len(chosen)), False, chances / chances.sum())
        chosen += drawn.tolist()
        latest = as_records([sequences[row] for row in drawn])
        covered = np.maximum(covered, np.concatenate(runner.map("", cover_of, range(len(parts)))))
    return chosen
