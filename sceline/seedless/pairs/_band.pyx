"""The part of two sequences' matrix that the pair HMM needs: narrow along clear likeness, and open in between.

An anchor is a stretch without gaps that is too alike for chance. It is found from a word that both sequences have.
"""

cimport cython
from libc.math cimport log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free, qsort, realloc
from libc.string cimport memset

import numpy as np

cdef enum:
    MARGIN = 5  # positions on either side of an anchor
    OVERHANG = 1000  # how much further one sequence may go on than the other, beyond the outermost anchors
    NARROWEST = 32
    WORDS_PER_RESIDUE = 2  # how many kinds of word there are at least, for each residue of the target
    MOST_COPIES = 16  # of one word that are tried
    MOST_EARLIER = 200  # anchors that are tried before each
    BITS_PER_CODE = 5

# In nats: how far an anchor's score may fall while it is extended; by how much it must beat the best of chance; what
# a step to another diagonal costs at least; and how much is cut from its ends, which may have run past a gap.
cdef float DROP = 5, OVER_CHANCE = 1, STEP_COST = 4, UNSURE_END = 5


@cython.final
cdef class Band:
    """Row i of the matrix is needed from column first[i] to stop[i] - 1. Neither ever falls from row to row.

    `scores` is in nats, by the codes of two residues. Its last row and column are for all ambiguous ones.
    Open parts that would have more than `most_cells` together are narrowed to their diagonals.
    `identity` is the share of the overlap that is identical within anchors, and `longest_leap` the most residues
    between two of them.
    """

    def __init__(self, scores, Py_ssize_t most_cells):
        if scores.ndim != 2 or not 2 <= len(scores) == scores.shape[1] <= 1 << BITS_PER_CODE:
            raise ValueError("the scores must be a square table")
        self.scores, self.kinds, self.most_cells = scores, len(scores) - 1, most_cells
        self.reserve(1)

    def __dealloc__(self):
        free(self.anchors)

    cpdef void reserve(self, Py_ssize_t longest):
        """Make room for sequences of this length."""
        if longest <= self.room:
            return
        cdef Anchor *anchors = <Anchor *>realloc(self.anchors, longest * sizeof(Anchor))
        if not anchors:
            raise MemoryError
        self.anchors = anchors
        self.first, self.stop, self.previous = np.empty((3, longest), np.int32)
        self.latest, self.reached = np.empty((2, 4 * longest), np.int32)
        self.words, self.room = np.empty(longest, np.uint64), longest

    def of(self, const uint8_t[::1] query not None, const uint8_t[::1] target not None):
        """`first` and `stop` for two sequences."""
        if not query.shape[0] or not target.shape[0]:
            raise ValueError("both sequences need a residue")
        self.reserve(max(query.shape[0], target.shape[0]))
        with nogil:
            self.fit(&query[0], query.shape[0], &target[0], target.shape[0])
        return np.array(self.first[:self.rows]), np.array(self.stop[:self.rows])

    cdef void fit(self, const uint8_t *query, Py_ssize_t rows, const uint8_t *target,
                  Py_ssize_t columns) noexcept nogil:
        cdef Py_ssize_t widest = columns
        self.query, self.rows, self.target, self.columns = query, rows, target, columns
        self.find_anchors()
        self.keep_best_chain()
        self.identity = self.anchored_identity()
        self.trim_anchors()
        while self.lay_out(widest) > self.most_cells and widest > NARROWEST:
            widest = widest * 3 // 4

    cdef void find_anchors(self) noexcept nogil:
        cdef Py_ssize_t i, j, _copy, before, after, size = 1, bits = 1, plain = 0
        cdef double kinds_of_words = self.kinds
        cdef float score, least = log(<double>self.rows * self.columns) + OVER_CHANCE
        # Words are so long that few of the query's are in the target by chance.
        while kinds_of_words < WORDS_PER_RESIDUE * self.columns:
            size, kinds_of_words = size + 1, kinds_of_words * self.kinds
        while 1 << bits < 2 * self.columns:
            bits += 1
        cdef uint64_t word = 0, mask = (<uint64_t>1 << BITS_PER_CODE * min(size, 12)) - 1
        memset(&self.latest[0], -1, sizeof(int32_t) << bits)
        memset(&self.reached[0], 0, (self.rows + self.columns) * sizeof(int32_t))  # by diagonal: the query's position
        for j in range(self.columns):
            word = (word << BITS_PER_CODE | self.target[j]) & mask
            plain = plain + 1 if self.target[j] < self.kinds else 0
            if plain >= size:
                self.words[j], self.previous[j] = word, self.latest[slot_of(word, bits)]
                self.latest[slot_of(word, bits)] = j
        self.count = plain = 0
        for i in range(self.rows):
            word = (word << BITS_PER_CODE | self.query[i]) & mask
            plain = plain + 1 if self.query[i] < self.kinds else 0
            j = self.latest[slot_of(word, bits)] if plain >= size else -1
            for _copy in range(MOST_COPIES):
                if j < 0:
                    break
                if self.words[j] == word and self.reached[j - i + self.rows] <= i:
                    score = 0
                    before, after = self.extend(i, j, -1, &score), self.extend(i + 1, j + 1, 1, &score)
                    self.reached[j - i + self.rows] = i + 1 + after
                    if score >= least and self.count < max(self.rows, self.columns):
                        self.anchors[self.count] = Anchor(i + 1 - before, j + 1 - before, before + after, -1, score, 0)
                        self.count += 1
                j = self.previous[j]

    cdef Py_ssize_t extend(self, Py_ssize_t i, Py_ssize_t j, Py_ssize_t step, float *score) noexcept nogil:
        """How many pairs from (i, j) on, in this direction, score best. Their score is added."""
        cdef Py_ssize_t k, taken = 0, most = min(self.rows - i, self.columns - j) if step > 0 else min(i, j) + 1
        cdef float total = 0, best = 0
        for k in range(most):
            total += self.scores[min(self.query[i + k * step], self.kinds), min(self.target[j + k * step], self.kinds)]
            if total < best - DROP:
                break
            taken = k + 1 if total > best else taken
            best = max(best, total)
        score[0] += best
        return taken

    cdef void keep_best_chain(self) noexcept nogil:
        cdef Py_ssize_t k, earlier, best = -1, kept = 0
        cdef Anchor *anchors = self.anchors
        qsort(anchors, self.count, sizeof(Anchor), by_start)
        for k in range(self.count):
            anchors[k].chained = anchors[k].score
            if best >= 0:  # a repeat can put any number of anchors in between
                try_after(anchors, best, k)
            for earlier in range(max(k - MOST_EARLIER, 0), k):
                try_after(anchors, earlier, k)
            if best < 0 or anchors[k].chained > anchors[best].chained:
                best = k
        for k in range(self.count - 1, -1, -1):
            if k == best:
                best = anchors[k].earlier
            else:
                anchors[k].length = 0
        for k in range(self.count):
            if anchors[k].length:
                anchors[kept], kept = anchors[k], kept + 1
        self.count = kept

    cdef float anchored_identity(self) noexcept nogil:
        if not self.count:
            return 0
        cdef Anchor first = self.anchors[0], last = self.anchors[self.count - 1], anchor
        cdef Py_ssize_t k, i, same = 0, done = 0, before = min(first.query, first.target)
        cdef Py_ssize_t after = min(self.rows - last.query, self.columns - last.target)
        cdef Py_ssize_t overlap = before + min(last.query - first.query, last.target - first.target) + after
        for k in range(self.count):
            anchor = self.anchors[k]
            for i in range(max(anchor.query, done), anchor.query + anchor.length):
                same += self.query[i] == self.target[i - anchor.query + anchor.target] and self.query[i] < self.kinds
            done = anchor.query + anchor.length
        # Ambiguous residues say nothing either way.
        for i in range(first.query - before, last.query + after):
            overlap -= self.query[i] >= self.kinds
        for i in range(first.target - before, last.target + after):
            overlap -= self.target[i] >= self.kinds
        return <float>same / max(overlap, same, 1)

    cdef void trim_anchors(self) noexcept nogil:
        """Cut off what is unsure: the ends of each anchor, and all that it shares with its neighbours."""
        cdef Py_ssize_t k, shared = 0, start, stop, kept = 0
        cdef Anchor anchor
        for k in range(self.count):
            anchor, start = self.anchors[k], shared
            shared = overlap_of(&anchor, &self.anchors[k + 1]) if k + 1 < self.count else 0
            stop = anchor.length - shared
            start += <Py_ssize_t>(UNSURE_END * anchor.length / anchor.score)
            stop -= <Py_ssize_t>(UNSURE_END * anchor.length / anchor.score)
            anchor.query, anchor.target, anchor.length = anchor.query + start, anchor.target + start, stop - start
            if anchor.length > 0 and not (kept and overlap_of(&self.anchors[kept - 1], &anchor)):
                self.anchors[kept], kept = anchor, kept + 1
        self.count = kept

    cdef int64_t lay_out(self, Py_ssize_t widest) noexcept nogil:
        """Set the rows, with open parts no wider than this, and return the number of cells in those."""
        cdef Py_ssize_t k, i, top, left, bottom, right
        cdef Anchor anchor
        cdef int64_t cells = 0
        self.longest_leap = 0
        if not self.count:
            return self.open_up(0, 0, self.rows, self.columns, widest)
        anchor = self.anchors[0]
        top, left = max(anchor.query - anchor.target - OVERHANG, 0), max(anchor.target - anchor.query - OVERHANG, 0)
        for i in range(top):
            self.set_row(i, 0, 0)
        for k in range(self.count):
            anchor = self.anchors[k]
            cells += self.open_up(top, left, anchor.query, anchor.target, widest)
            if k:
                self.longest_leap = max(self.longest_leap, anchor.query - top, anchor.target - left)
            for i in range(anchor.length):
                self.set_row(anchor.query + i, anchor.target + i - MARGIN, anchor.target + i + 1 + MARGIN)
            top, left = anchor.query + anchor.length, anchor.target + anchor.length
        bottom = min(self.rows, top + self.columns - left + OVERHANG)
        right = min(self.columns, left + self.rows - top + OVERHANG)
        for i in range(bottom, self.rows):
            self.set_row(i, self.columns, self.columns)
        return cells + self.open_up(top, left, bottom, right, widest)

    cdef int64_t open_up(self, Py_ssize_t top, Py_ssize_t left, Py_ssize_t bottom, Py_ssize_t right,
                         Py_ssize_t widest) noexcept nogil:
        """Take the rectangle, or a strip along its diagonal, and return the number of cells."""
        cdef Py_ssize_t i, first, stop, rows = bottom - top, columns = right - left
        cdef Py_ssize_t reach = columns if columns <= widest else widest // 2
        cdef int64_t cells = 0
        for i in range(rows):
            first, stop = max(columns * i // rows - reach, 0), min(columns * (i + 1) // rows + reach, columns)
            self.set_row(top + i, left + first - MARGIN, left + stop + 1 + MARGIN)
            cells += stop - first
        return cells

    cdef void set_row(self, Py_ssize_t row, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        self.first[row], self.stop[row] = max(first, 0), min(stop, self.columns)


cdef inline Py_ssize_t slot_of(uint64_t word, Py_ssize_t bits) noexcept nogil:
    """Fibonacci hashing."""
    return word * 0x9E3779B97F4A7C15ULL >> (64 - bits)


cdef int by_start(const void *one, const void *other) noexcept nogil:
    cdef const Anchor *a = <const Anchor *>one
    cdef const Anchor *b = <const Anchor *>other
    if a.query != b.query:
        return a.query - b.query
    return a.target - b.target if a.target != b.target else a.length - b.length


cdef inline Py_ssize_t overlap_of(const Anchor *earlier, const Anchor *later) noexcept nogil:
    return max(earlier.query + earlier.length - later.query, earlier.target + earlier.length - later.target, 0)


cdef inline void try_after(Anchor *anchors, Py_ssize_t earlier, Py_ssize_t later) noexcept nogil:
    """Chain one anchor after another, if that is its best chain so far."""
    cdef Anchor *a = &anchors[earlier]
    cdef Anchor *b = &anchors[later]
    cdef Py_ssize_t shared = overlap_of(a, b), shift = (b.target - b.query) - (a.target - a.query)
    if shared >= min(a.length, b.length):
        return
    cdef float total = a.chained + b.score * (b.length - shared) / b.length
    if total > b.chained and shift:
        total -= STEP_COST + log(max(shift, -shift))
    if total > b.chained:
        b.chained, b.earlier = total, earlier
