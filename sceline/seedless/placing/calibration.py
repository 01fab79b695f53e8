"""The PP of a sequence that is aligned to a seed, whose own columns may be wrong."""

import numpy as np

from ..._ndarrays import Doubles, Floats
from ...formats.pointers import NO_COLUMN
from ...model.alphabet import Alphabet
from ..placed import PlacedBatch
from ..progressive.confidence import log_odds, neighbourhood_means, predicted_share

# The intercept, and then the weight of each of `placed_terms`. bin/fit-msa-pp prints them in this order.
_WEIGHTS = {
    "amino": (-1.0, 0.31, 0.02, 1.22, -2.7),
    "rna": (-0.15, 0.36, 0.02, 0.76, -1.83),
    "dna": (0.16, 0.42, 0.1, 0.45, -0.72),
}


def placed_terms(batch: PlacedBatch, column_posteriors: Floats) -> list[Doubles]:
    """The four terms that each residue's PP is predicted from.

    They are the log-odds of its own uncalibrated PP, of its neighbours', and of its column's mean PP in the seed; and
    1 if its sequence is no member, or else 0.
    """
    in_columns = np.where(batch.columns == NO_COLUMN, 0, batch.posteriors)
    return [
        log_odds(batch.posteriors),
        log_odds(neighbourhood_means(in_columns, batch.offsets)),
        log_odds(column_posteriors)[batch.columns],
        np.repeat(~batch.fits_family, np.diff(batch.offsets)).astype(np.float64),
    ]


def calibrated_posteriors(batch: PlacedBatch, column_posteriors: Floats, alphabet: Alphabet) -> Floats:
    """Per residue, the expected share of the others in its column that are homologous to it. Inserts keep their PP."""
    predicted = predicted_share(_WEIGHTS[alphabet.name], placed_terms(batch, column_posteriors))
    return np.where(batch.columns == NO_COLUMN, batch.posteriors, predicted)
