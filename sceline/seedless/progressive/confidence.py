"""How sure each residue's column is: its PP."""

import numpy as np

from ..._ndarrays import Doubles, Floats, Offsets
from .progressive_aligner import Merged

# Logistic regressions for the share of a residue's column that is homologous to it. The terms are a constant; the
# log-odds of the residue's support and of its neighbours'; and 1 for a non-member. bin/fit-msa-pp fits them.
_CALIBRATION = {"amino": (0.63, 0.6, 0.39, -0.79), "rna": (0.48, 0.55, 0.27, -1.53), "dna": (0.73, 0.42, 0.54, -0.1)}
_NEIGHBOURS = 5  # on either side
_SUREST = 0.998


def log_odds(probabilities: Doubles | Floats) -> Doubles:
    """Kept finite for 0 and 1."""
    bounded = probabilities.clip(1 - _SUREST, _SUREST)
    odds: Doubles = np.log(bounded / (1 - bounded))
    return odds


def logistic(terms: list[Doubles], coefficients: tuple[float, ...]) -> Floats:
    """The probability whose log-odds are the first coefficient plus the others times the terms."""
    total = coefficients[0] + sum(factor * term for factor, term in zip(coefficients[1:], terms, strict=True))
    probabilities: Floats = (1 / (1 + np.exp(-total))).astype(np.float32)
    return probabilities


def smoothed(values: Doubles | Floats, offsets: Offsets) -> Doubles:
    """Per residue, the mean over those of its own sequence that are its near neighbours."""
    places, lengths, sums = np.arange(len(values)), np.diff(offsets), np.append(0, np.cumsum(values, dtype=np.float64))
    first = np.maximum(places - _NEIGHBOURS, np.repeat(offsets[:-1], lengths))
    stop = np.minimum(places + _NEIGHBOURS + 1, np.repeat(offsets[1:], lengths))
    means: Doubles = (sums[stop] - sums[first]) / (stop - first)
    return means


class Confidence:
    """From the matches that a finished alignment keeps. All tables are per residue."""

    def __init__(self, merged: Merged) -> None:
        compared, self._merged, self._offsets = merged.compared, merged, merged.compared.offsets
        by_partner = np.ascontiguousarray(merged.weights[compared.pairs[:, ::-1]], np.float32)
        kept, present = compared.matches.support(merged.columns, by_partner)
        # The mean probability of the matches with the partners that have a residue in the same column.
        self._support, self._is_witnessed = kept / present.clip(1e-9), present > 0
        ones = np.ones((len(kept), 1), np.float32)
        partners = np.bincount(compared.pairs.ravel(), by_partner.ravel())
        self._matched = compared.matches.borrowed(ones, by_partner)[:, 0] / np.repeat(partners, np.diff(self._offsets))

    def terms(self) -> list[Doubles]:
        """What PP is predicted from."""
        columns = self._merged.columns
        weights = np.repeat(self._merged.weights, np.diff(self._offsets)) * self._is_witnessed
        in_column = (np.bincount(columns, weights * self._support) / np.bincount(columns, weights).clip(1e-9))[columns]
        own = np.where(self._is_witnessed, self._support, in_column)
        is_outside = np.repeat(~self._merged.core & self._merged.core.any(), np.diff(self._offsets))
        return [log_odds(own), log_odds(smoothed(own, self._offsets)), is_outside.astype(np.float64)]

    def posteriors(self) -> Floats:
        """The expected share of the other residues of its column that are homologous to it."""
        return logistic(self.terms(), _CALIBRATION[self._merged.alphabet.name])

    def unmatched(self) -> Floats:
        """The PP of a residue that is left out of all columns: that it matches nothing in a partner."""
        unmatched: Floats = (1 - self._matched).clip(0, 1).astype(np.float32)
        return unmatched
