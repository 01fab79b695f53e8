"""Decoders: each takes one whole path through the lattice, given the marginals."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memset

from ._branchless cimport choose, share_if

from .._arrays import empty, zeros


@cython.final
cdef class Decoder:
    """Each decoder leaves in `path` the edge that it takes into each column."""

    def __init__(self, Messages messages):
        self.lattice, self.messages = messages.lattice, messages
        self.path = zeros(self.lattice.columns, "i")
        self.gain = empty(0, "f")
        self.best, self.any_gap = empty(0, "d"), empty(self.lattice.columns, "d")

    cdef int viterbi(self) except -1 nogil:
        """The paper's Viterbi decoding: the likeliest path of the chain with f and g."""
        cdef Py_ssize_t edge
        self.reserve()
        for edge in range(self.lattice.edges):
            self.gain[edge] = self.lattice.score[edge] + self.lattice.correction[edge]
        self.follow_best()
        return 0

    cdef int most_accurate(self) except -1 nogil:
        """`mea`: the path with the most columns expected to be right. A gap is right whatever its pointer."""
        cdef Py_ssize_t state, edge
        cdef double is_gap
        cdef int gap = self.lattice.potentials.gap
        self.reserve()
        cdef (double *) any_gap = &self.any_gap[0], expected_right = &self.best[0]
        cdef const double *probability = &self.messages.state_probability[0]
        cdef (int32_t *) column = &self.lattice.column[0], target = &self.lattice.target[0]
        cdef const uint8_t *code = &self.lattice.code[0]
        cdef float *gain = &self.gain[0]
        memset(any_gap, 0, self.lattice.columns * sizeof(double))
        for state in range(1, self.lattice.states):
            any_gap[column[state]] += probability[state] * share_if(code[state] == gap)
        for state in range(1, self.lattice.states):
            is_gap = share_if(code[state] == gap)
            expected_right[state] = any_gap[column[state]] * is_gap + probability[state] * (1 - is_gap)
        for edge in range(self.lattice.edges):
            gain[edge] = expected_right[target[edge]]
        self.follow_best()
        return 0

    cdef int nucleate(self) except -1 nogil:
        """The paper's nucleation: from the likeliest state outwards, each time to the likeliest that may follow."""
        cdef Py_ssize_t column = 0, state, edge, nucleus = 1
        cdef const double *probability = &self.messages.state_probability[0]
        for state in range(1, self.lattice.states):
            if probability[state] > probability[nucleus]:
                nucleus = state
        while self.lattice.state_start[column + 1] <= nucleus:
            column += 1
        cdef Py_ssize_t middle = column
        cdef double top
        state = nucleus
        for column in range(middle, -1, -1):
            top = -1
            for edge in range(self.lattice.edge_start[column], self.lattice.edge_start[column + 1]):
                if self.lattice.target[edge] == state and probability[self.lattice.source[edge]] > top:
                    top, self.path[column] = probability[self.lattice.source[edge]], edge
            state = self.lattice.source[self.path[column]]
        state = nucleus
        for column in range(middle + 1, self.lattice.columns):
            top = -1
            for edge in range(self.lattice.edge_start[column], self.lattice.edge_start[column + 1]):
                if self.lattice.source[edge] == state and probability[self.lattice.target[edge]] > top:
                    top, self.path[column] = probability[self.lattice.target[edge]], edge
            state = self.lattice.target[self.path[column]]
        return 0

    cdef bint takes_all_maxima(self) noexcept nogil:
        """Whether the path has the likeliest state of every column."""
        cdef Py_ssize_t column, state
        cdef const double *probability = &self.messages.state_probability[0]
        for column in range(self.lattice.columns):
            for state in range(self.lattice.state_start[column], self.lattice.state_start[column + 1]):
                if probability[state] > probability[self.lattice.target[self.path[column]]]:
                    return False
        return True

    cdef int index_sources(self) except -1 nogil:
        """For `draw`: make best_edge the first edge out of each state. Edges lie in the order of their sources."""
        cdef Py_ssize_t edge
        self.reserve()
        for edge in range(self.lattice.edges - 1, -1, -1):
            self.best_edge[self.lattice.source[edge]] = edge
        return 0

    cdef void draw(self, const double *uniforms) noexcept nogil:
        """The paper's Viterbi sampling: a path of the chain with f and g, from a number in [0, 1) per column.

        The paper starts at the most polarised column. A Markov chain is the same from wherever it is drawn.
        """
        cdef Py_ssize_t column, edge, state = 0
        cdef double left
        for column in range(self.lattice.columns):
            edge = self.best_edge[state]
            left = uniforms[column] - self.messages.step[edge]
            while left >= 0 and edge + 1 < self.lattice.edges and self.lattice.source[edge + 1] == state:
                edge += 1
                left -= self.messages.step[edge]
            self.path[column], state = edge, self.lattice.target[edge]

    cdef int reserve(self) except -1 nogil:
        if self.lattice.states > self.best.shape[0] or self.lattice.edges > self.gain.shape[0]:
            with gil:
                self.best_edge = empty(self.lattice.pointer.shape[0], "i")
                self.gain = empty(self.lattice.source.shape[0], "f")
                self.best = empty(self.lattice.pointer.shape[0], "d")
        return 0

    cdef void follow_best(self) noexcept nogil:
        """Make `path` the one whose edges have the largest sum of `gain`."""
        cdef Py_ssize_t column, edge, state, last_column = self.lattice.state_start[self.lattice.columns - 1]
        cdef (int32_t *) source = &self.lattice.source[0], target = &self.lattice.target[0]
        cdef int32_t *best_edge = &self.best_edge[0]
        cdef double *best = &self.best[0]
        cdef double value
        for state in range(self.lattice.states):
            best[state] = -INFINITY if state < last_column else 0
        for edge in range(self.lattice.edges - 1, -1, -1):
            state, value = source[edge], self.gain[edge] + best[target[edge]]
            # Written so that every state gets an edge, whatever the gains are.
            best_edge[state] = choose(value < best[state], best_edge[state], edge)
            best[state] = max(value, best[state])
        state = 0
        for column in range(self.lattice.columns):
            self.path[column] = best_edge[state]
            state = target[best_edge[state]]
