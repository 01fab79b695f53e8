"""The PP of a sequence that is aligned to a seed, whose own columns may be wrong."""

import numpy as np

from ..._arrays import Doubles, Floats
from ...model.alphabet import Alphabet
from ..placed import NO_COLUMN, Placed
from ..progressive.confidence import log_odds, logistic, smoothed

# As in progressive/confidence.py, but the first term is of the model's PP or the votes.
_CALIBRATION = {"amino": (-0.05, 0.15, 0.01, 1.22), "rna": (0.42, 0.35, -0.11, 0.69), "dna": (0.64, 0.39, -0.08, 0.63)}
_NEIGHBOURS = 5


def placed_terms(placed: Placed, column_posteriors: Floats) -> list[Doubles]:
    """What PP is predicted from: the residue's own probability, its neighbours', and its column's PP in the seed."""
    in_columns = np.where(placed.columns == NO_COLUMN, 0, placed.posteriors)
    around = smoothed(in_columns, placed.offsets, _NEIGHBOURS)
    return [log_odds(placed.posteriors), log_odds(around), log_odds(column_posteriors)[placed.columns]]


def placed_posteriors(placed: Placed, column_posteriors: Floats, alphabet: Alphabet) -> Floats:
    """Per residue in a column, the expected share of the others there that are homologous to it."""
    calibrated = logistic(placed_terms(placed, column_posteriors), _CALIBRATION[alphabet.name])
    return np.where(placed.columns == NO_COLUMN, placed.posteriors, calibrated)
