"""The paper's long-range fields f and g, from the current marginals.

With R_l(y)[j, b] = P(S_j = b | y_l = y) and V_l(y)[j, b] = E[sum over i < l of J_ij(S_i, b) | y_l = y], one
sweep back gives R and one sweep on gives V. U is V with the couplings of the state's own letter added. Then

    g_l(y, y') = U_l(y) . R_l+1(y')        f_l(y) = -V_l(y) . R_l(y)

The two sweeps take the place of the paper's conditional recursion; docs/method.md derives them, and sweeps.h has
their inner loops. In the code R is `later`, and V and U are `earlier`. The blocks of neighbouring columns stay in the
chain, as in the paper. For patterns, R and V are the mean sums of the later and the earlier patterns.
`sce_fields` in tests/reference/sce.py has the paper's own sums.
"""

cimport cython
from libc.stdint cimport int32_t
from libc.string cimport memset

from ._branchless cimport one_if
from ._potentials cimport MAX_LETTERS
from ._simd cimport (
    SCE_BLOCK, SCE_PARTS, sce_meet_patterns, sce_pull_back, sce_push_on, sce_start_patterns, sce_start_slots,
    sce_sweep_two,
)

from .._arrays import empty, zeros


@cython.final
cdef class Fields:
    """Computes f and g, in nats, and hands them to the lattice as its corrections."""

    def __init__(self, Messages messages, Slots slots):
        self.lattice, self.messages, self.slots, self.avx2 = messages.lattice, messages, slots, messages.avx2
        self.potentials = self.lattice.potentials
        self.mean_pattern = zeros((self.lattice.columns, SCE_BLOCK), "f")
        self.f = self.g = empty(0, "f")
        self.letter_probability, self.letter_field = zeros((2, self.lattice.columns, MAX_LETTERS + 1), "f")

    cdef int reserve(self) except -1 nogil:
        if self.lattice.states > self.f.shape[0]:
            with gil:
                size = self.lattice.pointer.shape[0]
                self.later, self.earlier = empty(2 * size * SCE_BLOCK, "f"), empty(2 * size * SCE_BLOCK, "f")
                self.f = empty(size, "f")
        if self.lattice.edges > self.g.shape[0]:
            with gil:
                size = self.lattice.source.shape[0]
                self.parts = empty(size * SCE_PARTS, "f")
                self.back, self.g = empty((2, size), "f")
        return 0

    cdef int small_coupling(self) except -1 nogil:
        """The paper's g of each edge and f of each state. The sweeps add up g in `parts`."""
        cdef Py_ssize_t block = 0, edge, part
        self.reserve()
        cdef const int32_t *target = &self.lattice.target[0]
        cdef const double *of_edge = &self.messages.edge_probability[0]
        cdef const double *of_state = &self.messages.state_probability[0]
        cdef (float *) back = &self.back[0], parts = &self.parts[0], f = &self.f[0], g = &self.g[0]
        for edge in range(self.lattice.edges):
            back[edge] = of_edge[edge] / of_state[target[edge]]
        memset(&self.f[0], 0, self.lattice.states * sizeof(float))
        memset(&self.parts[0], 0, self.lattice.edges * SCE_PARTS * sizeof(float))
        while block < self.slots.blocks:
            self.lattice.stop_if_cancelled()
            block += self.sweep_slots(block)
        for block in range(self.potentials.patterns.shape[0]):
            self.lattice.stop_if_cancelled()
            self.sweep_patterns(block)
        # Averaging g over the edges into y gives V_l(y) . R_l(y) over j >= l. That is -f_l(y) but for the
        # terms of j = l, which the sweeps have already put in f.
        for edge in range(self.lattice.edges):
            part = edge * SCE_PARTS
            g[edge] = (parts[part] + parts[part + 1]) + (parts[part + 2] + parts[part + 3])
        for edge in range(self.lattice.edges):
            f[target[edge]] -= back[edge] * g[edge]
        self.surplus = 0
        return 0

    cdef Py_ssize_t sweep_slots(self, Py_ssize_t block) noexcept nogil:
        """Both sweeps for one block of slots, and perhaps the next too. Returns how many blocks it did."""
        cdef Py_ssize_t first = self.slots.block_first[block], last = self.slots.block_last[block]
        cdef Py_ssize_t apart = self.lattice.states * SCE_BLOCK, edge = self.lattice.edge_start[first + 1], start, size
        self.start_slots(block, 0)
        if (
            self.lattice.edges < self.lattice.settings.many_edges * self.lattice.states
            or block + 1 == self.slots.blocks or self.slots.block_first[block + 1] != first
        ):
            self.sweep(first, last)
            self.finish_slots(block, 0)
            return 1
        self.start_slots(block + 1, apart)
        start, last = self.lattice.state_start[last + 1] * SCE_BLOCK, self.slots.block_last[block + 1]
        size = (self.lattice.state_start[last + 1] * SCE_BLOCK - start) * sizeof(float)
        memset(&self.later[start], 0, size)
        memset(&self.earlier[start], 0, size)
        sce_sweep_two(
            self.avx2, &self.lattice.source[edge], &self.lattice.target[edge], &self.messages.step[edge],
            &self.back[edge], self.lattice.edge_start[last + 1] - edge, apart, &self.later[0], &self.earlier[0],
            &self.parts[edge * SCE_PARTS])
        self.finish_slots(block, 0)
        self.finish_slots(block + 1, apart)
        return 2

    cdef void start_slots(self, Py_ssize_t block, Py_ssize_t rows) noexcept nogil:
        """Set R and U to what each state brings itself. The block's rows start at `rows` in both tables."""
        cdef Py_ssize_t state = self.lattice.state_start[self.slots.block_first[block]]
        sce_start_slots(
            self.avx2, &self.slots.table[0], &self.slots.rows_at[0] + self.slots.block_offset[block],
            &self.lattice.column[state], &self.slots.rank[state], &self.slots.slot[state], block * SCE_BLOCK,
            self.lattice.state_start[self.slots.block_last[block] + 1] - state,
            &self.later[rows + state * SCE_BLOCK], &self.earlier[rows + state * SCE_BLOCK])

    cdef void finish_slots(self, Py_ssize_t block, Py_ssize_t rows) noexcept nogil:
        """Add to f what V holds in each state's own slot."""
        cdef Py_ssize_t state, stop = self.lattice.state_start[self.slots.block_last[block] + 1]
        cdef (float *) earlier = &self.earlier[rows], f = &self.f[0]
        cdef unsigned lane  # so that a slot of an earlier block, or none, lies beyond the block too
        for state in range(self.lattice.state_start[self.slots.block_lowest[block]], stop):
            lane = self.slots.slot[state] - block * SCE_BLOCK
            f[state] += earlier[state * SCE_BLOCK + lane % <unsigned>SCE_BLOCK] * one_if(lane < <unsigned>SCE_BLOCK)

    cdef void sweep_patterns(self, Py_ssize_t group) noexcept nogil:
        """Both sweeps for one group of patterns, over all the columns."""
        cdef const float *table = &self.potentials.patterns[group, 0, 0, 0]
        cdef Py_ssize_t letters = self.potentials.patterns.shape[2], states = self.lattice.states - 1
        cdef (float *) later = &self.later[<int>SCE_BLOCK], earlier = &self.earlier[<int>SCE_BLOCK]  # past the root
        sce_start_patterns(
            self.avx2, table, letters, &self.lattice.column[1], &self.lattice.letter[1], states, later, earlier)
        self.sweep(0, self.lattice.columns - 1)
        sce_meet_patterns(
            self.avx2, table, letters, &self.lattice.column[1], &self.lattice.letter[1], states, earlier, &self.f[1])

    cdef void sweep(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """The conditional recursion: R backwards and then V forwards, from column `last` to `first` and back."""
        cdef Py_ssize_t edge = self.lattice.edge_start[first + 1], count = self.lattice.edge_start[last + 1] - edge
        if count == 0:
            return
        cdef (int32_t *) source = &self.lattice.source[edge], target = &self.lattice.target[edge]
        sce_pull_back(self.avx2, source, target, &self.messages.step[edge], count, &self.later[0])
        sce_push_on(
            self.avx2, source, target, &self.back[edge], count, &self.later[0], &self.earlier[0],
            &self.parts[edge * SCE_PARTS])

    cdef int mean_field(self) except -1 nogil:
        """DCAlign's approximation: distant columns are independent, so g is 0 and f is the mean coupling."""
        cdef Py_ssize_t column, letter, state, group
        self.reserve()
        memset(&self.g[0], 0, self.lattice.edges * sizeof(float))
        for column in range(self.lattice.columns):
            for letter in range(self.letter_field.shape[1]):
                self.letter_probability[column, letter] = self.letter_field[column, letter] = 0
            for state in range(self.lattice.state_start[column], self.lattice.state_start[column + 1]):
                self.letter_probability[column, self.lattice.letter[state]] += self.messages.state_probability[state]
        self.mean_of_pairs()
        for group in range(self.potentials.patterns.shape[0]):
            self.mean_of_patterns(group)
        self.surplus = 0
        for column in range(self.lattice.columns):
            for state in range(self.lattice.state_start[column], self.lattice.state_start[column + 1]):
                self.f[state] = self.letter_field[column, self.lattice.letter[state]]
                # f counts each pair from both of its ends.
                self.surplus += 0.5 * self.f[state] * self.messages.state_probability[state]
        return 0

    cdef void mean_of_pairs(self) noexcept nogil:
        cdef Py_ssize_t i, j, a, b, pair, rank_i, rank_j
        cdef float coupling
        for j in range(self.lattice.columns):
            for pair in range(self.potentials.partner_start[j], self.potentials.partner_start[j + 1]):
                i = self.potentials.partner[pair]
                for rank_i in range(self.slots.offered_count[i]):
                    for rank_j in range(self.slots.offered_count[j]):
                        a, b = self.slots.offered[i, rank_i], self.slots.offered[j, rank_j]
                        coupling = self.potentials.blocks[self.potentials.partner_block[pair], a, b]
                        self.letter_field[i, a] += coupling * self.letter_probability[j, b]
                        self.letter_field[j, b] += coupling * self.letter_probability[i, a]

    cdef void mean_of_patterns(self, Py_ssize_t group) noexcept nogil:
        cdef Py_ssize_t column, letter, k
        cdef float[<int>SCE_BLOCK] total
        memset(total, 0, sizeof(total))
        for column in range(self.lattice.columns):
            for k in range(SCE_BLOCK):
                self.mean_pattern[column, k] = 0
                for letter in range(self.potentials.letters):
                    self.mean_pattern[column, k] += (
                        self.letter_probability[column, letter] * self.potentials.patterns[group, column, letter, k])
                total[k] += self.mean_pattern[column, k]
        for column in range(self.lattice.columns):
            for letter in range(self.potentials.letters):
                for k in range(SCE_BLOCK):
                    self.letter_field[column, letter] += (
                        self.potentials.patterns[group, column, letter, k] * (total[k] - self.mean_pattern[column, k]))

    cdef void apply(self, float damping) noexcept nogil:
        """Move the lattice's corrections to the new fields, keeping the share `damping` of the old ones."""
        cdef Py_ssize_t edge
        cdef float share = <float>1 - damping
        cdef const int32_t *target = &self.lattice.target[0]
        cdef (float *) correction = &self.lattice.correction[0], f = &self.f[0], g = &self.g[0]
        for edge in range(self.lattice.edges):
            correction[edge] = damping * correction[edge] + share * (g[edge] + f[target[edge]])
