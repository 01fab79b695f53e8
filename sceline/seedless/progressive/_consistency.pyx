"""The consistency transform: matches by way of third sequences. tests/reference/pairs.py has a plain version."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t

from ._matches cimport Matches

import numpy as np

cdef enum:
    # The room for a pair's matches: so many for each residue, and so many more.
    MATCHES_PER_RESIDUE = 8
    SPARE_MATCHES = 1_000_000

cdef double LOWEST_MIN_PROBABILITY = 0.001


cdef struct Link:
    int32_t position  # of the matched residue, in the other sequence
    float probability


cdef class Links:
    """The matches of a Matches, listed from each residue. Threads may share it.

    A *route* is a pair in one direction. Route 2 * pair + side leads from that side of the pair to the other one.
    """

    cdef Matches matches
    cdef int64_t[::1] route_starts  # where the residues that each route leads from start in `link_starts`
    cdef int64_t[::1] link_starts  # where each of those residues has its first link
    cdef Link[::1] links
    cdef int32_t[:, ::1] spans  # per route: the first residue with a link, and the last

    def __init__(self, Matches matches not None):
        cdef Py_ssize_t pair, side, route, k, at
        cdef int32_t residue
        self.matches = matches
        self.route_starts = np.append(0, np.cumsum(np.diff(matches.offsets)[matches.pairs]))
        self.link_starts = np.zeros(self.route_starts[self.route_starts.shape[0] - 1] + 2, np.int64)
        self.links = np.empty(2 * matches.places.shape[0] + 1, [("position", np.int32), ("probability", np.float32)])
        self.spans = np.tile(np.int32([INT32_MAX, -1]), (2 * matches.pairs.shape[0], 1))
        with nogil:
            # A counting sort. Each count is put two entries on, so that the sums leave each start one entry on.
            # Filling then moves that start to its residue's end, which is the start of the next residue.
            for pair in range(matches.pairs.shape[0]):
                for side in range(2):
                    for k in range(matches.starts[pair], matches.starts[pair + 1]):
                        self.link_starts[self.route_starts[2 * pair + side] + matches.places[k, side] + 2] += 1
            for k in range(1, self.link_starts.shape[0]):
                self.link_starts[k] += self.link_starts[k - 1]
            for pair in range(matches.pairs.shape[0]):
                for side in range(2):
                    route = 2 * pair + side
                    for k in range(matches.starts[pair], matches.starts[pair + 1]):
                        residue = matches.places[k, side]
                        at = self.route_starts[route] + residue + 1
                        self.links[self.link_starts[at]] = Link(matches.places[k, 1 - side], matches.probabilities[k])
                        self.link_starts[at] += 1
                        self.spans[route, 0] = min(self.spans[route, 0], residue)
                        self.spans[route, 1] = max(self.spans[route, 1], residue)

    def averaged(self, Py_ssize_t pair, const int64_t[:, ::1] detours not None, const float[::1] weights not None,
                 float min_probability):
        """A pair's `places` and `probabilities`, as the weighted mean of its own and of those along some detours.

        A detour is the route from the pair's first sequence to a third one, and then that on to its second. The pair
        itself weighs 1. A third sequence has no say beyond its first and its last match, as it may be a fragment.
        """
        self.check_detours(pair, detours, weights, min_probability)
        cdef Py_ssize_t i, j, detour, k, m, found = 0
        cdef Py_ssize_t low, high  # the first and the last entry of `sums` that are in use
        cdef Py_ssize_t rows = self.matches.length(pair, 0), columns = self.matches.length(pair, 1)
        cdef Py_ssize_t room = min(rows * <Py_ssize_t>(1 / min_probability + 1),
                                   MATCHES_PER_RESIDUE * rows + SPARE_MATCHES)
        cdef float[::1] sums = np.zeros(columns, np.float32), probabilities = np.empty(room, np.float32)
        cdef int32_t[:, ::1] places = np.empty((room, 2), np.int32)
        cdef const Link *links = &self.links[0]
        # Each of these points at the start of one residue's links, and then at their end.
        cdef const int64_t *direct
        cdef const int64_t *first_leg
        cdef const int64_t *second_leg
        cdef float weight, total_weight
        with nogil:
            for i in range(rows):
                total_weight = 1
                low, high = columns, -1
                direct = &self.link_starts[self.route_starts[2 * pair] + i]
                for k in range(direct[0], direct[1]):
                    sums[links[k].position] = links[k].probability
                    low, high = min(low, links[k].position), max(high, links[k].position)
                for detour in range(detours.shape[0]):
                    if not self.spans[detours[detour, 0], 0] <= i <= self.spans[detours[detour, 0], 1]:
                        continue
                    total_weight += weights[detour]
                    first_leg = &self.link_starts[self.route_starts[detours[detour, 0]] + i]
                    for k in range(first_leg[0], first_leg[1]):
                        second_leg = &self.link_starts[self.route_starts[detours[detour, 1]] + links[k].position]
                        weight = weights[detour] * links[k].probability
                        for m in range(second_leg[0], second_leg[1]):
                            sums[links[m].position] += weight * links[m].probability
                            low, high = min(low, links[m].position), max(high, links[m].position)
                for j in range(low, high + 1):
                    if sums[j] > min_probability * total_weight and found < room:
                        places[found, 0], places[found, 1] = i, j
                        probabilities[found] = sums[j] / total_weight
                        found += 1
                    sums[j] = 0
        return places.base[:found].copy(), probabilities.base[:found].copy()

    cdef check_detours(self, Py_ssize_t pair, const int64_t[:, ::1] detours, const float[::1] weights,
                       float min_probability):
        cdef Py_ssize_t detour
        cdef bint is_valid = (
            0 <= pair < self.matches.pairs.shape[0] and LOWEST_MIN_PROBABILITY <= min_probability <= 1
            and detours.shape[1] == 2 and detours.shape[0] == weights.shape[0])
        for detour in range(detours.shape[0]):
            is_valid = is_valid and self.is_detour(pair, detours[detour, 0], detours[detour, 1])
        if not is_valid:
            raise ValueError("each detour needs a weight, and must lead from one of the pair to the other")

    cdef bint is_detour(self, Py_ssize_t pair, Py_ssize_t first_leg, Py_ssize_t second_leg) noexcept:
        """Whether these two routes exist, and lead from the pair's first sequence to its second."""
        if min(first_leg, second_leg) < 0 or max(first_leg, second_leg) >= 2 * self.matches.pairs.shape[0]:
            return False
        return (self.origin(first_leg) == self.matches.pairs[pair, 0]
                and self.destination(first_leg) == self.origin(second_leg)
                and self.destination(second_leg) == self.matches.pairs[pair, 1])

    cdef inline int64_t origin(self, Py_ssize_t route) noexcept:
        return self.matches.pairs[route // 2, route % 2]

    cdef inline int64_t destination(self, Py_ssize_t route) noexcept:
        return self.matches.pairs[route // 2, 1 - route % 2]
