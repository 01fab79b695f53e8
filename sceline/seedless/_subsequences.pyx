"""A quick measure of likeness between unaligned sequences. tests/reference_pairs.py has the twin."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

import numpy as np

from ..engine._simd cimport sce_has_avx2


cdef extern from "subsequence.h" nogil:
    enum:
        ABREAST "SCE_ABREAST"
        PLACES "SCE_PLACES"
    void sce_common(bint, const uint8_t *, Py_ssize_t, const uint64_t *, Py_ssize_t, uint64_t *)
    int sce_rises(uint64_t)


def common_lengths(some, others, int residues, bint portable=False):
    """(some, others): the length of the longest subsequence in common. Both are Records.

    Only the codes below `residues` match, so that runs of N or X do not make sequences alike.
    """
    cdef const uint8_t[::1] codes = some.codes, other_codes = others.codes
    cdef const int64_t[::1] starts = some.offsets, other_starts = others.offsets
    check(codes, starts)
    check(other_codes, other_starts)
    # The longest of every 4 sets the time, so they are taken by length.
    cdef const int64_t[::1] lengths = np.diff(starts), order = np.argsort(lengths, kind="stable")
    cdef Py_ssize_t group, first, lane, lanes, place, word, words, row, other, count = order.shape[0]
    cdef Py_ssize_t most_words = np.max(lengths, initial=0) // PLACES + 1
    cdef uint64_t[::1] holds = np.empty(32 * most_words * ABREAST, np.uint64)
    cdef uint64_t[::1] level = np.empty(most_words * ABREAST, np.uint64)
    cdef int32_t[:, ::1] common = np.zeros((count, other_starts.shape[0] - 1), np.int32)
    cdef bint avx2 = sce_has_avx2() and not portable
    cdef uint8_t code
    with nogil:
        for group in range((count + ABREAST - 1) // ABREAST):
            first = group * ABREAST
            lanes = min(count - first, ABREAST)
            words = lengths[order[first + lanes - 1]] // PLACES + 1
            memset(&holds[0], 0, 32 * words * ABREAST * sizeof(uint64_t))
            for lane in range(lanes):
                row = order[first + lane]
                for place in range(lengths[row]):
                    code = codes[starts[row] + place] & 31
                    holds[(code * words + place // PLACES) * ABREAST + lane] |= (
                        <uint64_t>(code < residues) << place % PLACES)
            for other in range(common.shape[1]):
                if other_starts[other] == other_starts[other + 1]:
                    continue
                sce_common(avx2, &other_codes[other_starts[other]], other_starts[other + 1] - other_starts[other],
                           &holds[0], words, &level[0])
                for lane in range(lanes):
                    for word in range(words):
                        common[order[first + lane], other] += sce_rises(level[word * ABREAST + lane])
    return common.base


cdef check(const uint8_t[::1] codes, const int64_t[::1] starts):
    if not starts.shape[0] or starts[0] < 0 or starts[starts.shape[0] - 1] > codes.shape[0] or (
            np.diff(starts) < 0).any():
        raise ValueError("the offsets must ascend within the codes")
