"""The states and steps that one sequence may take, as a layered graph.

State 0 is a root before the first column. Every state lies on a path from it to the last column, and every
such path obeys the paper's ordering constraints. Edges lie in the order of their sources.

A column has only a few edges, so a loop per column would spend its time on mispredicted branches. The kernels
run over all edges in one loop, without branches, and through local pointers, which no store can change.
"""

cimport cython
from libc.stdint cimport INT32_MAX, int32_t, uint8_t

from ._branchless cimport choose, one_if, share_if

from .._arrays import empty, grown, zeros
from .._frozen import as_dict

cdef enum:  # the bits of a state's mark, while the lattice is pruned
    FROM_ROOT = 1  # likely edges lead to it from the root
    TO_END = 2  # and from it to the last column
    ON_A_PATH = 3


@cython.final
cdef class Lattice:
    """States and edges in flat arrays; _lattice.pxd lists them. Beam fills it for each sequence."""

    def __init__(self, Potentials potentials, settings):
        self.potentials, self.settings = potentials, as_dict(settings) | as_dict(settings.inference)
        self.columns = potentials.columns
        self.state_start = zeros(self.columns + 1, "i")
        self.mass_kept = zeros(self.columns, "d")
        self.edge_start = zeros(self.columns + 1, "i")
        self.column, self.pointer, self.state_mark, self.source, self.target, self.listed_edges = zeros((6, 1), "i")
        self.score, self.correction = zeros((2, 1), "f")
        self.code, self.letter = zeros((2, 1), "B")

    cdef int reserve(self, Py_ssize_t more) except -1 nogil:
        """Make room for `more` further edges, and as many states."""
        if self.states + more > self.pointer.shape[0]:
            with gil:
                size = 2 * (self.states + more)
                self.pointer, self.code = grown(self.pointer.base, size), grown(self.code.base, size)
                self.column = grown(self.column.base, size)
                self.state_mark, self.letter = grown(self.state_mark.base, size), grown(self.letter.base, size)
        if self.edges + more > self.source.shape[0]:
            with gil:
                size = 3 * (self.edges + more) // 2
                if size > INT32_MAX:
                    raise MemoryError("the lattice has too many edges")
                self.source, self.target = grown(self.source.base, size), grown(self.target.base, size)
                self.score, self.correction = grown(self.score.base, size), grown(self.correction.base, size)
                self.listed_edges = empty(size, "i")
        return 0

    cdef void repel(self, const int32_t *pointers, float strength) noexcept nogil:
        """The paper's ε term: each state of the path with these pointers costs `strength` nats more."""
        cdef Py_ssize_t column, edge, last_match = self.columns - 1
        cdef int32_t state, n = 0
        while last_match >= 0 and not pointers[last_match]:
            last_match -= 1
        for column in range(self.columns):
            n = self.residues + 1 if column > last_match else max(n, pointers[column])
            for edge in range(self.edge_start[column], self.edge_start[column + 1]):
                state = self.target[edge]
                if self.pointer[state] == n and (self.code[state] != self.potentials.gap) == (pointers[column] > 0):
                    self.score[edge] -= strength

    cdef Py_ssize_t list_survivors(self, const double *probability, double threshold) noexcept nogil:
        """List the likely edges that lie on a whole path of likely edges, and mark their states.

        Returns how many there are, or 0 if pruning to them is not wise.
        """
        cdef Py_ssize_t column, edge, state, k, likely = 0, kept = 0, last = self.state_start[self.columns - 1]
        cdef bint keep
        cdef (int32_t *) mark = &self.state_mark[0], source = &self.source[0], target = &self.target[0]
        cdef (int32_t *) column_of = &self.column[0], listed = &self.listed_edges[0]
        cdef double *mass = &self.mass_kept[0]
        for edge in range(self.edges):
            listed[likely] = edge
            likely += one_if(probability[edge] >= threshold)
        if likely > self.settings.worth_pruning * self.edges:
            return 0
        for state in range(self.states):
            mark[state] = TO_END if state >= last else 0
        mark[0] = FROM_ROOT
        for k in range(likely):
            mark[target[listed[k]]] |= mark[source[listed[k]]] & FROM_ROOT
        for column in range(self.columns):
            mass[column] = 0
        for k in range(likely - 1, -1, -1):
            edge = listed[k]
            keep = (mark[source[edge]] & FROM_ROOT != 0) & (mark[target[edge]] & TO_END != 0)
            mark[source[edge]] |= choose(keep, TO_END, 0)
            mass[column_of[target[edge]]] += share_if(keep) * probability[edge]
        for column in range(self.columns):
            if mass[column] < self.settings.mass_to_keep:
                return 0
        for k in range(likely):
            edge = listed[kept] = listed[k]
            kept += one_if((mark[source[edge]] == ON_A_PATH) & (mark[target[edge]] == ON_A_PATH))
        return kept

    cdef bint prune(self, const double[::1] probability, double threshold) noexcept nogil:
        """Drop the edges whose probability is below the threshold. Returns whether anything changed."""
        cdef Py_ssize_t k, edge, state, states = 1, edges = self.list_survivors(&probability[0], threshold)
        cdef int32_t column
        cdef bint is_kept
        if edges == 0:
            return False
        cdef (int32_t *) mark = &self.state_mark[0], source = &self.source[0], target = &self.target[0]
        cdef (int32_t *) column_of = &self.column[0], pointer = &self.pointer[0], listed = &self.listed_edges[0]
        cdef (int32_t *) state_start = &self.state_start[0], edge_start = &self.edge_start[0]
        cdef (uint8_t *) code = &self.code[0], letter = &self.letter[0]
        cdef (float *) score = &self.score[0], correction = &self.correction[0]
        mark[0] = 0  # from here on, a mark is the state's new index
        for state in range(1, self.states):
            is_kept, column = mark[state] == ON_A_PATH, column_of[state]
            mark[state], column_of[states], pointer[states] = states, column, pointer[state]
            code[states], letter[states] = code[state], letter[state]
            states += one_if(is_kept)
            state_start[column + 1] = states
        for k in range(edges):
            edge = listed[k]
            source[k], target[k] = mark[source[edge]], mark[target[edge]]
            score[k], correction[k] = score[edge], correction[edge]
            edge_start[column_of[target[k]] + 1] = k + 1
        self.states, self.edges = states, edges
        self.version += 1
        return True
