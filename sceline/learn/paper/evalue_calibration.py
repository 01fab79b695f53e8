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

# The size of the samples. Cells are columns times residues.
_MIN_SEQUENCES = 40
_MAX_SEQUENCES = 600
_MAX_CELLS_PER_SAMPLE = 160_000
_MAX_CELLS_PER_SEQUENCE = 150_000  # only short pieces of a long model ever match by chance
_MIN_SEQUENCE_RESIDUES = 20
_LONG_SEQUENCE_FACTOR = 3.5  # the length of the second sample's sequences, over that of the first's

# A curve's first points are the scores that these shares of a sample exceed. So many more follow from the median on.
_SHARES_BELOW_MEDIAN = 0.99, 0.8
_POINTS_FROM_MEDIAN = 4
_TIE_BREAK_NATS = 1e-3  # added from point to point, so that a curve ascends even where quantiles are equal
# The tail starts at the score that this share of a sample exceeds, but with at least so many scores above it.
_TAIL_SHARE = 0.05
_MIN_TAIL_SCORES = 6
_TAIL_POINTS = 5
# A slope is the fall of the log of the E-value per nat. Log-odds would give the tail a slope of 1, but couplings
# flatten it. So it is fitted with a prior of a lower slope, which weighs as much as so many scores.
_LOG_ODDS_SLOPE = 1.0
_PRIOR_SLOPE = 0.7
_PRIOR_SLOPE_SCORES = 8
# The fit is noisy, and an E-value that is too low does more harm than one too high. This raises them by a fifth.
_LOG_EVALUE_MARGIN = 0.2
# The curves end at this value of minus the log of the E-value. From there on, a flattened tail steepens again.
_LAST_LEVEL = 9.0
_STORED_DECIMALS = 4


def calibrated_significance(model: FamilyModel, runner: Runner) -> Significance:
    """The curves that turn the scores of a newly built model into E-values."""
    rng = np.random.default_rng(0)
    alphabet = model.alphabet
    short_length = max(min(model.length, _MAX_CELLS_PER_SEQUENCE // model.length), _MIN_SEQUENCE_RESIDUES)
    long_length = int(_LONG_SEQUENCE_FACTOR * short_length)
    affordable = max(_MAX_CELLS_PER_SAMPLE // (short_length * model.length), _MIN_SEQUENCES)
    short_count = min(affordable, _MAX_SEQUENCES)
    long_count = min(affordable // 2, _MAX_SEQUENCES)  # the long ones cost most
    short = rng.choice(alphabet.gap, (short_count, short_length), p=alphabet.background).astype(np.uint8)
    long = rng.choice(alphabet.gap, (long_count, long_length), p=alphabet.background).astype(np.uint8)
    long[:, [0, -1]] = alphabet.stop  # no domain can end at one, so every match has flanks

    paths = runner.align("calibrating E-values", (model, [*short, *long]), preset="full beam")
    scores = np.asarray(paths.free_entropy)
    levels, far_slope, (short_curve, long_curve) = _fit_curves((scores[:short_count], scores[short_count:]))

    # A whole domain fits in fewer places than there are residues.
    places = long_length - short_length if short_length >= model.length else long_length
    return Significance(
        minus_log_evalues=_rounded(levels),
        slope=round(far_slope, _STORED_DECIMALS),
        length=short_length,
        whole=_rounded(short_curve),
        stretch=places,
        inner=_rounded(long_curve),
    )


def _rounded(values: Doubles) -> tuple[float, ...]:
    return tuple(values.round(_STORED_DECIMALS).tolist())


def _fit_curves(samples: tuple[Doubles, Doubles]) -> tuple[Doubles, float, list[Doubles]]:
    """Fit the scores of both samples, of which the second is the smaller. A *level* is minus the log of an E-value.

    Returns the levels, the slope beyond the last of them, and each sample's score at each level.
    """
    tail_share = max(_TAIL_SHARE, _MIN_TAIL_SCORES / len(samples[1]))
    shares_above = np.append(_SHARES_BELOW_MEDIAN, np.geomspace(0.5, tail_share, _POINTS_FROM_MEDIAN))
    # Chance domains come as a Poisson count, so a share p of sequences with one means an E-value of -log(1 - p).
    quantile_levels = -np.log(-np.log1p(-shares_above))
    tail_levels = np.linspace(quantile_levels[-1], _LAST_LEVEL, _TAIL_POINTS + 1)[1:]
    level_rises = tail_levels - quantile_levels[-1] + _LOG_EVALUE_MARGIN
    curves = []
    slopes = []
    for scores in samples:
        quantiles = np.quantile(scores, 1 - shares_above) + _TIE_BREAK_NATS * np.arange(len(shares_above))
        tail, slope = _fit_tail(scores, quantiles[-1:], level_rises)
        curves.append(np.append(quantiles, tail))
        slopes.append(slope)
    far_slope = sum([*slopes, _LOG_ODDS_SLOPE]) / (len(slopes) + 1)  # the far tail steepens towards that of log-odds
    return np.append(quantile_levels, tail_levels), far_slope, curves


def _fit_tail(scores: Doubles, start: Doubles, level_rises: Doubles) -> tuple[Doubles, float]:
    """Fit an exponential tail above the score `start`. Returns the scores at levels so much higher, and the slope.

    Very many short matches add up to much the same score in every sequence. That floor would make the tail look
    steep, so the exponential is fitted to what a score has besides the median.
    """
    floor = float(np.median(scores))
    start_above_floor = _without_floor(start, floor)
    excess = _without_floor(scores[scores > start], floor) - start_above_floor
    fitted_slope = (len(excess) + _PRIOR_SLOPE_SCORES) / (excess.sum() + _PRIOR_SLOPE_SCORES / _PRIOR_SLOPE)
    slope = min(float(fitted_slope), _LOG_ODDS_SLOPE)
    return np.logaddexp(floor, start_above_floor + level_rises / slope), slope


def _without_floor(scores: Doubles, floor: float) -> Doubles:
    """log(exp(score) - exp(floor)), which undoes `logaddexp` with the floor."""
    return scores + np.log(-np.expm1(floor - scores))
