"""The PP of a sequence that is aligned to a seed, whose own columns may be wrong."""

import numpy as np

from ..._ndarrays import Doubles, Floats
from ...model.alphabet import Alphabet
from ..placed import NO_COLUMN, Placed
from ..progressive.confidence import log_odds, logistic, smoothed

# Logistic regressions for the share of a residue's column that is homologous to it: a constant, and then a factor on
# each of `placed_terms`. bin/fit-msa-pp fits them.
_CALIBRATION = {
    "amino": (-1.0, 0.31, 0.02, 1.22, -2.7),
    "rna": (-0.15, 0.36, 0.02, 0.76, -1.83),
    "dna": (0.16, 0.42, 0.1, 0.45, -0.72),
}


def placed_terms(placed: Placed, column_posteriors: Floats) -> list[Doubles]:
    """The residue's own probability, its neighbours', its column's PP in the seed, and 1 for a non-member."""
    in_columns = np.where(placed.columns == NO_COLUMN, 0, placed.posteriors)
    around = smoothed(in_columns, placed.offsets)
    is_outside = np.repeat(~placed.is_member, np.diff(placed.offsets)).astype(np.float64)
    return [log_odds(placed.posteriors), log_odds(around), log_odds(column_posteriors)[placed.columns], is_outside]


def placed_posteriors(placed: Placed, column_posteriors: Floats, alphabet: Alphabet) -> Floats:
    """Per residue in a column, the expected share of the others there that are homologous to it."""
    calibrated = logistic(placed_terms(placed, column_posteriors), _CALIBRATION[alphabet.name])
    return np.where(placed.columns == NO_COLUMN, placed.posteriors, calibrated)
