"""The PP of a sequence that is aligned to a seed, whose own columns may be wrong."""

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Doubles, Floats
from ...model.alphabet import Alphabet
from ..placed import NO_COLUMN, PlacedBatch
from ..progressive.confidence import log_odds, neighbourhood_means, sigmoid


class _Regression(Frozen):
    """A logistic regression for the share of a residue's column that is homologous to it.

    After the intercept comes the weight of each of `placed_terms`. bin/fit-msa-pp prints them in this order.
    """

    intercept: float
    residue: float
    neighbours: float
    column: float
    non_member: float


_REGRESSIONS = {
    "amino": _Regression(intercept=-1.0, residue=0.31, neighbours=0.02, column=1.22, non_member=-2.7),
    "rna": _Regression(intercept=-0.15, residue=0.36, neighbours=0.02, column=0.76, non_member=-1.83),
    "dna": _Regression(intercept=0.16, residue=0.42, neighbours=0.1, column=0.45, non_member=-0.72),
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
        np.repeat(~batch.is_member, np.diff(batch.offsets)).astype(np.float64),
    ]


def calibrated_posteriors(batch: PlacedBatch, column_posteriors: Floats, alphabet: Alphabet) -> Floats:
    """Per residue, the expected share of the others in its column that are homologous to it. Inserts keep their PP."""
    fit = _REGRESSIONS[alphabet.name]
    residue, neighbours, column, non_member = placed_terms(batch, column_posteriors)
    evidence = fit.residue * residue + fit.neighbours * neighbours + fit.column * column + fit.non_member * non_member
    return np.where(batch.columns == NO_COLUMN, batch.posteriors, sigmoid(fit.intercept + evidence))
