"""The paper's SCE algorithm: the self-consistent iteration, from residue codes to marginals.

`solve` in tests/reference/sce.py is the twin of `iterate`.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

from ._beam cimport Beam, Width
from ._ends cimport EndDecision
from ._fields cimport Fields
from ._lattice cimport Lattice
from ._messages cimport Messages
from ._potentials cimport Potentials
from ._simd cimport SCE_UNITS_PER_NAT
from ._slots cimport Slots

from .._arrays import array_of

cdef double UNITS = SCE_UNITS_PER_NAT
# When a step is not clearly smaller than the one before, the damping rises towards the paper's 0.9.
cdef double PROGRESS = 0.9
cdef double DAMPING_RISE = 0.2
cdef double MAX_DAMPING = 0.9
cdef double COLUMNS_PER_SHORTFALL = 200

# With `narrow`, in nats. The values are the least that cost no accuracy in cross-validation on training rows.
cdef double NARROW_UNCOUPLED = 4.5, NARROW_COUPLED = 5.5
cdef double MORE_FOR_ENDS = 3
cdef double TOLERATED_OBJECTION = 2.5  # of the pairs to the guide's best path; the beam grows by the rest
# A sequence with so many more residues than columns may hold a long insertion, and gets none of these savings.
cdef Py_ssize_t MAX_SPARE_RESIDUES = 20
# A lattice is widened until it reaches this far beyond the marginals, to a little more each time.
cdef double MIN_ROOM = 3, NEW_ROOM = 5
# The first iteration may move the marginals by so many tolerances, as a second would then change next to nothing.
cdef double FIRST_MOVE_IN_TOLERANCES = 3


@cython.final
cdef class Solver:
    """Finds the marginals and the free entropy of one sequence at a time, under one Hamiltonian."""

    def __init__(self, Potentials potentials, settings, bint avx2):
        inference = settings.inference
        self.potentials = potentials
        self.betas, self.beta = array_of(inference.betas, "d"), inference.betas[len(inference.betas) - 1]
        self.full_width = INFINITY if settings.exact else inference.beam
        self.may_narrow = settings.narrow and not settings.exact
        self.widening = 0 if settings.exact else inference.widening
        self.widen_from = inference.widen_from
        self.breadth = inference.breadth
        self.prune_below = 0 if settings.exact else settings.prune_below
        self.first_damping, self.tolerance = inference.damping, settings.tolerance
        self.max_iterations = settings.max_iterations
        self.long_range = settings.method != "chain"
        self.mean_field = settings.method == "meanfield"

        self.lattice = Lattice(potentials)
        self.beam = Beam(self.lattice, avx2)
        self.messages = Messages(self.lattice, avx2)
        self.slots = Slots(self.lattice)
        self.fields = Fields(self.messages, self.slots)
        self.ends = EndDecision(self.messages)

    cdef int solve(self, const uint8_t *codes, Py_ssize_t residues) except -1 nogil:
        """Leave the marginals in `messages`. Returns 0 if there is no path."""
        self.lattice.stop_if_cancelled()
        if not self.beam.look_ahead(codes, residues, self.full_width):
            return 0
        self.narrows = self.may_narrow and residues - self.known_flanks <= self.lattice.columns + MAX_SPARE_RESIDUES
        cdef double inner = self.narrow_width() if self.narrows else self.full_width
        self.solve_within(Width(inner=min(inner, self.full_width), ends=min(inner + MORE_FOR_ENDS, self.full_width)))
        if self.widening and self.iterations:
            self.widen()
        return 1

    cdef double narrow_width(self) except -1 nogil:
        """As little of the beam as this sequence is likely to need between its ends."""
        if not self.potentials.has_long_range:
            return NARROW_UNCOUPLED
        if not self.potentials.partner.shape[0]:
            return NARROW_COUPLED
        self.beam.fill_with_best_path()
        cdef double objection = self.potentials.objection_of_pairs(&self.lattice.letter[1])
        return NARROW_COUPLED + max(objection - TOLERATED_OBJECTION, 0)

    cdef int widen(self) except -1 nogil:
        """Solve again on a wider lattice, if the couplings have drawn the marginals towards the edge of this one."""
        cdef double width = 0, widest = self.full_width + self.widening, shortfall = self.shortfall()
        while shortfall > self.widen_from and shortfall + MIN_ROOM >= width and width < widest:
            width = max(shortfall + NEW_ROOM, width + MIN_ROOM, self.full_width)
            if width > widest or not self.narrows:
                width = widest
            self.solve_within(Width(width, width))
            shortfall = self.shortfall()
        return 0

    cdef double shortfall(self) except? -1 nogil:
        """How many nats the couplings have drawn the marginals away from the chain's best path."""
        cdef Py_ssize_t edge
        cdef double mean = self.ends.mean_refund()
        cdef const double *probability = &self.messages.edge_probability[0]
        cdef const float *score = &self.lattice.score[0]
        for edge in range(self.lattice.edges):
            mean += probability[edge] * score[edge]
        cdef double best = self.beam.lookahead.best_start[0] / UNITS - self.beam.lookahead.length_cost
        # Small moves add up along a long model, without any of them nearing the edge of the beam.
        return (best - mean) / max(self.lattice.columns / COLUMNS_PER_SHORTFALL, 1)

    cdef int solve_within(self, Width width) except -1 nogil:
        """The marginals and the free entropy, on a lattice of this width."""
        self.beam.fill(width, self.breadth)
        if self.repulsion:
            self.lattice.repel(&self.repelled[0], self.repulsion)
        self.ends.start_with_refund()
        self.surplus = 0
        if self.long_range and self.potentials.has_long_range:
            return self.iterate()
        self.messages.update(self.beta)
        self.free_entropy, self.iterations, self.converged = self.messages.log_z, 0, True
        return 0

    cdef int iterate(self) except -1 nogil:
        """Compute f and g from the marginals, and the marginals from f and g, until they agree."""
        cdef Py_ssize_t last = self.betas.shape[0] - 1
        cdef double beta = self.betas[0], earlier_beta, damping, step, earlier_step = INFINITY
        self.damping, self.iterations, self.converged = self.first_damping, 0, False
        self.messages.update(beta)
        self.slots.gather()
        while True:
            self.lattice.stop_if_cancelled()
            if self.mean_field:
                self.fields.mean_field()
            else:
                self.fields.small_coupling()
            damping = self.damping if self.iterations else 0  # at first there is nothing to keep
            self.fields.apply(damping)
            self.surplus = damping * self.surplus + (1 - damping) * self.fields.surplus
            self.iterations += 1
            earlier_beta, beta = beta, self.betas[min(self.iterations, last)]
            self.messages.update(beta)
            self.free_entropy = self.messages.log_z - beta * self.surplus
            if self.iterations < last:
                continue
            if beta == earlier_beta:
                step = self.messages.change() / (1 - damping)
                self.converged = step < self.tolerance
                if step > PROGRESS * earlier_step and self.damping < MAX_DAMPING:
                    self.damping = min(self.damping + DAMPING_RISE, MAX_DAMPING)
                earlier_step = step
            if self.narrows and self.iterations == 1 and not self.converged:
                self.converged = self.messages.change() < FIRST_MOVE_IN_TOLERANCES * self.tolerance
            if self.converged or self.iterations >= last + self.max_iterations:
                return 0
            if self.prune_below > 0 and self.lattice.prune(self.messages.edge_probability, self.prune_below):
                self.messages.update(beta)
                self.slots.gather()
