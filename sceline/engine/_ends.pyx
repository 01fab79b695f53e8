"""Decides where the domain starts and stops, by reweighting the marginals that the iteration left.

Each path has two end terms, one for the column of its first match and one for that of its last. The score's own
terms judge each end alone, and let unrelated residues fill columns too easily. Here they are swapped for those of
each of a few hypotheses: "a whole domain" and "a piece of one", which scores/end_terms.py makes. A hypothesis has
terms for both ends, so one clearly cut end makes a cut at the other likelier. Matched residues are also charged for
being common in this very sequence, so that a biased flank is not taken for the family.

The marginals become the mean of those under the hypotheses, weighted by how well each explains the sequence. A
decoder then takes its ends from these marginals. The scores do not change, and so neither do Φ, the energies and the
path of `--decode viterbi`. `decide_ends` in tests/reference/sce.py does the same in a few lines.
"""

cimport cython
from libc.math cimport INFINITY, fabs, log, logf
from libc.string cimport memcpy

from ._branchless cimport one_if
from ._messages cimport sigmoid
from ._potentials cimport FIRST_MATCH, LAST_MATCH, end_kind
from ._simd cimport EXP_PADDING, sce_exp

from .._arrays import empty, zeros

cdef enum:
    MAX_HYPOTHESES = 4  # as in model/hamiltonian.py

cdef double MIN_TOTAL = 1e-20  # under which the estimate of `is_in_doubt` is all rounding


