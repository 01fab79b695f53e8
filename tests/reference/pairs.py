"""Readable twins of the kernels in sceline/seedless."""

import itertools
from functools import cache

import numpy as np


def common_length(one, other, residues):
    table = np.zeros((len(one) + 1, len(other) + 1), int)
    for i, j in itertools.product(range(len(one)), range(len(other))):
        same = one[i] == other[j] and one[i] < residues
        table[i + 1, j + 1] = table[i, j] + 1 if same else max(table[i, j + 1], table[i + 1, j])
    return table[-1, -1]


def words_of(codes, residues, size):
    words = (tuple(codes[start : start + size]) for start in range(len(codes) - size + 1))
    return [word for word in words if max(word) < residues]


def match_posteriors(odds, openness, gaps, ends):
    """The probability of each match, and the log of the weight of all paths. Both tables are (query, target).

    A path is a series of matches. Between two of them it may skip residues of either sequence, or of both.
    """
    short_open, short_extend, long_open, long_extend, long_switch = map(float, gaps)
    rows, columns = odds.shape
    odds, skipped = odds.astype(np.longdouble), np.arange(max(rows, columns))
    leaving = ends[np.minimum(skipped, len(ends) - 1)].astype(np.longdouble)
    # By the residues that are skipped in each sequence.
    gap = long_open * long_switch * long_extend ** (np.add.outer(skipped, skipped) - 2.0)
    gap[0] = gap[:, 0] = short_open * short_extend ** (skipped - 1.0) + long_open * long_extend ** (skipped - 1.0)
    gap[0, 0] = 0

    begins = np.outer(leaving[:rows], leaving[:columns])
    forward, backward = begins * odds, begins[::-1, ::-1].copy()
    for i, j in itertools.product(range(1, rows), range(1, columns)):
        by_gaps = (forward[:i, :j] * openness[:i, :j] * gap[:i, :j][::-1, ::-1]).sum()
        forward[i, j] += odds[i, j] * (forward[i - 1, j - 1] + by_gaps)
    for i, j in itertools.product(range(rows - 2, -1, -1), range(columns - 2, -1, -1)):
        onward = (odds * backward)[i + 1 :, j + 1 :]
        backward[i, j] += onward[0, 0] + openness[i, j] * (onward * gap[: rows - i - 1, : columns - j - 1]).sum()
    total = (forward * begins[::-1, ::-1]).sum()
    return (forward * backward / total).astype(float), float(np.log(total))


def related_score(gains, bar, marks, change=3):
    """What the marked stretches gain beyond the bar, less the cost of their ends."""
    return (gains - bar) @ marks - change * np.abs(np.diff([0, *marks, 0])).sum()


def base_pair_probabilities(codes, stacks, helix_ends, hairpin, in_loop):
    """By listing every nested structure."""

    @cache
    def structures(start, stop):
        if start >= stop:
            return [()]
        partners = (k for k in range(start + 4, stop) if helix_ends[codes[start], codes[k]])
        paired = [
            ((start, k), *inside, *after)
            for k in partners
            for inside in structures(start + 1, k)
            for after in structures(k + 1, stop)
        ]
        return structures(start + 1, stop) + paired

    def weight(pairs):
        end = {(i, j): helix_ends[codes[i], codes[j]] for i, j in pairs}
        is_enclosed = [any(i < k < j for i, j in pairs) for k in range(len(codes))]
        product = in_loop ** sum(is_enclosed[k] for k in set(range(len(codes))) - set(itertools.chain(*pairs)))
        for i, j in pairs:
            if (i + 1, j - 1) in pairs:  # stacked, or two helices with an empty loop between them
                product *= stacks[codes[i], codes[j], codes[i + 1], codes[j - 1]] + end[i, j] * end[i + 1, j - 1]
            else:
                product *= end[i, j] * (1 if any(i < k < j for k, _ in pairs) else hairpin)
            if (i - 1, j + 1) not in pairs:
                product *= end[i, j]
        return product

    table, total = np.zeros((len(codes), len(codes))), 0
    for pairs in structures(0, len(codes)):
        total += (own := weight(pairs))
        for pair in pairs:
            table[pair] += own
    return table / total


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


def averaged_matches(direct, detours, weights):
    """`detours` has the two tables of each: from the first sequence to the third, and from that to the second."""
    sums, totals = direct.copy(), np.ones(len(direct))
    for (there, onward), weight in zip(detours, weights, strict=True):
        has_match = there.any(axis=1)
        sums += weight * there @ onward
        totals += weight * (np.logical_or.accumulate(has_match) & np.logical_or.accumulate(has_match[::-1])[::-1])
    return sums / totals[:, None]
