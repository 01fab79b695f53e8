"""A Hamiltonian laid out for the kernels. It is read-only, and shared by all threads."""

cimport cython
from libc.math cimport exp, log

from ._simd cimport SCE_BLOCK

from .._arrays import array_of, empty, full, zeros
from ..model.hamiltonian import Hamiltonian
from ._guide import guide_table, range_of_guide


@cython.final
cdef class Potentials:
    """The scores by residue code, ambiguous ones included, and the pairs by column. _potentials.pxd lists them."""

    def __init__(self, hamiltonian, alphabet):
        chain, couplings = hamiltonian.chain, hamiltonian.couplings
        self.columns, self.letters = chain.fields.shape
        self.gap, self.stop = alphabet.gap, alphabet.stop
        if self.letters != self.gap + 1:
            raise ValueError("the fields do not fit the alphabet")
        self.transitions, self.begin, self.end = chain.transitions, chain.begin, chain.end
        self.long_insertions = chain.long_insertion_scores()
        self.reach, self.excess = chain.reach or float("inf"), hamiltonian.excess
        self.refund = zeros((0, self.columns, 2), "f") if chain.refund is None else chain.refund
        ends, self.background = hamiltonian.ends, alphabet.background
        self.is_log_odds = ends is not None
        self.gains = ends.gains if ends else None
        self.hypotheses = ends.hypotheses if ends else zeros((0, 2, self.columns, 2), "f")
        self.background_weight = ends.background_weight if ends else 1
        self.guide = guide_table(hamiltonian.guide or chain, alphabet, True)
        self.short_guide = guide_table(hamiltonian.guide or chain, alphabet, False)
        self.max_guide_gain, self.guide_fits_16_bits = range_of_guide(self.guide)
        self.blocks = couplings.blocks
        self.group_patterns(couplings.patterns)
        self.look_up_codes(chain.fields, alphabet.shares)
        self.outer_gap_letter = self.letter_of_code[self.gap] if couplings.outer_gaps else UNCOUPLED
        self.list_partners(couplings.pairs.tolist())
        self.distant_hypothesis = distant = hamiltonian.distant
        if distant:
            self.distant = Potentials(Hamiltonian(distant.chain, distant.couplings), alphabet)
            self.tabulate_sharpening(distant.sharpness)

    cdef tabulate_sharpening(self, double sharpness):
        """The log-odds of each residue if its column's fields are so many times larger, against those as they are.

        A close member gains by that, and a distant one loses. Gaps and ambiguous codes count for neither.
        """
        cdef Py_ssize_t column, residue
        cdef double sharp, plain, top
        cdef const float *fields
        cdef float[:, ::1] table = zeros((self.columns, self.fields.shape[1]), "f")
        for column in range(self.columns):
            fields = &self.fields[column, 0]
            sharp, plain, top = 0, 0, fields[0]
            for residue in range(self.gap):
                top = max(fields[residue], top)
            for residue in range(self.gap):
                sharp += self.background[residue] * exp(sharpness * (fields[residue] - top))
                plain += self.background[residue] * exp(fields[residue] - top)
            sharp = log(sharp / plain)
            for residue in range(self.gap):
                table[column, residue] = (sharpness - 1) * (fields[residue] - top) - sharp
        self.sharpening = table

    cdef group_patterns(self, const float[:, :, ::1] patterns):
        """Lay the patterns out in groups of one vector's width, padded with zeros."""
        cdef Py_ssize_t column, letter, k, count = 0 if patterns is None else patterns.shape[2]
        cdef float[:, :, :, ::1] groups = zeros(
            ((count + SCE_BLOCK - 1) // SCE_BLOCK, self.columns, UNCOUPLED + 1, SCE_BLOCK), "f")
        for column in range(self.columns):
            for letter in range(self.letters):
                for k in range(count):
                    groups[k // SCE_BLOCK, column, letter, k % SCE_BLOCK] = patterns[column, letter, k]
        self.patterns = groups

    cdef look_up_codes(self, const float[:, ::1] fields, const double[:, ::1] shares):
        """An ambiguous code has the mean field of its residues, and no couplings: zero is a block's mean."""
        cdef Py_ssize_t column, code, letter
        cdef double mean
        cdef float[:, ::1] by_code = empty((self.columns, shares.shape[0]), "f")
        cdef uint8_t[::1] letter_of_code = full(shares.shape[0], UNCOUPLED, "B")
        for code in range(shares.shape[0]):
            for column in range(self.columns):
                mean = 0
                for letter in range(self.letters):
                    mean += fields[column, letter] * shares[code, letter]
                by_code[column, code] = mean
            for letter in range(self.letters):
                if shares[code, letter] == 1 and (letter != self.gap or self.couples_gaps()):
                    letter_of_code[code] = letter
        self.fields, self.letter_of_code = by_code, letter_of_code

    cdef bint couples_gaps(self) noexcept:
        cdef Py_ssize_t pair, group, column, k
        for pair in range(self.blocks.shape[0]):
            for k in range(self.letters):
                if self.blocks[pair, self.gap, k] or self.blocks[pair, k, self.gap]:
                    return True
        for group in range(self.patterns.shape[0]):
            for column in range(self.columns):
                for k in range(SCE_BLOCK):
                    if self.patterns[group, column, self.gap, k]:
                        return True
        return False

    cdef double objection_of_pairs(self, const uint8_t *letters, double if_unfilled) noexcept nogil:
        """How much the long-range pairs object to a path with these letters, in nats: what another path might gain."""
        cdef Py_ssize_t j, pair
        cdef uint8_t earlier
        cdef double total = 0
        for j in range(self.columns):
            for pair in range(self.partner_start[j], self.partner_start[j + 1]):
                earlier = letters[self.partner[pair]]
                if earlier < self.gap and letters[j] < self.gap:
                    total += max(-self.blocks[self.partner_block[pair], earlier, letters[j]], 0)
                else:
                    total += if_unfilled
        return total

    cdef list_partners(self, list pairs):
        """Sort the coupled pairs into neighbours, which are part of the chain, and long-range ones."""
        cdef int32_t[::1] neighbour_block = full(self.columns, -1, "i"), partner_start = zeros(self.columns + 1, "i")
        cdef Py_ssize_t block, i, j
        long_range = []
        for block, (i, j) in enumerate(pairs):
            if j == i + 1:
                neighbour_block[j] = block
            else:
                long_range.append((j, i, block))
                partner_start[j + 1] += 1
        long_range.sort()
        for j in range(self.columns):
            partner_start[j + 1] += partner_start[j]
        self.neighbour_block, self.partner_start = neighbour_block, partner_start
        self.partner = array_of([i for _, i, _ in long_range], "i")
        self.partner_block = array_of([block for _, _, block in long_range], "i")
        self.has_long_range = len(long_range) or (self.patterns.shape[0] and self.columns > 1)

    cdef double chain_score(
        self, const int32_t *pointers, const uint8_t *codes, Py_ssize_t residues, const uint8_t[::1] letters,
    ) noexcept nogil:
        """The score of a path without the long-range couplings. `letters` are what the couplings see in each column."""
        cdef Py_ssize_t column, block, first = 0, last = self.columns - 1
        cdef int32_t skipped, latest
        cdef const float *steps
        while not pointers[first]:
            first += 1
        while not pointers[last]:
            last -= 1
        cdef double total = -log(max(residues / self.reach, 1))
        cdef double begin = self.begin[first, end_kind(pointers[first] > 1)]
        total += begin + self.end[last, end_kind(pointers[last] < residues)]
        for column in range(self.columns):
            total += self.fields[column, codes[pointers[column] - 1] if pointers[column] else self.gap]
            block = self.neighbour_block[column]
            if block >= 0 and letters[column - 1] != UNCOUPLED and letters[column] != UNCOUPLED:
                total += self.blocks[block, letters[column - 1], letters[column]]
        latest = pointers[first]
        for column in range(first + 1, last + 1):
            # The three steps out of a gap follow those out of a match.
            steps = &self.transitions[column - 1, MM if pointers[column - 1] else DM]
            if not pointers[column]:
                total += steps[MD]
                continue
            skipped, latest = pointers[column] - latest - 1, pointers[column]
            total += steps[MI] + self.extension(column - 1, skipped - 1) if skipped else steps[MM]
        return total

    cdef double long_range_score(self, const uint8_t[::1] letters) noexcept nogil:
        """The couplings that are not part of the chain, given the letter of each column."""
        cdef double total = 0
        cdef Py_ssize_t j, pair, group, k
        cdef uint8_t earlier
        cdef double[<int>SCE_BLOCK] overlap, product
        for group in range(self.patterns.shape[0]):
            for k in range(SCE_BLOCK):
                overlap[k] = product[k] = 0
            for j in range(self.columns):
                for k in range(SCE_BLOCK):
                    product[k] += overlap[k] * self.patterns[group, j, letters[j], k]
                    overlap[k] += self.patterns[group, j, letters[j], k]
            for k in range(SCE_BLOCK):
                total += product[k]
        for j in range(self.columns):
            if letters[j] == UNCOUPLED:
                continue
            for pair in range(self.partner_start[j], self.partner_start[j + 1]):
                earlier = letters[self.partner[pair]]
                if earlier != UNCOUPLED:
                    total += self.blocks[self.partner_block[pair], earlier, letters[j]]
        return total
