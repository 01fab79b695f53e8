"""Viterbi's local alignment of DNA to a protein model's chain, in which the frame may shift.

A column takes a codon. For the cost of a shift, one base before that codon is skipped; or the column takes two bases,
which score as X. Codons may be inserted, and columns deleted. The path only settles how the DNA is read: the protein
that this gives is then aligned as any other. tests/reference/codons.py has the same recursion, cell by cell.

Row p of each table is about the first p bases. All scores lie on a grid, so that their sums are exact.
"""

cimport cython
from libc.math cimport rint
from libc.stdint cimport int64_t, uint8_t

from ..engine._potentials cimport DD, DM, II, MD, MI, MM

from .._arrays import array_of, empty, full

cdef enum:
    RING_ROWS = 8  # a power of two; a row is made of the four before it
    CODON = 3  # bases

cdef double GRID = 64  # points per nat
cdef double MAX_NATS = 32
cdef float NEVER = -1e9
cdef float ANCHOR_NATS = 4096  # beyond what any other path could gain over one through the anchor


# How a path comes to be ready for a column: its score, and its last match so far. One that starts here has column -1.
cdef struct Origin:
    float score
    Py_ssize_t row, column


cdef inline float on_grid(double nats) noexcept nogil:
    return rint(min(max(nats, -MAX_NATS), MAX_NATS) * GRID) / GRID


@cython.final
cdef class CodonScores:
    """A chain's scores, laid out for the alignment. It is read-only, and shared by all threads."""

    cdef readonly Py_ssize_t columns
    cdef float[:, ::1] fields  # (codes, columns); 0 for `*`
    cdef float[:, ::1] steps  # (kinds, columns): out of each column
    cdef float[::1] gaps_before  # the sum of DD over the earlier columns

    def __init__(self, chain, alphabet):
        cdef const float[:, ::1] fields = chain.fields, transitions = chain.transitions
        cdef const double[:, ::1] shares = alphabet.shares
        cdef Py_ssize_t column, code, k
        cdef double nats
        self.columns = fields.shape[0]
        self.fields = empty((shares.shape[0], self.columns), "f")
        self.steps = full((II + 1, self.columns), -MAX_NATS, "f")
        self.gaps_before = full(self.columns + 1, 0, "f")
        for column in range(self.columns):
            for code in range(shares.shape[0]):
                nats = 0
                for k in range(fields.shape[1]):
                    nats += fields[column, k] * shares[code, k]
                self.fields[code, column] = on_grid(nats)
            for k in range(II + 1 if column + 1 < self.columns else 0):
                self.steps[k, column] = on_grid(transitions[column, k])
            self.gaps_before[column + 1] = self.gaps_before[column] + self.steps[<int>DD, column]


