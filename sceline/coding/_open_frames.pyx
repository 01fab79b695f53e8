"""Translates DNA in all its frames, as open reading frames (ORFs): the stretches from one stop codon to the next."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr, memcpy

from .._arrays import empty

cdef enum:  # what is told of each ORF
    RECORD  # its index in the batch
    FIRST_BASE  # of its first code, from 0 along the strand. That of a `*` which marks a cut may be negative.
    FACTS


def open_frames(
    const uint8_t[::1] bases not None, const int64_t[::1] offsets not None, const uint8_t[:, :, ::1] residues not None,
    uint8_t stop, Py_ssize_t min_residues, Py_ssize_t min_at_ends, bint is_cut_at_start, bint is_cut_at_end,
):
    """The ORFs of one strand of a batch: their codes, their offsets, and their FACTS.

    One between two stops needs `min_residues`, and one that runs to an end of its record only `min_at_ends`.

    `residues` is the genetic code, and `stop` the code of `*`. An ORF has a `*` at each end at which the DNA goes on:
    its stop codon, or a mark if the record is a piece that is cut there.
    """
    cdef Py_ssize_t record, frame, k, records = offsets.shape[0] - 1, symbols = residues.shape[0]
    cdef uint8_t highest = 0
    cdef bint is_valid = records >= 0 and offsets[0] == 0 and offsets[records] == bases.shape[0]
    is_valid &= 0 < min_at_ends <= min_residues
    with nogil:
        for k in range(bases.shape[0]):
            highest = max(bases[k], highest)
        for record in range(records):
            is_valid &= offsets[record] <= offsets[record + 1]
    if not (is_valid and highest < symbols == residues.shape[1] == residues.shape[2]):
        raise ValueError("the offsets or the genetic code do not fit the bases")

    # The three frames have fewer codons than there are bases, and each ORF has at most two marks.
    cdef Py_ssize_t max_orfs = bases.shape[0] // min_at_ends + 1
    all_codes = empty(bases.shape[0] + 2 * max_orfs + 2, "B")
    all_bounds, all_facts = empty(max_orfs + 1, "q"), empty((max_orfs, FACTS), "q")
    cdef uint8_t[::1] codes_view = all_codes
    cdef int64_t[::1] bounds = all_bounds
    cdef int64_t[:, ::1] facts = all_facts
    cdef uint8_t *codes = &codes_view[0]
    cdef uint8_t[::1] frame_view = empty(bases.shape[0] // 3 + 1, "B")
    cdef uint8_t *translated = &frame_view[0]
    cdef const uint8_t *next_stop
    cdef Py_ssize_t codons, first, size, filled = 0, count = 0
    cdef bint has_mark
    bounds[0] = 0
    with nogil:
        for record in range(records):
            for frame in range(min(offsets[record + 1] - offsets[record] - 2, 3)):
                codons = (offsets[record + 1] - offsets[record] - frame) // 3
                translate(&bases[offsets[record] + frame], codons, &residues[0, 0, 0], symbols, translated)
                first = 0
                while first < codons:
                    next_stop = <const uint8_t *>memchr(translated + first, stop, codons - first)
                    size = next_stop - translated - first if next_stop else codons - first
                    if size >= (min_residues if first and next_stop else min_at_ends):
                        has_mark = first > 0 or is_cut_at_start
                        facts[count, <int>RECORD] = record
                        facts[count, <int>FIRST_BASE] = frame + 3 * (first - 1 if has_mark else first)
                        codes[filled] = stop
                        filled += 1 if has_mark else 0
                        memcpy(codes + filled, translated + first, size)
                        codes[filled + size] = stop
                        filled += size + 1 if next_stop or is_cut_at_end else size
                        count += 1
                        bounds[count] = filled
                    first += size + 1
    return all_codes[:filled], all_bounds[: count + 1], all_facts[:count]


cdef inline void translate(
    const uint8_t *bases, Py_ssize_t codons, const uint8_t *residues, Py_ssize_t symbols, uint8_t *translated,
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(codons):
        translated[k] = residues[(bases[3 * k] * symbols + bases[3 * k + 1]) * symbols + bases[3 * k + 2]]


def best_stretch(const uint8_t[::1] codes not None, const double[::1] scores not None):
    """The highest sum of scores[code] over a stretch of the codes, and that stretch's start and stop."""
    cdef Py_ssize_t k, start = 0, best_start = 0, best_stop = 0
    cdef double total = 0, best = 0
    cdef uint8_t highest = 0
    for k in range(codes.shape[0]):
        highest = max(codes[k], highest)
    if highest >= scores.shape[0]:
        raise ValueError("a code has no score")
    with nogil:
        for k in range(codes.shape[0]):
            total += scores[codes[k]]
            if total > best:
                best, best_start, best_stop = total, start, k + 1
            elif total < 0:
                total, start = 0, k + 1
    return best, best_start, best_stop
