cimport cython
from libc.stdint cimport int32_t, uint8_t

from ._potentials cimport Potentials
from ._settings cimport Parameters


# Within a column, a state (x, n) is known by its label, 2 n + x. The pointer n is the number of residues used so far,
# or one more than all of them after the last match; x is 1 for a match and 0 for a gap.

cdef inline int32_t match_label(int32_t pointer) noexcept nogil:
    return 2 * pointer + 1


cdef inline int32_t gap_label(int32_t pointer) noexcept nogil:
    return 2 * pointer


cdef inline int32_t pointer_of(int32_t label) noexcept nogil:
    return label >> 1


cdef inline bint is_match(int32_t label) noexcept nogil:
    return label & 1


cdef inline Py_ssize_t label_count(Py_ssize_t residues) noexcept nogil:
    return 2 * (residues + 2)


@cython.final
cdef class Lattice:
    cdef Potentials potentials
    cdef Parameters settings  # for all the parts that work on this lattice
    cdef Py_ssize_t columns, residues, states, edges
    # Column c owns states state_start[c] to state_start[c + 1], and likewise the edges that enter them.
    cdef int32_t[::1] state_start, edge_start
    cdef int32_t[::1] column
    cdef int32_t[::1] pointer  # the paper's n
    cdef uint8_t[::1] code  # the residue matched, or the gap
    cdef uint8_t[::1] letter  # what the couplings see: a residue, the gap or UNCOUPLED
    cdef int32_t[::1] source, target
    cdef float[::1] score  # the transition, the target's field, the neighbour coupling and any end term
    cdef float[::1] correction  # g of the edge plus f of its target
    cdef int32_t[::1] state_mark, listed_edges  # scratch
    cdef double[::1] mass_kept  # per column

    # No path has its first match after the one column, or its last match before the other.
    cdef Py_ssize_t last_start, first_stop
    cdef Py_ssize_t version  # rises whenever the edges change
    cdef bint cancelled  # any thread may set it
    cdef object on_step  # None, or what `trace` reports to

    cdef inline int trace(self, const char *step, double first=0, double second=0) except -1 nogil:
        """Report a step that has just ended, and the edges that it left. Each {} in its text takes a number."""
        if self.on_step is not None:
            with gil:
                self.on_step(step.decode().format(first, second), self.edges)
        return 0

    cdef inline int stop_if_cancelled(self) except -1 nogil:
        if self.cancelled:
            with gil:
                raise InterruptedError("the alignment was cancelled")
        return 0

    cdef inline void start_anew(self) noexcept nogil:
        """Keep only the root."""
        self.states, self.edges, self.state_start[0] = 1, 0, 1
        self.last_start = self.first_stop = 0
        self.version += 1

    cdef inline bint has_room(self, Py_ssize_t more) noexcept nogil:
        """For `more` further edges, and as many states."""
        return self.states + more <= self.pointer.shape[0] and self.edges + more <= self.source.shape[0]

    cdef int reserve(self, Py_ssize_t more) except -1 nogil
    cdef void repel(self, const int32_t *pointers, float strength) noexcept nogil
    cdef bint prune(self, const double[::1] probability, double threshold) noexcept nogil
    cdef Py_ssize_t list_survivors(self, const double *probability, double threshold) noexcept nogil
