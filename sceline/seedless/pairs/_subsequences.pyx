"""Two quick measures of similarity between unaligned sequences. tests/reference/pairs.py has plain versions."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

import numpy as np

from ...engine._processor import uses_avx2


cdef extern from "subsequence.h" nogil:
    enum:
        ABREAST "SCE_ABREAST"
        PLACES "SCE_PLACES"
        MASKED_CODES "SCE_MASKED_CODES"
    void sce_common(bint, const uint8_t *, Py_ssize_t, const uint64_t *, Py_ssize_t, uint64_t *)
    int sce_rises(uint64_t)

cdef enum:
    ROWS_PER_GROUP = 32  # whose words are looked up at once: one for each bit of a uint32
    MAX_POSSIBLE_WORDS = 1 << 24


def common_lengths(some, others, int kinds):
    """(some, others): the length of the longest subsequence in common. Both are Records.

    Only the codes below `kinds` match, so that runs of N or X do not make sequences alike.
    """
    cdef const uint8_t[::1] codes = some.codes, other_codes = others.codes
    cdef const int64_t[::1] starts = some.offsets, other_starts = others.offsets
    check_offsets(codes, starts)
    check_offsets(other_codes, other_starts)
    # Several of `some` share a vector, and the longest of those sets the time. So they are grouped by length.
    cdef const int64_t[::1] lengths = np.diff(starts), order = np.argsort(lengths, kind="stable")
    cdef Py_ssize_t group, first, lane, lanes, place, word, words, row, other, count = order.shape[0]
    cdef Py_ssize_t max_words = np.max(lengths, initial=0) // PLACES + 1
    cdef uint64_t[::1] masks = np.empty(MASKED_CODES * max_words * ABREAST, np.uint64)
    cdef uint64_t[::1] level = np.empty(max_words * ABREAST, np.uint64)
    cdef int32_t[:, ::1] common = np.zeros((count, other_starts.shape[0] - 1), np.int32)
    cdef bint avx2 = uses_avx2()
    cdef uint8_t code
    with nogil:
        for group in range((count + ABREAST - 1) // ABREAST):
            first = group * ABREAST
            lanes = min(count - first, ABREAST)
            words = lengths[order[first + lanes - 1]] // PLACES + 1
            memset(&masks[0], 0, MASKED_CODES * words * ABREAST * sizeof(uint64_t))
            for lane in range(lanes):
                row = order[first + lane]
                for place in range(lengths[row]):
                    code = codes[starts[row] + place] % MASKED_CODES
                    if code < kinds:
                        masks[(code * words + place // PLACES) * ABREAST + lane] |= <uint64_t>1 << place % PLACES
            for other in range(common.shape[1]):
                if other_starts[other] == other_starts[other + 1]:
                    continue
                sce_common(avx2, &other_codes[other_starts[other]], other_starts[other + 1] - other_starts[other],
                           &masks[0], words, &level[0])
                for lane in range(lanes):
                    for word in range(words):
                        common[order[first + lane], other] += sce_rises(level[word * ABREAST + lane])
    return common.base


def shared_words(some, others, int kinds, int size):
    """Count the words of `size` residues that two sets of Records share. Words with an ambiguous code are left out.

    Returns a matrix of (some, others), of how many of the other's words the one has too; the number of distinct words
    in each of `some`; and the number of words, with their repeats, in each of `others`.
    """
    cdef const uint8_t[::1] codes = some.codes, other_codes = others.codes
    cdef const int64_t[::1] starts = some.offsets, other_starts = others.offsets
    check_offsets(codes, starts)
    check_offsets(other_codes, other_starts)
    if not (size > 0 and 1 < kinds < MASKED_CODES and float(kinds) ** size <= MAX_POSSIBLE_WORDS):
        raise ValueError("there may be 2^24 different words at most")
    cdef Py_ssize_t group, lane, lanes, row, other, k, listed, count = starts.shape[0] - 1
    cdef Py_ssize_t longest = max(np.diff(starts).max(initial=0), np.diff(other_starts).max(initial=0))
    # Per possible word, a bit for each row of the group that has it.
    cdef uint32_t[::1] holders = np.empty(int(float(kinds) ** size), np.uint32)
    cdef uint32_t[::1] words = np.empty(longest + 1, np.uint32)
    cdef int32_t[:, ::1] shared = np.zeros((count, other_starts.shape[0] - 1), np.int32)
    cdef int32_t[::1] distinct = np.zeros(count, np.int32), other_words = np.zeros(shared.shape[1], np.int32)
    cdef uint32_t bits[ROWS_PER_GROUP]
    cdef int32_t sums[ROWS_PER_GROUP]
    cdef uint32_t held
    with nogil:
        for lane in range(ROWS_PER_GROUP):
            bits[lane] = <uint32_t>1 << lane
        for group in range((count + ROWS_PER_GROUP - 1) // ROWS_PER_GROUP):
            lanes = min(count - ROWS_PER_GROUP * group, ROWS_PER_GROUP)
            memset(&holders[0], 0, holders.shape[0] * sizeof(uint32_t))
            for lane in range(lanes):
                row = 32 * group + lane
                for k in range(list_words(codes, starts[row], starts[row + 1], kinds, size, &words[0])):
                    distinct[row] += 0 if holders[words[k]] & bits[lane] else 1
                    holders[words[k]] |= bits[lane]
            for other in range(shared.shape[1]):
                memset(sums, 0, sizeof(sums))
                listed = list_words(other_codes, other_starts[other], other_starts[other + 1], kinds, size, &words[0])
                other_words[other] = listed
                for k in range(listed):
                    held = holders[words[k]]
                    if held:
                        for lane in range(ROWS_PER_GROUP):
                            sums[lane] += (held & bits[lane]) != 0  # without a branch, so that it is vectorised
                for lane in range(lanes):
                    shared[ROWS_PER_GROUP * group + lane, other] = sums[lane]
    return shared.base, distinct.base, other_words.base


cdef Py_ssize_t list_words(const uint8_t[::1] codes, Py_ssize_t start, Py_ssize_t stop, int kinds, int size,
                           uint32_t *words) noexcept nogil:
    """Put each word without an ambiguous residue in `words`, as a number in base `kinds`. Returns their number."""
    cdef Py_ssize_t place, unambiguous = 0, listed = 0
    cdef uint32_t word = 0, top = 1  # the value of a word's first digit
    for _ in range(size - 1):
        top *= kinds
    for place in range(start, stop):
        if codes[place] >= kinds:
            word = unambiguous = 0
            continue
        if unambiguous >= size:
            word -= top * codes[place - size]
        word = word * kinds + codes[place]
        unambiguous += 1
        if unambiguous >= size:
            words[listed] = word
            listed += 1
    return listed


cdef check_offsets(const uint8_t[::1] codes, const int64_t[::1] starts):
    are_within_codes = starts.shape[0] > 0 and starts[0] >= 0 and starts[starts.shape[0] - 1] <= codes.shape[0]
    if not are_within_codes or (np.diff(starts) < 0).any():
        raise ValueError("the offsets must ascend within the codes")