@cython.final
cdef class FrameAlignment:
    """The best path of one stretch of DNA. It takes 4 bytes per base and column.

    `residues` has, for each base but the last two, the code of the codon that starts there. `odds` is added for each
    residue that is matched or inserted; that of `*` is minus its cost. A negative `shift_cost` forbids shifts. With an
    `anchor` of 0 or more, the path must match the codon that starts at that base.
    """

    cdef CodonScores scores
    cdef const uint8_t[::1] residues
    cdef float[::1] odds
    cdef float shift_cost
    cdef Py_ssize_t anchor
    cdef float[:, ::1] matched  # (bases + 1, columns): the best path whose last match takes the bases up to here
    cdef float[:, ::1] entering  # in a ring: the best path that is ready for this column, or 0 to start one
    cdef float[:, ::1] inserting  # in a ring: the best path that has just inserted a codon after this column
    cdef float[::1] best_by_row

    def __init__(
        self, CodonScores scores not None, const uint8_t[::1] residues not None, const double[::1] odds not None,
        double shift_cost, Py_ssize_t anchor=-1,
    ):
        cdef Py_ssize_t k, bases = residues.shape[0] + CODON - 1
        cdef uint8_t highest = 0
        for k in range(residues.shape[0]):
            highest = max(residues[k], highest)
        if not highest < odds.shape[0] == scores.fields.shape[0] or anchor >= residues.shape[0]:
            raise ValueError("the residues, the odds or the anchor do not fit")
        self.scores, self.residues, self.anchor = scores, residues, anchor
        self.shift_cost = on_grid(shift_cost) if shift_cost >= 0 else -NEVER
        self.odds = array_of([on_grid(odds[k]) for k in range(odds.shape[0])], "f")
        self.matched = empty((bases + 1, scores.columns), "f")
        self.entering = full((RING_ROWS, scores.columns), 0, "f")
        self.inserting = full((RING_ROWS, scores.columns), NEVER, "f")
        self.best_by_row = full(bases + 1, NEVER, "f")
        with nogil:
            for k in range(scores.columns):
                self.matched[0, k] = self.matched[1, k] = self.matched[2, k] = NEVER
            for k in range(CODON, bases + 1):
                self.fill_row(k)

    cdef inline float gain_of_codon(self, Py_ssize_t start) noexcept nogil:
        """What matching the codon that starts at this base adds, beside its field."""
        return self.odds[self.residues[start]] + (ANCHOR_NATS if start == self.anchor else 0)

    cdef void fill_row(self, Py_ssize_t p) noexcept nogil:
        cdef Py_ssize_t k, columns = self.scores.columns
        cdef const float *fields = &self.scores.fields[self.residues[p - CODON], 0]
        cdef const float *in_frame = &self.entering[(p - CODON) % RING_ROWS, 0]
        cdef const float *after_extra_base = &self.entering[(p + RING_ROWS - CODON - 1) % RING_ROWS, 0]
        cdef const float *short_of_a_base = &self.entering[(p - CODON + 1) % RING_ROWS, 0]
        cdef const float *matched_before = &self.matched[p - CODON, 0]
        cdef const float *inserting_before = &self.inserting[(p - CODON) % RING_ROWS, 0]
        cdef (float *) matched = &self.matched[p, 0], inserting = &self.inserting[p % RING_ROWS, 0]
        cdef float *entering = &self.entering[p % RING_ROWS, 0]
        cdef const float *steps = &self.scores.steps[0, 0]
        cdef const float *gaps_before = &self.scores.gaps_before[0]
        cdef float cost = self.shift_cost, gain = self.gain_of_codon(p - CODON)
        cdef float inserted = self.odds[self.residues[p - CODON]], best = NEVER, best_opening = NEVER
        for k in range(columns):
            matched[k] = max(max(in_frame[k], after_extra_base[k] - cost) + fields[k] + gain, short_of_a_base[k] - cost)
        for k in range(columns):
            inserting[k] = inserted + max(
                matched_before[k] + steps[MI * columns + k], inserting_before[k] + steps[II * columns + k])
        # A run of gaps costs a difference of `gaps_before`, so only a running maximum goes from column to column.
        for k in range(columns - 1):
            entering[k + 1] = best_opening
            best_opening = max(best_opening, matched[k] + steps[MD * columns + k] - gaps_before[k + 1])
            best = max(best, matched[k])
        for k in range(columns - 1):
            entering[k + 1] = max(
                max(matched[k] + steps[MM * columns + k], entering[k + 1] + gaps_before[k] + steps[DM * columns + k]),
                max(inserting[k], <float>0))
        self.best_by_row[p] = max(best, matched[columns - 1])

    def best_by_frame(self):
        """For an alignment without shifts: the best score in each of the three frames, or 0."""
        cdef Py_ssize_t p
        cdef float[CODON] best = [0, 0, 0]
        for p in range(self.best_by_row.shape[0]):
            best[p % CODON] = max(best[p % CODON], self.best_by_row[p])
        return [best[0], best[1], best[2]]

    def best_path(self):
        """The score in nats, and the start and the stop of each codon that the path matches or inserts, in order."""
        cdef Py_ssize_t k, p = 0, column = 0, count = 0, rows = self.best_by_row.shape[0]
        if rows <= CODON:
            return 0.0, empty((0, 2), "q")
        for k in range(rows):
            p = k if self.best_by_row[k] > self.best_by_row[p] else p
        cdef float score = self.best_by_row[p]
        while self.matched[p, column] != score:
            column += 1
        all_codons = empty((rows, 2), "q")
        cdef int64_t[:, ::1] codons = all_codons
        with nogil:
            count = self.trace_back(p, column, codons)
        return score - (ANCHOR_NATS if self.anchor >= 0 else 0), all_codons[rows - count :]

    cdef Py_ssize_t trace_back(self, Py_ssize_t p, Py_ssize_t column, int64_t[:, ::1] codons) noexcept nogil:
        """Fill the last rows of `codons` with the path that ends in this match. Returns their number."""
        cdef Py_ssize_t start, row, free = codons.shape[0]
        cdef float before
        cdef Origin origin
        while True:
            # The three ways into a match, the one without a shift first.
            start = row = p - CODON
            before = self.matched[p, column] - self.scores.fields[self.residues[start], column]
            before -= self.gain_of_codon(start)
            origin = self.origin_of(row, column)
            if origin.score != before:
                row = max(start - 1, 0)
                origin = self.origin_of(row, column)
                if origin.score - self.shift_cost != before:
                    start = row = p - CODON + 1
                    origin = self.origin_of(row, column)
            free -= 1
            codons[free, 0], codons[free, 1] = start, p
            if origin.column < 0:
                return codons.shape[0] - free
            while row > origin.row:
                free -= 1
                codons[free, 0], codons[free, 1] = row - CODON, row
                row -= CODON
            p, column = origin.row, origin.column

    cdef Origin origin_of(self, Py_ssize_t p, Py_ssize_t column) noexcept nogil:
        """Work out `entering` again for one cell, with the match that it comes from."""
        cdef Origin best = Origin(score=0, row=p, column=-1)
        cdef Py_ssize_t earlier, row = p, last = column - 1
        cdef float score, inserted = 0
        if column == 0:
            return best
        for earlier in range(last, -1, -1):
            if earlier == last:
                score = self.scores.steps[<int>MM, last]
            else:
                score = self.scores.steps[<int>MD, earlier] + self.scores.steps[<int>DM, last]
                score += self.scores.gaps_before[last] - self.scores.gaps_before[earlier + 1]
            score += self.matched[p, earlier]
            if score > best.score:
                best = Origin(score, p, earlier)
        while row >= 2 * CODON:
            row -= CODON
            inserted += self.odds[self.residues[row]]
            score = self.matched[row, last] + self.scores.steps[<int>MI, last] + inserted
            if score > best.score:
                best = Origin(score, row, last)
            inserted += self.scores.steps[<int>II, last]
        return best