@cython.final
cdef class EndDecision:
    """Works on the edges that hold a path's first or last match."""

    def __init__(self, Messages messages):
        self.messages, self.lattice, self.potentials = messages, messages.lattice, messages.lattice.potentials
        self.bias_before = self.correction = self.factors = empty(0, "f")
        self.boundaries = empty((0, sizeof(Boundary) // sizeof(int32_t)), "i")

    cdef int start_with_refund(self) except -1 nogil:
        """Until the first fields replace them, the corrections give back what the ends charge for the couplings."""
        cdef Py_ssize_t k
        if self.potentials.refund.shape[0]:
            self.find_boundaries()
            for k in range(self.count):
                self.lattice.correction[self.boundaries[k, 0]] += refund_of(self, <Boundary *>&self.boundaries[k, 0])
        return 0

    cdef double mean_refund(self) except? -1 nogil:
        """What `start_with_refund` gives back, averaged over the present marginals, in nats."""
        cdef Py_ssize_t k
        cdef const Boundary *boundary
        cdef double total = 0
        if self.potentials.refund.shape[0]:
            self.find_boundaries()
            for k in range(self.count):
                boundary = <Boundary *>&self.boundaries[k, 0]
                total += self.messages.edge_probability[boundary.edge] * refund_of(self, boundary)
        return total

    cdef int decide(self, double beta) except -1 nogil:
        """Replace the marginals by the mixture, unless that would hardly change them. After `weigh_composition`."""
        self.find_boundaries()
        if not self.is_in_doubt(beta):
            return self.lattice.trace("ends: not in doubt")
        self.mix_hypotheses(beta)
        return self.lattice.trace("ends: in doubt, so the hypotheses were mixed")

    cdef int weigh_composition(self, const uint8_t *codes) except -1 nogil:
        """Fill `bias` and `bias_before`: how much commoner each residue is in this sequence than in others.

        The sequence's frequencies are its counts, plus `background_weight` residues of the background.
        """
        cdef Py_ssize_t k, kinds = self.potentials.gap
        cdef float[<int>MAX_CODES] counts
        cdef float weight = self.potentials.background_weight, total = weight
        if self.lattice.residues >= self.bias_before.shape[0]:
            with gil:
                self.bias_before = empty(2 * self.lattice.residues + 1, "f")
        for k in range(MAX_CODES):
            counts[k] = self.bias[k] = 0
        for k in range(self.lattice.residues):
            counts[codes[k]] += 1
        for k in range(kinds):
            total += counts[k]
        for k in range(kinds):
            self.bias[k] = logf((counts[k] / self.potentials.background[k] + weight) / total)
        total = self.bias_before[0] = 0
        for k in range(self.lattice.residues):
            total += self.bias[codes[k]]
            self.bias_before[k + 1] = total
        return 0

    cdef int find_boundaries(self) except -1 nogil:
        """List the edges that hold a first or a last match, unless the lattice is as it was the last time."""
        if self.version == self.lattice.version:
            return 0
        if 2 * self.lattice.edges > self.boundaries.shape[0]:
            with gil:  # only the pages that get used take memory
                self.boundaries = empty((2 * self.lattice.source.shape[0], self.boundaries.shape[1]), "i")
        self.count, self.version = 0, self.lattice.version
        self.list_first_matches()
        self.list_last_matches()
        return 0

    cdef void list_first_matches(self) noexcept nogil:
        cdef Py_ssize_t column, edge
        cdef int32_t kind, after
        cdef Boundary *found = <Boundary *>&self.boundaries[0, 0]
        cdef (int32_t *) source = &self.lattice.source[0], target = &self.lattice.target[0]
        cdef const int32_t *pointer = &self.lattice.pointer[0]
        for column in range(self.lattice.last_start + 1):
            # The edges out of a leading gap are the last of their column.
            edge = self.lattice.edge_start[column + 1] - 1
            while edge >= self.lattice.edge_start[column] and pointer[source[edge]] == 0:
                after = pointer[target[edge]]
                kind = end_kind(after > 1)
                found[self.count] = Boundary(
                    edge, FIRST_MATCH, column, kind, after - 1, self.potentials.begin[column, kind])
                self.count += one_if(after > 0)
                edge -= 1

    cdef void list_last_matches(self) noexcept nogil:
        cdef Py_ssize_t edge, last = self.lattice.columns - 1
        cdef int32_t residues = self.lattice.residues
        cdef (int32_t *) source = &self.lattice.source[0], target = &self.lattice.target[0]
        cdef const int32_t *pointer = &self.lattice.pointer[0]
        for edge in range(self.lattice.edge_start[self.lattice.first_stop + 1], self.lattice.edges):
            if (pointer[target[edge]] > residues) & (pointer[source[edge]] <= residues):  # to a trailing gap
                self.add_last_match(edge, source[edge])
        for edge in range(self.lattice.edge_start[last], self.lattice.edges):
            if pointer[target[edge]] <= residues:
                self.add_last_match(edge, target[edge])

    cdef void add_last_match(self, int32_t edge, int32_t state) noexcept nogil:
        cdef int32_t column = self.lattice.column[state], pointer = self.lattice.pointer[state]
        cdef int32_t kind = end_kind(pointer < self.lattice.residues)
        cdef Boundary *found = <Boundary *>&self.boundaries[self.count, 0]
        found[0] = Boundary(edge, LAST_MATCH, column, kind, pointer, self.potentials.end[column, kind])
        self.count += 1

    cdef int is_in_doubt(self, double beta) except -1 nogil:
        """Whether the hypotheses would move either end by a probability of `min_moved` or more.

        It estimates the new marginals of the two ends as if those were independent, which needs no messages.
        """
        cdef Py_ssize_t k, h, side, hypotheses = self.potentials.hypotheses.shape[0]
        cdef const Boundary *found = <Boundary *>&self.boundaries[0, 0]
        cdef double[2][MAX_HYPOTHESES] mass  # by side: the probability of all its boundaries, once reweighted
        cdef double[2] moved  # by side: the probability that changes its place
        cdef float[2] top  # by side: the largest change of a score, taken out to keep exp finite
        cdef double total = 0, probability, ratio
        if self.count * hypotheses + EXP_PADDING > self.factors.shape[0]:
            with gil:
                self.factors = zeros(2 * self.count * hypotheses + EXP_PADDING, "f")
        cdef float *factors = &self.factors[0]  # by boundary and hypothesis: first the change, and then its exp
        top[0] = top[1] = -INFINITY
        for k in range(self.count):
            for h in range(hypotheses):
                factors[k * hypotheses + h] = change_of(self, found + k, h)
                top[found[k].side] = max(factors[k * hypotheses + h], top[found[k].side])
        for k in range(self.count):
            for h in range(hypotheses):
                factors[k * hypotheses + h] = beta * (factors[k * hypotheses + h] - top[found[k].side])
        sce_exp(self.messages.avx2, factors, factors, self.count * hypotheses)
        for side in range(2):
            moved[side] = 0
            for h in range(hypotheses):
                mass[side][h] = 0
        for k in range(self.count):
            side, probability = found[k].side, self.messages.edge_probability[found[k].edge]
            for h in range(hypotheses):
                mass[side][h] += probability * factors[k * hypotheses + h]
        for h in range(hypotheses):
            total += mass[0][h] * mass[1][h]
        if not total > MIN_TOTAL:
            return True
        for k in range(self.count):
            side, ratio = found[k].side, 0
            for h in range(hypotheses):
                ratio += mass[1 - side][h] * factors[k * hypotheses + h]
            moved[side] += self.messages.edge_probability[found[k].edge] * fabs(ratio / total - 1) / 2
        return max(moved[0], moved[1]) >= self.lattice.settings.min_moved

    cdef int mix_hypotheses(self, double beta) except -1 nogil:
        """Compute the marginals under each hypothesis, and adopt their mean, weighted by the partition functions."""
        cdef Py_ssize_t edge, k, h, edges = self.lattice.edges
        cdef const Boundary *found = <Boundary *>&self.boundaries[0, 0]
        cdef double log_z = -INFINITY, share
        if edges > self.correction.shape[0]:
            with gil:
                self.correction, self.unbiased = empty((2, self.lattice.source.shape[0]), "f")
                self.mixed = zeros(self.lattice.source.shape[0], "d")
        cdef (float *) correction = &self.lattice.correction[0], unbiased = &self.unbiased[0], bias = self.bias
        cdef const int32_t *target = &self.lattice.target[0]
        cdef const uint8_t *code = &self.lattice.code[0]
        cdef (double *) mixed = &self.mixed[0], probability = &self.messages.edge_probability[0]
        memcpy(&self.correction[0], correction, edges * sizeof(float))
        for edge in range(edges):
            unbiased[edge] = correction[edge] - bias[code[target[edge]]]
        for h in range(self.potentials.hypotheses.shape[0]):
            memcpy(correction, unbiased, edges * sizeof(float))
            for k in range(self.count):
                correction[found[k].edge] += term_of(self, found + k, h) - found[k].term
            self.messages.update(beta)
            # `log_z` is of all the hypotheses so far, and `share` is this one's part of it.
            share = sigmoid(self.messages.log_z - log_z)
            log_z = max(log_z, self.messages.log_z) - log(max(share, 1 - share))
            for edge in range(edges):
                mixed[edge] = (1 - share) * mixed[edge] + share * probability[edge]
        memcpy(correction, &self.correction[0], edges * sizeof(float))
        self.messages.adopt(&self.mixed[0])
        return 0


cdef inline float refund_of(EndDecision self, const Boundary *boundary) noexcept nogil:
    return self.potentials.refund[boundary.side, boundary.column, boundary.kind]


cdef inline float term_of(EndDecision self, const Boundary *boundary, Py_ssize_t hypothesis) noexcept nogil:
    return self.potentials.hypotheses[hypothesis, boundary.side, boundary.column, boundary.kind]


cdef inline float change_of(EndDecision self, const Boundary *boundary, Py_ssize_t hypothesis) noexcept nogil:
    """What a hypothesis adds to the paths through a boundary, if every residue between the ends is matched."""
    # The residues between the ends cost their bias: that before the last end, less that before the first.
    cdef float bias = self.bias_before[boundary.residues_before]
    cdef float composition = bias if boundary.side == FIRST_MATCH else -bias
    return term_of(self, boundary, hypothesis) - boundary.term + composition
