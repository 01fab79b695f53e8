"""The PP of each residue of a progressive alignment: how sure its column is."""

import numpy as np

from ..._ndarrays import Doubles, Floats, Offsets
from .progressive_aligner import ProgressiveAlignment

_NEIGHBOURS_PER_SIDE = 5  # residues
_MAX_PROBABILITY = 0.998  # for log-odds to stay finite
_MIN_TOTAL_WEIGHT = 1e-9  # against dividing by 0

# The intercept, and then the weight of each of `Confidence.terms`. bin/fit-msa-pp prints them in this order.
_WEIGHTS = {"amino": (0.63, 0.6, 0.39, -0.79), "rna": (0.48, 0.55, 0.27, -1.53), "dna": (0.73, 0.42, 0.54, -0.1)}


def log_odds(probabilities: Doubles | Floats) -> Doubles:
    """The logit of each probability, kept finite for 0 and 1."""
    bounded = probabilities.clip(1 - _MAX_PROBABILITY, _MAX_PROBABILITY)
    logits: Doubles = np.log(bounded / (1 - bounded))
    return logits


def predicted_share(weights: tuple[float, ...], terms: list[Doubles]) -> Floats:
    """A logistic regression for the share of a residue's column that is homologous to it. The intercept comes first."""
    intercept, *slopes = weights
    logits = intercept + sum(slope * term for slope, term in zip(slopes, terms, strict=True))
    return np.asarray(1 / (1 + np.exp(-logits)), np.float32)


def neighbourhood_means(values: Doubles | Floats, offsets: Offsets) -> Doubles:
    """Per residue, the mean of the values in a short window around it, within its own sequence."""
    residues = np.arange(len(values))
    lengths = np.diff(offsets)
    sums_before = np.append(0, np.cumsum(values, dtype=np.float64))
    first = np.maximum(residues - _NEIGHBOURS_PER_SIDE, np.repeat(offsets[:-1], lengths))
    stop = np.minimum(residues + _NEIGHBOURS_PER_SIDE + 1, np.repeat(offsets[1:], lengths))
    means: Doubles = (sums_before[stop] - sums_before[first]) / (stop - first)
    return means


class Confidence:
    """Predicts PP from the pair HMM's matches that a finished alignment keeps. All its results are per residue."""

    def __init__(self, alignment: ProgressiveAlignment) -> None:
        self._alignment = alignment
        self._offsets = alignment.comparisons.offsets
        self._lengths = np.diff(self._offsets)
        # (pairs, 2): for each sequence of a pair, the weight of the other.
        self._partner_weights = np.ascontiguousarray(
            alignment.weights[alignment.comparisons.pairs[:, ::-1]], np.float32
        )

    def terms(self) -> list[Doubles]:
        """The three terms that PP is predicted from.

        They are the log-odds of the residue's support and of its neighbours'; and 1 for a non-member, or else 0.
        """
        support = self._support()
        in_main_family = self._alignment.in_main_family
        is_non_member = ~in_main_family & in_main_family.any()
        return [
            log_odds(support),
            log_odds(neighbourhood_means(support, self._offsets)),
            np.repeat(is_non_member, self._lengths).astype(np.float64),
        ]

    def posteriors(self) -> Floats:
        """The PP of a residue in a column: the expected share of the others there that are homologous to it."""
        return predicted_share(_WEIGHTS[self._alignment.alphabet.name], self.terms())

    def insert_posteriors(self) -> Floats:
        """The PP of a residue that is left out of all columns: the probability that it matches nothing in a partner."""
        comparisons = self._alignment.comparisons
        ones = np.ones((len(self._alignment.columns), 1), np.float32)
        matched_weight = comparisons.matches.sum_over_matches(ones, self._partner_weights)[:, 0]
        total_weight = np.bincount(comparisons.pairs.ravel(), weights=self._partner_weights.ravel())  # per sequence
        matched_share = matched_weight / np.repeat(total_weight, self._lengths)
        posteriors: Floats = (1 - matched_share).clip(0, 1).astype(np.float32)
        return posteriors

    def _support(self) -> Doubles:
        """The mean probability of a residue's matches with those of its partners that have a residue in its column.

        A residue with no partner there gets the mean of the column's other residues.
        """
        columns = self._alignment.columns
        matched_weight, present_weight = self._alignment.comparisons.matches.support(columns, self._partner_weights)
        support = matched_weight / present_weight.clip(_MIN_TOTAL_WEIGHT)
        has_partner = present_weight > 0
        weights = np.where(has_partner, np.repeat(self._alignment.weights, self._lengths), 0)
        column_totals = np.bincount(columns, weights=weights).clip(_MIN_TOTAL_WEIGHT)
        column_means = np.bincount(columns, weights=weights * support) / column_totals
        filled_in: Doubles = np.where(has_partner, support, column_means[columns])
        return filled_in
