"""Readable twins of the kernels in sceline/seedless."""

import itertools

import numpy as np


def common_length(one, other, residues):
    table = np.zeros((len(one) + 1, len(other) + 1), int)
    for i, j in itertools.product(range(len(one)), range(len(other))):
        same = one[i] == other[j] and one[i] < residues
        table[i + 1, j + 1] = table[i, j] + 1 if same else max(table[i, j + 1], table[i + 1, j])
    return table[-1, -1]


def match_posteriors(codes, odds, gaps, ends):
    """The probability of each match (residues, positions), and the log of the weight of all paths.

    A path is a series of matches. Between two of them it may skip residues or positions, but not both.
    """
    short_open, short_extend, long_open, long_extend = gaps
    rows, columns = len(codes), len(odds)
    matching = np.array([odds[:, code] if code < odds.shape[1] else np.ones(columns) for code in codes], np.longdouble)
    skipped = np.arange(max(rows, columns))
    gap = short_open * short_extend ** (skipped - 1.0) + long_open * long_extend ** (skipped - 1.0)
    gap[0], leaving = 1, ends[np.minimum(skipped, len(ends) - 1)]

    def arriving(matching):
        """The weight of all paths up to each match, without that match's own odds."""
        before = np.outer(leaving[:rows], leaving[:columns]).astype(np.longdouble)
        for i, j in itertools.product(range(1, rows), range(1, columns)):
            before[i, j] += (before[i - 1, :j] * matching[i - 1, :j]) @ gap[:j][::-1]
            before[i, j] += (before[: i - 1, j - 1] * matching[: i - 1, j - 1]) @ gap[1:i][::-1]
        return before

    forward, backward = arriving(matching) * matching, arriving(matching[::-1, ::-1])[::-1, ::-1]
    total = (forward * np.outer(leaving[:rows], leaving[:columns])[::-1, ::-1]).sum()
    return (forward * backward / total).astype(float), float(np.log(total))


def heaviest_sum(gains):
    best = np.zeros(np.add(gains.shape, 1))
    for i, j in np.ndindex(gains.shape):
        best[i + 1, j + 1] = max(best[i, j] + gains[i, j], best[i, j + 1], best[i + 1, j])
    return best[-1, -1]


def match_table(offsets, pairs, starts, places, probabilities, weights):
    """(residues, residues): the matches of all pairs. weights[pair, side] is a factor on that side's rows."""
    table = np.zeros((offsets[-1], offsets[-1]))
    for pair, own, start, stop in zip(pairs, weights, starts, starts[1:], strict=False):
        one, other = (places[start:stop] + offsets[pair]).T
        table[one, other], table[other, one] = np.outer(own, probabilities[start:stop])
    return table
