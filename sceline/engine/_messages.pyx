"""Belief propagation along the chain, with the lattice's current corrections.

Each backward message is held as mantissa * exp(exponent), with an exponent of its own, so no length and no
β can underflow one. They give P(target | source), and the forward pass multiplies those into marginals.
"""

cimport cython
from libc.math cimport INFINITY, fabs, log, logf
from libc.stdint cimport int32_t

from ._lattice cimport Lattice
from ._simd cimport sce_exp

import numpy as np

# As good as infinite for float32 scores, and far from overflowing them.
cdef double LARGEST_BETA = 1e12
cdef float LARGEST_MANTISSA = 1e6
# Keeps P(source | target) defined for a state that is all but impossible.
cdef double LEAST_PROBABILITY = 1e-250


@cython.final
cdef class Messages:
    def __init__(self, Lattice lattice, bint avx2):
        self.lattice, self.avx2 = lattice, avx2
        self.step = self.exponent = np.empty(0, np.float32)

    cdef int update(self, double beta) except -1 nogil:
        self.reserve()
        self.backward(min(beta, LARGEST_BETA))
        self.forward()
        return 0

    cdef double mean_score(self) noexcept nogil:
        """Of the chain with its corrections."""
        cdef Py_ssize_t edge
        cdef double total = 0
        for edge in range(self.lattice.edges):
            total += self.edge_probability[edge] * (<double>self.lattice.score[edge] + self.lattice.correction[edge])
        return total

    cdef double entropy(self) noexcept nogil:
        """It equals Φ + βU, but that difference of large numbers would be all rounding at a high β."""
        cdef Py_ssize_t edge
        cdef double total = 0
        for edge in range(self.lattice.edges):
            if 0 < self.step[edge] < 1:
                total -= self.edge_probability[edge] * logf(self.step[edge])
        return total

    cdef int reserve(self) except -1 nogil:
        if self.lattice.states > self.exponent.shape[0]:
            with gil:
                size = self.lattice.pointer.shape[0]
                self.state_probability, self.previous = np.zeros((2, size))
                self.exponent, self.mantissa, self.reciprocal = np.empty((3, size), np.float32)
        if self.lattice.edges + 8 > self.step.shape[0]:
            with gil:
                size = self.lattice.source.shape[0] + 8
                self.edge_probability = np.empty(size)
                self.step, self.logit, self.weight = np.zeros((3, size), np.float32)
        return 0

    cdef void backward(self, float beta) noexcept nogil:
        """Leaves each edge's share of its source's message in `step`, not yet normalised."""
        cdef Py_ssize_t column, edge, state, first, last, first_state, columns = self.lattice.columns
        cdef int32_t source
        cdef float value, top
        for state in range(self.lattice.state_start[columns - 1]):
            self.exponent[state], self.mantissa[state] = -INFINITY, 0
        for state in range(self.lattice.state_start[columns - 1], self.lattice.states):
            self.exponent[state], self.mantissa[state] = 0, 1
        self.log_z = 0
        top = 0
        for column in range(columns - 1, -1, -1):
            first, last = self.lattice.edge_start[column], self.lattice.edge_start[column + 1]
            # Taking out the largest exponent keeps them all small, where float32 is precise.
            self.log_z += top
            for edge in range(first, last):
                source = self.lattice.source[edge]
                value = beta * (self.lattice.score[edge] + self.lattice.correction[edge])
                value += self.exponent[self.lattice.target[edge]] - top
                self.logit[edge - first] = value
                self.exponent[source] = max(value, self.exponent[source])
            for edge in range(first, last):
                self.logit[edge - first] -= self.exponent[self.lattice.source[edge]]
            sce_exp(self.avx2, &self.logit[0], &self.weight[0], last - first)
            for edge in range(first, last):
                value = self.weight[edge - first] * self.mantissa[self.lattice.target[edge]]
                self.step[edge] = value
                self.mantissa[self.lattice.source[edge]] += value
            top = -INFINITY
            first_state = self.lattice.state_start[column - 1] if column else 0
            for state in range(first_state, self.lattice.state_start[column]):
                self.reciprocal[state] = <float>1 / self.mantissa[state]
                if self.mantissa[state] > LARGEST_MANTISSA:
                    self.exponent[state] += logf(self.mantissa[state])
                    self.mantissa[state] = 1
                top = max(self.exponent[state], top)
        self.log_z += top + log(self.mantissa[0])

    cdef void forward(self) noexcept nogil:
        cdef Py_ssize_t edge, state
        cdef int32_t source
        cdef float step
        cdef double probability, change = 0
        for state in range(self.lattice.states):
            self.previous[state] = self.state_probability[state]
            self.state_probability[state] = 0
        self.state_probability[0] = 1
        for edge in range(self.lattice.edges):
            source = self.lattice.source[edge]
            step = self.step[edge] * self.reciprocal[source]
            probability = self.state_probability[source] * step + LEAST_PROBABILITY
            self.step[edge], self.edge_probability[edge] = step, probability
            self.state_probability[self.lattice.target[edge]] += probability
        for state in range(self.lattice.states):
            change = max(fabs(self.state_probability[state] - self.previous[state]), change)
        self.change = change
