cimport cython
from libc.stdint cimport int32_t, uint8_t


cdef enum:  # as in model/hamiltonian.py
    MM, MD, MI, DM, DD, DI, II

cdef enum:  # the kinds of an end: with no residue beyond the outermost match, or with some
    FLUSH, FLANKED

cdef enum:  # the two ends of a path
    FIRST_MATCH, LAST_MATCH

cdef enum:
    MAX_CODES = 32  # of any alphabet, with the ambiguous letters
    MAX_LETTERS = 21
    UNCOUPLED = 21  # the letter of a code that has no couplings


cdef inline int32_t end_kind(bint has_residues_beyond) noexcept nogil:
    return FLANKED if has_residues_beyond else FLUSH


@cython.final
cdef class Potentials:
    cdef readonly Py_ssize_t columns
    cdef int letters, gap, stop
    cdef const float[:, ::1] fields  # (columns, codes)
    cdef const float[:, ::1] transitions, long_insertions, begin, end
    cdef const int32_t[:, ::1] guide, short_guide  # the second has no long insertions
    cdef int32_t max_guide_gain  # no start of a path scores more under the guide
    cdef bint guide_fits_16_bits
    cdef double reach, excess
    cdef bint is_log_odds  # the score is, once the excess is taken off
    cdef const float[:, ::1] gains  # of its Ends, if it has any
    cdef const float[:, :, ::1] refund  # perhaps empty
    cdef const float[:, :, :, ::1] hypotheses  # for the decision on ends; perhaps none
    cdef const double[::1] background
    cdef float background_weight
    cdef object distant_hypothesis  # a Distant, or None; and with it the next two
    cdef Potentials distant
    cdef const float[:, ::1] sharpening  # (columns, codes): see tabulate_sharpening
    cdef const uint8_t[::1] letter_of_code
    cdef uint8_t outer_gap_letter
    cdef bint has_long_range
    cdef const float[:, :, :, ::1] patterns  # (groups, columns, letters up to UNCOUPLED, one vector of patterns)
    cdef const float[:, :, ::1] blocks
    cdef const int32_t[::1] neighbour_block  # of each column with the one before it, or -1
    # Long-range pairs (i, j) by j, then i: those of column j are partner_start[j] to partner_start[j + 1].
    cdef const int32_t[::1] partner_start, partner, partner_block

    cdef inline float extension(self, Py_ssize_t column, int32_t further) noexcept nogil:
        """The score of so many residues after the first, in the insertion that follows this column."""
        return max(
            further * self.transitions[column, <int>II],
            self.long_insertions[column, 0] + further * self.long_insertions[column, 1])

    cdef tabulate_sharpening(self, double sharpness)
    cdef group_patterns(self, const float[:, :, ::1] patterns)
    cdef look_up_codes(self, const float[:, ::1] fields, const double[:, ::1] shares)
    cdef bint couples_gaps(self) noexcept
    cdef double objection_of_pairs(self, const uint8_t *letters, double if_unfilled) noexcept nogil
    cdef list_partners(self, list pairs)
    cdef double chain_score(
        self, const int32_t *pointers, const uint8_t *codes, Py_ssize_t residues, const uint8_t[::1] letters,
    ) noexcept nogil
    cdef double long_range_score(self, const uint8_t[::1] letters) noexcept nogil
