"""The order in which sequences are merged, and weights that discount close relatives."""

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Doubles

# Two clades are as alike as the mean of their pairs, moved this far towards their most alike pair.
_SINGLE_LINKAGE = 0.5
_SHORTEST_TIP, _SHORTEST_BRANCH = 0.02, 0.001
_WEIGHT_POWER = 0.7
_UNCOMPARED = -1e9


class GuideTree(Frozen, eq=False):
    """The two clades of each merge, nearest first; and a weight per sequence, with a mean of 1."""

    merges: list[tuple[list[int], list[int]]]
    weights: Doubles

    def clades(self) -> list[list[int]]:
        """One side of every branch. The last merge's two clades divide the sequences in the same way."""
        return [clade for merge in self.merges for clade in merge][:-1]


def guide_tree(alike: Doubles, trust: Doubles) -> GuideTree:
    """From two tables of (sequences, sequences). The means are weighted by `trust`, which is 0 for no comparison.

    A branch's length is divided among its members, so close relatives share their weight.
    """
    count, sums, trust = len(alike), alike * trust, trust.copy()
    best = np.where(trust > 0, alike, _UNCOMPARED)
    linkage = best.copy()
    np.fill_diagonal(linkage, -np.inf)
    members, merges, is_merged = [[row] for row in range(count)], [], np.zeros(count, bool)
    weights, heights = np.zeros(count), np.full(count, max(linkage.max(), 0) + _SHORTEST_TIP)
    for _ in range(count - 1):
        one, other = divmod(int(linkage.argmax()), count)
        merges.append((members[one], members[other]))
        height = max(linkage[one, other], 0)
        for side in one, other:
            weights[members[side]] += max(heights[side] - height, _SHORTEST_BRANCH) / len(members[side])
        members[one], heights[one], is_merged[other] = members[one] + members[other], height, True
        sums[one] = sums[:, one] = sums[one] + sums[other]
        trust[one] = trust[:, one] = trust[one] + trust[other]
        best[one] = best[:, one] = np.maximum(best[one], best[other])
        means = sums[one] / trust[one].clip(1e-30)
        linkage[one] = linkage[:, one] = np.where(is_merged, -np.inf, means + _SINGLE_LINKAGE * (best[one] - means))
        linkage[other] = linkage[:, other] = linkage[one, one] = -np.inf
    weights = weights**_WEIGHT_POWER if merges else np.ones(count)
    return GuideTree(merges, weights / weights.mean())
