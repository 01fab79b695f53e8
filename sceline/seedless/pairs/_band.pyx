"""The part of two sequences' matrix that the pair HMM needs: narrow where they are clearly alike, and open between.

An *anchor* is a stretch without gaps that is too alike for chance. It is found from a word that both sequences have.
The band follows the best chain of anchors. An *open part* is the rectangle between two of them, or beyond the last.
"""

cimport cython
from libc.math cimport log
from libc.stdlib cimport free, qsort, realloc
from libc.string cimport memset

import numpy as np

cdef enum:
    MARGIN = 5  # positions on either side of an anchor
    MAX_OVERHANG = 1000  # residues that one sequence may go on further than the other, beyond the outermost anchors
    MIN_OPEN_WIDTH = 32  # columns, at which the narrowing of the open parts stops
    WORDS_PER_RESIDUE = 2  # how many kinds of word there are at least, for each residue of the target
    SLOTS_PER_RESIDUE = 2  # of the hash table, at least. It has a power of 2, and so up to twice as many.
    MAX_WORD_COPIES = 16  # in the target, that are tried for each word of the query
    MAX_PREDECESSORS = 200  # earlier anchors that are tried before each, in chaining
    BITS_PER_CODE = 5
    MAX_WORD_CODES = 12  # that fit in 64 bits

# These are in nats.
cdef float X_DROP = 5  # how far an anchor's score may fall while it is extended
cdef float MIN_LEAD_OVER_CHANCE = 1  # by how much an anchor must beat the best that chance gives
cdef float MIN_SHIFT_COST = 4  # for a step to another diagonal
cdef float TRIMMED_SCORE = 5  # what is cut from either end of an anchor, which may have run past a gap


