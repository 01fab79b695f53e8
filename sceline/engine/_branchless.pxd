# A column of the lattice has only a few edges, and which of them are kept cannot be predicted. A branch on that would
# cost more than the work that it skips, and compilers often turn a conditional expression into one. These do not.

from libc.stdint cimport int32_t


cdef inline int32_t one_if(bint condition) noexcept nogil:
    """1 or 0, of a comparison. A list grows without a branch by writing each item and adding this to its length."""
    return condition


cdef inline int32_t choose(bint condition, int32_t if_true, int32_t if_false) noexcept nogil:
    """`if_true if condition else if_false`, for a condition that is 0 or 1."""
    return if_false + ((if_true - if_false) & -<int32_t>condition)


cdef extern from *:
    """static const double sce_zero_or_one[2] = {0, 1};"""
    const double sce_zero_or_one[2]


cdef inline double share_if(bint condition) noexcept nogil:
    """1.0 or 0.0, of a comparison: a factor that takes a term or leaves it."""
    return sce_zero_or_one[condition]
