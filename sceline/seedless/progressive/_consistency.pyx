"""Matches by way of third sequences. tests/reference_pairs.py has the twin."""

from libc.stdint cimport int32_t, int64_t

from ._matches cimport Matches

import numpy as np


cdef struct Link:
    int32_t position
    float probability


cdef class Links:
    """The same matches, listed from each residue. A route, 2 * pair + side, leads from that side to the other one.

    Threads may share it.
    """

    cdef Matches matches
    cdef int64_t[::1] routes  # where each route's residues start in `bounds`
    cdef int64_t[::1] bounds  # where each residue's links start
    cdef Link[::1] links
    cdef int32_t[:, ::1] spans  # per route: the first residue with a link, and the last

    def __init__(self, Matches matches not None):
        cdef Py_ssize_t pair, side, k, at
        self.matches = matches
        self.routes = np.append(0, np.cumsum(np.diff(matches.offsets)[matches.pairs]))
        self.bounds = np.zeros(self.routes[self.routes.shape[0] - 1] + 2, np.int64)
        self.links = np.empty(2 * matches.places.shape[0] + 1, [("position", np.int32), ("probability", np.float32)])
        self.spans = np.tile(np.int32([2**31 - 1, -1]), (2 * matches.pairs.shape[0], 1))
        with nogil:
            # A counting sort. Filling moves each bound from two places on to one, where it is wanted.
            for pair in range(matches.pairs.shape[0]):
                for side in range(2):
                    for k in range(matches.starts[pair], matches.starts[pair + 1]):
                        self.bounds[self.routes[2 * pair + side] + matches.places[k, side] + 2] += 1
            for k in range(1, self.bounds.shape[0]):
                self.bounds[k] += self.bounds[k - 1]
            for pair in range(matches.pairs.shape[0]):
                for side in range(2):
                    for k in range(matches.starts[pair], matches.starts[pair + 1]):
                        at = self.routes[2 * pair + side] + matches.places[k, side] + 1
                        self.links[self.bounds[at]] = Link(matches.places[k, 1 - side], matches.probabilities[k])
                        self.bounds[at] += 1
                        self.spans[2 * pair + side, 0] = min(self.spans[2 * pair + side, 0], matches.places[k, side])
                        self.spans[2 * pair + side, 1] = max(self.spans[2 * pair + side, 1], matches.places[k, side])

    def averaged(self, Py_ssize_t pair, const int64_t[:, ::1] detours not None, const float[::1] weights not None,
                 float least):
        """A pair's places and probabilities, as the mean of its own and of those along some detours.

        A detour is the route from the pair's first sequence to a third one, and then that on to its second. The pair
        itself weighs 1. A third sequence has no say beyond its first and its last match, as it may be a fragment.
        """
        self.check(pair, detours, weights, least)
        cdef Py_ssize_t i, j, d, k, m, low, high, found = 0
        cdef Py_ssize_t rows = self.matches.length(pair, 0), columns = self.matches.length(pair, 1)
        cdef Py_ssize_t room = min(rows * <Py_ssize_t>(1 / least + 1), 8 * rows + 1_000_000)
        cdef float[::1] sums = np.zeros(columns, np.float32), probabilities = np.empty(room, np.float32)
        cdef int32_t[:, ::1] places = np.empty((room, 2), np.int32)
        cdef const Link *links = &self.links[0]
        cdef const int64_t *there
        cdef const int64_t *onward
        cdef float weight, total
        with nogil:
            for i in range(rows):
                there, total, low, high = &self.bounds[self.routes[2 * pair] + i], 1, columns, -1
                for k in range(there[0], there[1]):
                    sums[links[k].position] = links[k].probability
                    low, high = min(low, links[k].position), max(high, links[k].position)
                for d in range(detours.shape[0]):
                    if not self.spans[detours[d, 0], 0] <= i <= self.spans[detours[d, 0], 1]:
                        continue
                    there, total = &self.bounds[self.routes[detours[d, 0]] + i], total + weights[d]
                    for k in range(there[0], there[1]):
                        onward = &self.bounds[self.routes[detours[d, 1]] + links[k].position]
                        weight = weights[d] * links[k].probability
                        for m in range(onward[0], onward[1]):
                            sums[links[m].position] += weight * links[m].probability
                            low, high = min(low, links[m].position), max(high, links[m].position)
                for j in range(low, high + 1):
                    if sums[j] > least * total and found < room:
                        places[found, 0], places[found, 1], probabilities[found] = i, j, sums[j] / total
                        found += 1
                    sums[j] = 0
        return places.base[:found].copy(), probabilities.base[:found].copy()

    cdef check(self, Py_ssize_t pair, const int64_t[:, ::1] detours, const float[::1] weights, float least):
        cdef const int64_t[:, ::1] pairs = self.matches.pairs
        cdef Py_ssize_t d, there, onward
        cdef bint fits = 0 <= pair < pairs.shape[0] and detours.shape[1] == 2 and 0.001 <= least <= 1
        fits &= detours.shape[0] == weights.shape[0]
        for d in range(detours.shape[0] if fits else 0):
            there, onward = detours[d, 0], detours[d, 1]
            fits = fits and 0 <= min(there, onward) and max(there, onward) < 2 * pairs.shape[0] and (
                pairs[there // 2, there % 2] == pairs[pair, 0]
                and pairs[there // 2, 1 - there % 2] == pairs[onward // 2, onward % 2]
                and pairs[onward // 2, 1 - onward % 2] == pairs[pair, 1])
        if not fits:
            raise ValueError("each detour needs a weight, and must lead from one of the pair to the other")