@cython.final
cdef class Band:
    """Row i of the matrix is needed from column first[i] to stop[i] - 1. Neither ever falls from row to row.

    `scores` is in nats, by the codes of two residues. Its last row and column are for all ambiguous ones.
    Open parts that would have more than `max_cells` together are narrowed to their diagonals.
    `identity` is the share of the overlap that is identical within anchors, and `longest_leap` the most residues
    between two of them.
    """

    def __init__(self, scores, Py_ssize_t max_cells):
        if scores.ndim != 2 or not 2 <= len(scores) == scores.shape[1] <= 1 << BITS_PER_CODE:
            raise ValueError("the scores must be a square table")
        self.scores = scores
        self.kinds = len(scores) - 1
        self.max_cells = max_cells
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
        self.latest, self.reached = np.empty((2, 2 * SLOTS_PER_RESIDUE * longest), np.int32)
        self.words = np.empty(longest, np.uint64)
        self.room = longest

    def of(self, const uint8_t[::1] query not None, const uint8_t[::1] target not None):
        """Fit the band to two sequences, and return copies of `first` and `stop`."""
        if not query.shape[0] or not target.shape[0]:
            raise ValueError("both sequences need a residue")
        self.reserve(max(query.shape[0], target.shape[0]))
        with nogil:
            self.fit(&query[0], query.shape[0], &target[0], target.shape[0])
        return np.array(self.first[:self.rows]), np.array(self.stop[:self.rows])

    cdef void fit(self, const uint8_t *query, Py_ssize_t rows, const uint8_t *target,
                  Py_ssize_t columns) noexcept nogil:
        """Set the band for two sequences, for which there must be room."""
        cdef Py_ssize_t max_width = columns
        self.query, self.rows = query, rows
        self.target, self.columns = target, columns
        self.find_anchors()
        self.keep_best_chain()
        self.identity = self.anchored_identity()
        self.trim_anchors()
        while self.lay_out(max_width) > self.max_cells and max_width > MIN_OPEN_WIDTH:
            max_width = max_width * 3 // 4  # narrower by a quarter

    cdef void find_anchors(self) noexcept nogil:
        """Index the target's words, and extend each word of the query that is among them, as BLAST does."""
        cdef Py_ssize_t i, j, _copy, before, after, diagonal, word_size = 1, slot_bits = 1
        cdef Py_ssize_t unambiguous = 0  # how many of the latest residues are
        cdef double kinds_of_words = self.kinds
        cdef float score, min_score = log(<double>self.rows * self.columns) + MIN_LEAD_OVER_CHANCE
        # Words are so long that few of the query's are in the target by chance.
        while kinds_of_words < WORDS_PER_RESIDUE * self.columns:
            word_size += 1
            kinds_of_words *= self.kinds
        while 1 << slot_bits < SLOTS_PER_RESIDUE * self.columns:
            slot_bits += 1
        cdef uint64_t word = 0, mask = (<uint64_t>1 << BITS_PER_CODE * min(word_size, MAX_WORD_CODES)) - 1

        memset(&self.latest[0], -1, sizeof(int32_t) << slot_bits)
        for j in range(self.columns):
            word = (word << BITS_PER_CODE | self.target[j]) & mask
            unambiguous = unambiguous + 1 if self.target[j] < self.kinds else 0
            if unambiguous >= word_size:
                self.words[j] = word
                self.previous[j] = self.latest[slot_of(word, slot_bits)]
                self.latest[slot_of(word, slot_bits)] = j

        memset(&self.reached[0], 0, (self.rows + self.columns) * sizeof(int32_t))
        self.count = unambiguous = 0
        for i in range(self.rows):
            word = (word << BITS_PER_CODE | self.query[i]) & mask
            unambiguous = unambiguous + 1 if self.query[i] < self.kinds else 0
            j = self.latest[slot_of(word, slot_bits)] if unambiguous >= word_size else -1
            for _copy in range(MAX_WORD_COPIES):
                if j < 0:
                    break
                diagonal = j - i + self.rows
                if self.words[j] == word and self.reached[diagonal] <= i:
                    score = 0
                    before = self.extend(i, j, -1, &score)
                    after = self.extend(i + 1, j + 1, 1, &score)
                    self.reached[diagonal] = i + 1 + after
                    if score >= min_score and self.count < max(self.rows, self.columns):
                        self.anchors[self.count] = Anchor(query=i + 1 - before, target=j + 1 - before,
                                                          length=before + after, earlier=-1, score=score, chained=0)
                        self.count += 1
                j = self.previous[j]

    cdef Py_ssize_t extend(self, Py_ssize_t i, Py_ssize_t j, Py_ssize_t step, float *score) noexcept nogil:
        """How many cells along the diagonal from (i, j) score best, by a `step` of 1 or -1. Adds their `score`."""
        cdef Py_ssize_t k, taken = 0, limit = min(self.rows - i, self.columns - j) if step > 0 else min(i, j) + 1
        cdef float total = 0, best = 0
        for k in range(limit):
            total += self.scores[min(self.query[i + k * step], self.kinds), min(self.target[j + k * step], self.kinds)]
            if total < best - X_DROP:
                break
            taken = k + 1 if total > best else taken
            best = max(best, total)
        score[0] += best
        return taken

    cdef void keep_best_chain(self) noexcept nogil:
        """Keep only the anchors of the collinear chain that scores best, in order."""
        cdef Py_ssize_t k, earlier, best = -1, kept = 0
        cdef Anchor *anchors = self.anchors
        qsort(anchors, self.count, sizeof(Anchor), compare_starts)
        for k in range(self.count):
            anchors[k].chained = anchors[k].score
            if best >= 0:  # a repeat can put any number of anchors in between
                try_chaining(anchors, best, k)
            for earlier in range(max(k - MAX_PREDECESSORS, 0), k):
                try_chaining(anchors, earlier, k)
            if best < 0 or anchors[k].chained > anchors[best].chained:
                best = k
        for k in range(self.count - 1, -1, -1):  # a length of 0 marks those that are not in the chain
            if k == best:
                best = anchors[k].earlier
            else:
                anchors[k].length = 0
        for k in range(self.count):
            if anchors[k].length:
                anchors[kept] = anchors[k]
                kept += 1
        self.count = kept

    cdef float anchored_identity(self) noexcept nogil:
        """The identical residues within anchors, as a share of the length over which the two sequences overlap."""
        if not self.count:
            return 0
        cdef Anchor first = self.anchors[0], last = self.anchors[self.count - 1], anchor
        cdef Py_ssize_t k, i, same = 0, done = 0, before = min(first.query, first.target)
        cdef Py_ssize_t after = min(self.rows - last.query, self.columns - last.target)
        cdef Py_ssize_t overlap = before + min(last.query - first.query, last.target - first.target) + after
        for k in range(self.count):
            anchor = self.anchors[k]
            for i in range(max(anchor.query, done), anchor.query + anchor.length):
                # Counted without a branch, which could not be predicted.
                same += self.query[i] == self.target[i - anchor.query + anchor.target] and self.query[i] < self.kinds
            done = anchor.query + anchor.length
        # Ambiguous residues say nothing either way.
        overlap -= count_ambiguous(self.query, first.query - before, last.query + after, self.kinds)
        overlap -= count_ambiguous(self.target, first.target - before, last.target + after, self.kinds)
        return <float>same / max(overlap, same, 1)

    cdef void trim_anchors(self) noexcept nogil:
        """Cut off what is unsure: the ends of each anchor, and all that it shares with its neighbours."""
        cdef Py_ssize_t k, start, stop, trimmed, shared_with_previous, shared_with_next = 0, kept = 0
        cdef Anchor anchor
        for k in range(self.count):
            anchor = self.anchors[k]
            shared_with_previous = shared_with_next
            shared_with_next = overlap_of(&anchor, &self.anchors[k + 1]) if k + 1 < self.count else 0
            trimmed = <Py_ssize_t>(TRIMMED_SCORE * anchor.length / anchor.score)
            start = shared_with_previous + trimmed
            stop = anchor.length - shared_with_next - trimmed
            anchor.query += start
            anchor.target += start
            anchor.length = stop - start
            if anchor.length > 0 and not (kept and overlap_of(&self.anchors[kept - 1], &anchor)):
                self.anchors[kept] = anchor
                kept += 1
        self.count = kept

    cdef int64_t lay_out(self, Py_ssize_t max_width) noexcept nogil:
        """Set the rows, with open parts no wider than this, and return the number of cells in those."""
        cdef Py_ssize_t k, i, top, left, bottom, right
        cdef Anchor anchor
        cdef int64_t cells = 0
        self.longest_leap = 0
        if not self.count:
            return self.add_open_part(0, 0, self.rows, self.columns, max_width)
        anchor = self.anchors[0]
        top = max(anchor.query - anchor.target - MAX_OVERHANG, 0)
        left = max(anchor.target - anchor.query - MAX_OVERHANG, 0)
        for i in range(top):
            self.set_row(i, 0, 0)
        for k in range(self.count):
            anchor = self.anchors[k]
            cells += self.add_open_part(top, left, anchor.query, anchor.target, max_width)
            if k:
                self.longest_leap = max(self.longest_leap, anchor.query - top, anchor.target - left)
            for i in range(anchor.length):
                self.set_row(anchor.query + i, anchor.target + i - MARGIN, anchor.target + i + 1 + MARGIN)
            top, left = anchor.query + anchor.length, anchor.target + anchor.length
        bottom = min(self.rows, top + self.columns - left + MAX_OVERHANG)
        right = min(self.columns, left + self.rows - top + MAX_OVERHANG)
        for i in range(bottom, self.rows):
            self.set_row(i, self.columns, self.columns)
        return cells + self.add_open_part(top, left, bottom, right, max_width)

    cdef int64_t add_open_part(self, Py_ssize_t top, Py_ssize_t left, Py_ssize_t bottom, Py_ssize_t right,
                               Py_ssize_t max_width) noexcept nogil:
        """Put a rectangle in the band, or if it is too wide a strip along its diagonal. Returns the cells."""
        cdef Py_ssize_t i, first, stop, rows = bottom - top, columns = right - left
        cdef Py_ssize_t reach = columns if columns <= max_width else max_width // 2
        cdef int64_t cells = 0
        for i in range(rows):
            first = max(columns * i // rows - reach, 0)
            stop = min(columns * (i + 1) // rows + reach, columns)
            self.set_row(top + i, left + first - MARGIN, left + stop + 1 + MARGIN)
            cells += stop - first
        return cells

    cdef void set_row(self, Py_ssize_t row, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        self.first[row], self.stop[row] = max(first, 0), min(stop, self.columns)


cdef inline Py_ssize_t count_ambiguous(const uint8_t *codes, Py_ssize_t start, Py_ssize_t stop,
                                       Py_ssize_t kinds) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    for i in range(start, stop):
        count += 1 if codes[i] >= kinds else 0
    return count


cdef inline Py_ssize_t slot_of(uint64_t word, Py_ssize_t bits) noexcept nogil:
    """A word's slot in a table of 2 to the `bits`, by Fibonacci hashing: the factor is 2^64 over the golden ratio."""
    return word * 0x9E3779B97F4A7C15ULL >> (64 - bits)


cdef int compare_starts(const void *one, const void *other) noexcept nogil:
    """For qsort: orders anchors by their start in the query, then in the target, and then by their length."""
    cdef const Anchor *a = <const Anchor *>one
    cdef const Anchor *b = <const Anchor *>other
    if a.query != b.query:
        return a.query - b.query
    return a.target - b.target if a.target != b.target else a.length - b.length


cdef inline Py_ssize_t overlap_of(const Anchor *earlier, const Anchor *later) noexcept nogil:
    """By how many residues the earlier anchor runs past the start of the later one, in either sequence."""
    return max(earlier.query + earlier.length - later.query, earlier.target + earlier.length - later.target, 0)


cdef inline void try_chaining(Anchor *anchors, Py_ssize_t earlier, Py_ssize_t later) noexcept nogil:
    """Chain one anchor after another, if that is its best chain so far."""
    cdef Anchor *a = &anchors[earlier]
    cdef Anchor *b = &anchors[later]
    cdef Py_ssize_t shared = overlap_of(a, b), shift = (b.target - b.query) - (a.target - a.query)
    if shared >= min(a.length, b.length):
        return
    cdef float total = a.chained + b.score * (b.length - shared) / b.length
    if total > b.chained and shift:
        total -= MIN_SHIFT_COST + log(max(shift, -shift))
    if total > b.chained:
        b.chained, b.earlier = total, earlier
