"""Belief propagation along the chain, with the lattice's current corrections f and g.

This is the paper's backward and forward messages, its single-site and nearest-neighbour marginals, and its Bethe
free entropy, which on a chain is `log_z`. `propagate` in tests/reference/sce.py has them as the paper writes them.

The backward messages give P(target | source), and the forward pass multiplies those into marginals. They are
plain doubles if that is safe. Otherwise each is held as mantissa * exp(exponent), with an exponent of its own, so
that no length and no β can underflow one.
"""

cimport cython
from libc.math cimport INFINITY, fabs, log, logf
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from ._simd cimport EXP_PADDING, sce_exp, sce_reciprocals, sce_weights

from .._arrays import empty, zeros

# As good as infinite for float32 scores, and far from overflowing them.
cdef double MAX_BETA = 1e12
cdef Py_ssize_t COLUMNS_PER_SCALE = 32
cdef float MAX_MANTISSA = 1e6
# Keeps P(source | target) defined for a state that is all but impossible.
cdef double MIN_PROBABILITY = 1e-250


@cython.final
cdef class Messages:
    """The marginals of a lattice's states and edges."""

    def __init__(self, Lattice lattice, bint avx2):
        self.lattice, self.avx2 = lattice, avx2
        self.step = self.exponent = empty(0, "f")

    cdef int update(self, double beta) except -1 nogil:
        """Compute the marginals and log Z at this inverse temperature."""
        self.reserve()
        beta = min(beta, MAX_BETA)
        if not self.backward(beta):
            self.backward_in_logarithms(beta)
        self.forward()
        return 0

    cdef void adopt(self, const double *edge_probability) noexcept nogil:
        """Become the Markov chain that has these marginals."""
        cdef Py_ssize_t edge
        cdef double *of_state = &self.state_probability[0]
        cdef (int32_t *) source = &self.lattice.source[0], target = &self.lattice.target[0]
        cdef float *step = &self.step[0]
        memcpy(&self.edge_probability[0], edge_probability, self.lattice.edges * sizeof(double))
        memset(of_state, 0, self.lattice.states * sizeof(double))
        of_state[0] = 1
        for edge in range(self.lattice.edges):
            of_state[target[edge]] += edge_probability[edge]
        for edge in range(self.lattice.edges):
            step[edge] = edge_probability[edge] / of_state[source[edge]]

    cdef double mean_score(self) noexcept nogil:
        """The mean score of the chain with f and g, in nats: minus the paper's internal energy."""
        cdef Py_ssize_t edge
        cdef double total = 0
        for edge in range(self.lattice.edges):
            total += self.edge_probability[edge] * (<double>self.lattice.score[edge] + self.lattice.correction[edge])
        return total

    cdef double entropy(self) noexcept nogil:
        """The paper's entropy. It equals Φ + βU, but that would be all rounding at a high β."""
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
                self.state_probability, self.previous, self.message, self.reciprocal = zeros((4, size), "d")
                self.exponent, self.mantissa = empty((2, size), "f")
        if self.lattice.edges + EXP_PADDING > self.step.shape[0]:
            with gil:
                size = self.lattice.source.shape[0] + EXP_PADDING
                self.edge_probability = empty(size, "d")
                self.step, self.logit, self.weight = zeros((3, size), "f")
        return 0

    cdef bint backward(self, float beta) noexcept nogil:
        """The backward messages B. Returns False if a number is out of range.

        It leaves each edge's part of its source's message in `edge_probability`.
        """
        cdef Py_ssize_t edge, state, first, stop = self.lattice.columns, edges = self.lattice.edges
        cdef (int32_t *) source = &self.lattice.source[0], target = &self.lattice.target[0]
        cdef (int32_t *) state_start = &self.lattice.state_start[0], edge_start = &self.lattice.edge_start[0]
        cdef (float *) score = &self.lattice.score[0], correction = &self.lattice.correction[0]
        cdef float *weight = &self.weight[0]
        cdef (double *) message = &self.message[0], reciprocal = &self.reciprocal[0], part = &self.edge_probability[0]
        cdef double top
        if not sce_weights(self.avx2, score, correction, beta, edges, weight):
            return False
        memset(message, 0, state_start[stop - 1] * sizeof(double))
        for state in range(state_start[stop - 1], state_start[stop]):
            message[state] = 1
        self.log_z = 0
        while stop:
            first = max(stop - COLUMNS_PER_SCALE, 0)
            for edge in range(edge_start[stop] - 1, edge_start[first] - 1, -1):
                part[edge] = weight[edge] * message[target[edge]]
                message[source[edge]] += part[edge]
            state = source[edge_start[first]]
            if not sce_reciprocals(self.avx2, message + state, state_start[stop - 1] - state, reciprocal + state):
                return False
            top = 0
            for state in range(source[edge_start[first]], state_start[first]):
                top = max(message[state], top)
            for state in range(source[edge_start[first]], state_start[first]):
                message[state] /= top
            self.log_z += log(top)
            stop = first
        return True

    cdef void backward_in_logarithms(self, float beta) noexcept nogil:
        """The same backward messages, each with an exponent of its own."""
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
                self.edge_probability[edge] = value
                self.mantissa[self.lattice.source[edge]] += value
            top = -INFINITY
            first_state = self.lattice.state_start[column - 1] if column else 0
            for state in range(first_state, self.lattice.state_start[column]):
                self.reciprocal[state] = 1.0 / self.mantissa[state]
                if self.mantissa[state] > MAX_MANTISSA:
                    self.exponent[state] += logf(self.mantissa[state])
                    self.mantissa[state] = 1
                top = max(self.exponent[state], top)
        self.log_z += top + log(self.mantissa[0])

    cdef void forward(self) noexcept nogil:
        """The marginals P_i and P_i,i+1. A forward message F times the backward one is P_i, so F is not kept."""
        cdef Py_ssize_t edge, states = self.lattice.states
        cdef (int32_t *) source = &self.lattice.source[0], target = &self.lattice.target[0]
        cdef (double *) of_state = &self.state_probability[0], of_edge = &self.edge_probability[0]
        cdef double *reciprocal = &self.reciprocal[0]
        cdef float *steps = &self.step[0]
        cdef double step
        memcpy(&self.previous[0], of_state, states * sizeof(double))
        memset(of_state, 0, states * sizeof(double))
        of_state[0] = 1
        for edge in range(self.lattice.edges):
            step = of_edge[edge] * reciprocal[source[edge]]
            steps[edge], of_edge[edge] = step, of_state[source[edge]] * step + MIN_PROBABILITY
            of_state[target[edge]] += of_edge[edge]

    cdef double change(self) noexcept nogil:
        """The largest move of a state's probability in the last update."""
        cdef Py_ssize_t state
        cdef double largest = 0
        cdef (double *) now = &self.state_probability[0], previous = &self.previous[0]
        for state in range(self.lattice.states):
            largest = max(fabs(now[state] - previous[state]), largest)
        return largest
