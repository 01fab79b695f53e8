"""Calibrates the E-values of the paper's model on random sequences.

Two samples are aligned: sequences about as long as the model, and longer ones that stand for the inside of a long
target. Each gives a curve of the score at each E-value: from its quantiles where there are enough scores, and
beyond those from an exponential tail.
"""

import numpy as np

from ..._ndarrays import Doubles
from ...align.runner import Runner
from ...model.family import FamilyModel
from ...model.significance import Significance

_SEQUENCES = 600
_LEAST_SEQUENCES = 40
# Columns times residues: of one sequence, and of all. Only short pieces of a long model ever match by chance.
_MOST_CELLS_EACH = 150_000
_MOST_CELLS = 160_000
_LEAST_LENGTH = 20
# The tail starts at the score that this share of a sample exceeds, but with at least so many scores above it.
_TAIL, _LEAST_IN_TAIL = 0.05, 6
# Log-odds would give the tail a slope of 1 per nat. Couplings flatten it, so a prior of so many scores has this slope.
_USUAL_SLOPE, _USUAL_SLOPE_SCORES = 0.7, 8
# The fit is noisy, and an E-value that is too low does more harm than one too high. This raises them by a fifth.
_CAUTION = 0.2
# The curves end at an E-value of exp(-_FAR). From there on, a flattened tail is found to steepen again.
_FAR = 9.0


def calibrated_significance(model: FamilyModel, runner: Runner) -> Significance:
    """The curves that turn the scores of a newly built model into E-values."""
    rng, alphabet = np.random.default_rng(0), model.alphabet
    length = max(min(model.length, _MOST_CELLS_EACH // model.length), _LEAST_LENGTH)
    affordable = max(_MOST_CELLS // (length * model.length), _LEAST_SEQUENCES)
    count, inner_count = min(affordable, _SEQUENCES), min(affordable // 2, _SEQUENCES)  # the longer ones cost most
    whole, inner = (
        rng.choice(alphabet.gap, shape, p=alphabet.background).astype(np.uint8)
        for shape in ((count, length), (inner_count, 7 * length // 2))
    )
    inner[:, [0, -1]] = alphabet.stop  # which no domain can end at
    sequences = [*whole, *inner]
    paths = runner.align_many(
        "calibrating E-values", model.hamiltonian.for_iteration(), alphabet, sequences, model.inference
    )
    scores = np.asarray(paths.free_entropy)
    # A whole domain fits in fewer places than there are residues.
    stretch = inner.shape[1] - length * (length >= model.length)
    levels, far_slope, curves = _curves((scores[:count], scores[count:]))
    minus_log_evalues, first, second = (tuple(values.round(4).tolist()) for values in (levels, *curves))
    return Significance(
        minus_log_evalues, slope=round(far_slope, 4), length=length, whole=first, stretch=stretch, inner=second
    )


def _curves(samples: tuple[Doubles, Doubles]) -> tuple[Doubles, float, list[Doubles]]:
    """Levels of minus the log of the E-value, the slope beyond the last, and each sample's score at each level."""
    tail_share = max(_TAIL, _LEAST_IN_TAIL / len(samples[1]))
    shares_above = np.append([0.99, 0.8], np.geomspace(0.5, tail_share, 4))
    # Chance domains come as a Poisson count, so a share p of sequences with one means an E-value of -log(1 - p).
    counted_levels = -np.log(-np.log1p(-shares_above))
    tail_levels = np.linspace(counted_levels[-1], _FAR, 6)[1:]
    curves, slopes = [], []
    for scores in samples:
        quantiles = np.quantile(scores, 1 - shares_above) + 1e-3 * np.arange(len(shares_above))  # without ties
        tail, slope = _tail(scores, quantiles[-1:], tail_levels - counted_levels[-1] + _CAUTION)
        curves.append(np.append(quantiles, tail))
        slopes.append(slope)
    log_odds_slope = 1  # which the far tail steepens towards
    far_slope = sum([*slopes, log_odds_slope]) / (len(slopes) + 1)
    return np.append(counted_levels, tail_levels), far_slope, curves


def _tail(scores: Doubles, start: Doubles, rises: Doubles) -> tuple[Doubles, float]:
    """The scores whose log E-values are lower by `rises` than that of the score `start`; and the tail's slope.

    Very many short matches add up to much the same score in every sequence. That floor would make the tail look
    steep, so the exponential is fitted to what a score has besides the median.
    """
    floor = float(np.median(scores))
    own_start = _without(start, floor)
    excess = _without(scores[scores > start], floor) - own_start
    fitted = (len(excess) + _USUAL_SLOPE_SCORES) / (excess.sum() + _USUAL_SLOPE_SCORES / _USUAL_SLOPE)
    slope = min(float(fitted), 1.0)
    return np.logaddexp(floor, own_start + rises / slope), slope


def _without(scores: Doubles, floor: float) -> Doubles:
    """The inverse of logaddexp with the floor."""
    return scores + np.log(-np.expm1(floor - scores))
