"""The order in which sequences are merged, and weights that discount close relatives."""

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Doubles

# Two clades are as similar as the mean of their pairs, moved this far towards their most similar pair.
_SINGLE_LINKAGE_SHARE = 0.5
# Branch lengths, in units of similarity.
_MIN_TIP_LENGTH = 0.02
_MIN_BRANCH_LENGTH = 0.001
_WEIGHT_POWER = 0.7  # which evens out the sequences' weights
_UNCOMPARED_SIMILARITY = -1e9
_MIN_TOTAL_WEIGHT = 1e-30  # against dividing by 0


class GuideTree(Frozen, eq=False):
    """A tree of sequences, in which a clade is a list of their numbers."""

    merges: list[tuple[list[int], list[int]]]  # the two clades of each merge, the most similar first
    weights: Doubles  # per sequence, with a mean of 1

    def clades(self) -> list[list[int]]:
        """The clade below every branch. Of the last merge only one, as its two divide the sequences in the same way."""
        return [clade for merge in self.merges for clade in merge][:-1]


class _Linkage:
    """The similarity of every two clades. Each clade has the number of one of its sequences."""

    def __init__(self, similarity: Doubles, pair_weights: Doubles) -> None:
        self._weighted_sums = similarity * pair_weights
        self._weights = pair_weights.copy()
        self._maxima = np.where(pair_weights > 0, similarity, _UNCOMPARED_SIMILARITY)
        self._is_absorbed = np.zeros(len(similarity), bool)
        self.similarity = self._maxima.copy()
        np.fill_diagonal(self.similarity, -np.inf)

    def most_similar_clades(self) -> tuple[int, int]:
        return divmod(int(self.similarity.argmax()), len(self.similarity))

    def merge(self, kept: int, absorbed: int) -> None:
        """Make one clade of two, under the first one's number."""
        self._is_absorbed[absorbed] = True
        _set_row_and_column(self._weighted_sums, kept, self._weighted_sums[kept] + self._weighted_sums[absorbed])
        _set_row_and_column(self._weights, kept, self._weights[kept] + self._weights[absorbed])
        _set_row_and_column(self._maxima, kept, np.maximum(self._maxima[kept], self._maxima[absorbed]))
        means = self._weighted_sums[kept] / self._weights[kept].clip(_MIN_TOTAL_WEIGHT)
        blended = means + _SINGLE_LINKAGE_SHARE * (self._maxima[kept] - means)
        _set_row_and_column(self.similarity, kept, np.where(self._is_absorbed, -np.inf, blended))
        _set_row_and_column(self.similarity, absorbed, -np.inf)
        self.similarity[kept, kept] = -np.inf


def _set_row_and_column(matrix: Doubles, index: int, values: Doubles | float) -> None:
    matrix[index] = values
    matrix[:, index] = values


def guide_tree(similarity: Doubles, pair_weights: Doubles) -> GuideTree:
    """Cluster sequences, from two matrices of (sequences, sequences). A pair that was not compared must weigh 0.

    A sequence's weight is the sum of its shares of the branches above it, so close relatives share their weight.
    """
    count = len(similarity)
    linkage = _Linkage(similarity, pair_weights)
    members = [[row] for row in range(count)]  # per clade
    heights = np.full(
        count, max(linkage.similarity.max(), 0) + _MIN_TIP_LENGTH
    )  # per clade: the similarity at its root
    weights = np.zeros(count)
    merges = []
    for _ in range(count - 1):
        one, other = linkage.most_similar_clades()
        merges.append((members[one], members[other]))
        height = max(linkage.similarity[one, other], 0)
        for clade in one, other:
            branch_length = max(heights[clade] - height, _MIN_BRANCH_LENGTH)
            weights[members[clade]] += branch_length / len(members[clade])
        members[one] = members[one] + members[other]  # a new list, as `merges` holds the old one
        heights[one] = height
        linkage.merge(one, other)
    weights = weights**_WEIGHT_POWER if merges else np.ones(count)
    return GuideTree(merges, weights / weights.mean())
