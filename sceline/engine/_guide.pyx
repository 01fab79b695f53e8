"""The integer scores with which the lattice is chosen, in the layout of lookahead.h."""

from libc.math cimport rint
from libc.stdint cimport INT16_MAX, int32_t, int64_t

from ._simd cimport (
    SCE_BEGIN_FLANKED, SCE_BEGIN_FLUSH, SCE_DD, SCE_END_FLUSH, SCE_EXTEND, SCE_GUIDE_WIDTH, SCE_LONG_EXTEND,
    SCE_LONG_OPEN, SCE_MM, SCE_NEVER, SCE_UNITS_PER_NAT,
)

from .._arrays import zeros
from ..model import hamiltonian

cdef Py_ssize_t DD = hamiltonian.DD, II = hamiltonian.II, MD = hamiltonian.MD
# With at most 20,000 columns, no path then comes near SCE_NEVER / 2, and no sum overflows.
cdef double MAX_NATS = 32
cdef Py_ssize_t MAX_GAPS_IN_AN_END = 2000  # an end term may stand for the gaps of so many columns


def guide_table(chain, alphabet, bint long_insertions):
    """(L, SCE_GUIDE_WIDTH) scores. The gap's fields are folded into the steps and the ends that lead through gaps.

    Without `long_insertions`, a long one scores as a short one of its length would.
    """
    cdef const float[:, ::1] fields = chain.fields, steps = chain.transitions, pieces = chain.long_insertion_scores()
    cdef const float[:, ::1] begin = chain.begin, end = chain.end
    cdef const float[:, :, ::1] refund = zeros((2, fields.shape[0], 2), "f") if chain.refund is None else chain.refund
    cdef const double[:, ::1] shares = alphabet.shares
    cdef Py_ssize_t column, code, k, columns = fields.shape[0], gap = alphabet.gap, stop = alphabet.stop
    cdef double nats, extend, before = 0, after = 0
    cdef double end_limit = MAX_NATS * min(columns, MAX_GAPS_IN_AN_END)
    if fields.shape[1] != gap + 1:
        raise ValueError("the fields do not fit the alphabet")
    found = zeros((columns, SCE_GUIDE_WIDTH), "i")
    cdef int32_t[:, ::1] table = found
    cdef int32_t *row
    with nogil:
        for column in range(columns):
            after += fields[column, gap]
        for column in range(columns):
            row = &table[column, 0]
            for code in range(stop):
                nats = 0
                for k in range(gap + 1):
                    nats += fields[column, k] * shares[code, k]
                row[code] = in_units(nats, MAX_NATS)
            row[gap] = 0
            for code in range(stop, SCE_MM):
                row[code] = SCE_NEVER
            if column + 1 < columns:
                for k in range(II):
                    nats = fields[column + 1, gap] if k == MD or k == DD else 0
                    row[SCE_MM + k] = in_units(steps[column, k] + nats, MAX_NATS)
            if column:
                extend = min(steps[column - 1, II], 0)
                row[SCE_EXTEND] = row[SCE_LONG_EXTEND] = in_units(extend, MAX_NATS)
                if long_insertions:
                    row[SCE_LONG_OPEN] = in_units(pieces[column - 1, 0], MAX_NATS)
                    row[SCE_LONG_EXTEND] = in_units(min(max(pieces[column - 1, 1], extend), 0), MAX_NATS)
            after -= fields[column, gap]
            for k in range(2):
                row[SCE_BEGIN_FLUSH + k] = in_units(begin[column, k] + before + refund[0, column, k], end_limit)
                row[SCE_END_FLUSH + k] = in_units(end[column, k] + after + refund[1, column, k], end_limit)
            before += fields[column, gap]
    return found


def range_of_guide(const int32_t[:, ::1] table not None):
    """A bound on the score of any start of a path; and whether the table suits the 16-bit lookahead."""
    cdef Py_ssize_t column, k
    cdef int64_t gain = 0, gap_run = 0
    cdef int32_t best_begin = 0, best_field, best_step, largest_end = 0
    cdef bint has_gaining_step = False
    for column in range(table.shape[0]):
        best_field = best_step = 0
        for k in range(SCE_MM):
            best_field = max(table[column, k], best_field)
        for k in range(SCE_MM, SCE_BEGIN_FLUSH):
            best_step = max(table[column, k], best_step)
        for k in range(SCE_BEGIN_FLUSH, SCE_GUIDE_WIDTH):
            largest_end = max(abs(table[column, k]), largest_end)
        best_begin = max(table[column, <int>SCE_BEGIN_FLUSH], table[column, <int>SCE_BEGIN_FLANKED], best_begin)
        gain += best_field + 2 * best_step  # a long insertion takes two
        gap_run += abs(table[column, <int>SCE_DD])
        has_gaining_step |= best_step > 0
    # The pass adds up runs of gaps ahead of time. And it looks for an overflow only among the matches.
    return gain + best_begin, max(gap_run, largest_end) < INT16_MAX and not has_gaining_step


cdef inline int32_t in_units(double nats, double limit) noexcept nogil:
    return <int32_t>rint(min(max(nats, -limit), limit) * SCE_UNITS_PER_NAT)
