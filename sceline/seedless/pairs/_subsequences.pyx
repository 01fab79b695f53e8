"""Two quick measures of likeness between unaligned sequences. tests/reference_pairs.py has the twins."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

import numpy as np

from ...engine._simd cimport sce_has_avx2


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


def shared_words(some, others, int residues, int size):
    """(some, others): at how many places of the other starts a word of `size` residues that the one has too.

    Also returns how many different words each of `some` has, and how many places each of `others`. Both are Records.
    """
    cdef const uint8_t[::1] codes = some.codes, other_codes = others.codes
    cdef const int64_t[::1] starts = some.offsets, other_starts = others.offsets
    check(codes, starts)
    check(other_codes, other_starts)
    if not (size > 0 and 1 < residues < 32 and float(residues) ** size <= 2**24):
        raise ValueError("there may be 2^24 different words at most")
    cdef Py_ssize_t group, lane, lanes, row, other, k, listed, count = starts.shape[0] - 1
    cdef Py_ssize_t longest = max(np.diff(starts).max(initial=0), np.diff(other_starts).max(initial=0))
    cdef uint32_t[::1] holders = np.empty(int(float(residues) ** size), np.uint32)  # a bit for each of 32 rows
    cdef uint32_t[::1] words = np.empty(longest + 1, np.uint32)
    cdef int32_t[:, ::1] shared = np.zeros((count, other_starts.shape[0] - 1), np.int32)
    cdef int32_t[::1] different = np.zeros(count, np.int32), places = np.zeros(shared.shape[1], np.int32)
    cdef uint32_t bits[32]
    cdef int32_t sums[32]
    cdef uint32_t held
    with nogil:
        for lane in range(32):
            bits[lane] = <uint32_t>1 << lane
        for group in range((count + 31) // 32):
            lanes = min(count - 32 * group, 32)
            memset(&holders[0], 0, holders.shape[0] * sizeof(uint32_t))
            for lane in range(lanes):
                row = 32 * group + lane
                for k in range(list_words(codes, starts[row], starts[row + 1], residues, size, &words[0])):
                    different[row] += not holders[words[k]] & bits[lane]
                    holders[words[k]] |= bits[lane]
            for other in range(shared.shape[1]):
                memset(sums, 0, sizeof(sums))
                listed = list_words(other_codes, other_starts[other], other_starts[other + 1], residues, size,
                                    &words[0])
                places[other] = listed
                for k in range(listed):
                    held = holders[words[k]]
                    if held:
                        for lane in range(32):
                            sums[lane] += (held & bits[lane]) != 0
                for lane in range(lanes):
                    shared[32 * group + lane, other] = sums[lane]
    return shared.base, different.base, places.base


cdef Py_ssize_t list_words(const uint8_t[::1] codes, Py_ssize_t start, Py_ssize_t stop, int residues, int size,
                           uint32_t *words) noexcept nogil:
    """Each word without an ambiguous residue, as a number in base `residues`. Returns how many there are."""
    cdef Py_ssize_t place, plain = 0, listed = 0
    cdef uint32_t word = 0, top = 1
    for _ in range(size - 1):
        top *= residues
    for place in range(start, stop):
        if codes[place] >= residues:
            word = plain = 0
            continue
        if plain >= size:
            word -= top * codes[place - size]
        word, plain = word * residues + codes[place], plain + 1
        if plain >= size:
            words[listed] = word
            listed += 1
    return listed


cdef check(const uint8_t[::1] codes, const int64_t[::1] starts):
    if not starts.shape[0] or starts[0] < 0 or starts[starts.shape[0] - 1] > codes.shape[0] or (
            np.diff(starts) < 0).any():
        raise ValueError("the offsets must ascend within the codes")
