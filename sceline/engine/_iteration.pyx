"""The paper's SCE algorithm: the self-consistent iteration, from residue codes to marginals.

`solve` in tests/reference/sce.py is the twin of `iterate`.
"""

cimport cython
from libc.math cimport INFINITY

from ._settings cimport Parameters

from .._arrays import array_of


@cython.final
cdef class Solver:
    """Finds the marginals and the free entropy of one sequence at a time, under one Hamiltonian."""

    def __init__(self, Potentials potentials, settings, bint avx2):
        inference = settings.inference
        self.potentials = potentials
        self.betas, self.beta = array_of(inference.betas, "d"), inference.betas[len(inference.betas) - 1]
        self.full_width = INFINITY if settings.exact else inference.beam
        self.long_range = settings.method != "chain"
        self.mean_field = settings.method == "meanfield"

        self.lattice = Lattice(potentials, settings)
        self.beam = Beam(self.lattice, avx2)
        self.messages = Messages(self.lattice, avx2)
        self.slots = Slots(self.lattice)
        self.fields = Fields(self.messages, self.slots)
        self.ends = EndDecision(self.messages)

    cdef int solve(self, const uint8_t *codes, Py_ssize_t residues) except -1 nogil:
        """Leave the marginals in `messages`. Returns 0 if there is no path."""
        cdef const Parameters *settings = &self.lattice.settings
        self.lattice.stop_if_cancelled()
        if not self.beam.look_ahead(codes, residues, self.full_width):
            return 0
        cdef Py_ssize_t spare = residues - self.known_flanks - self.lattice.columns
        self.narrows = settings.narrow and not settings.exact and spare <= settings.max_spare_residues
        if settings.narrow and spare > settings.max_spare_residues:
            self.lattice.trace("full beam: {:.0f} spare residues exceed `max_spare_residues`", spare)
        cdef double inner = self.narrow_width() if self.narrows else self.full_width
        cdef double ends = inner + settings.more_for_ends
        self.solve_within(Width(inner=min(inner, self.full_width), ends=min(ends, self.full_width)))
        if settings.widening and not settings.exact and self.iterations:
            self.widen()
        return 1

    cdef double narrow_width(self) except -1 nogil:
        """As little of the beam as this sequence is likely to need between its ends."""
        cdef const Parameters *settings = &self.lattice.settings
        if not self.potentials.has_long_range:
            return settings.narrow_uncoupled
        if not self.potentials.partner.shape[0]:
            return settings.narrow_coupled
        self.beam.fill_with_best_path()
        cdef double objection = self.potentials.objection_of_pairs(
            &self.lattice.letter[1], settings.unfilled_pair_objection)
        self.lattice.trace("objection: {:.1f} by the pairs; the beam grows past `tolerated_objection`", objection)
        return settings.narrow_coupled + max(objection - settings.tolerated_objection, 0)

    cdef int widen(self) except -1 nogil:
        """Solve again on a wider lattice, if the couplings have drawn the marginals towards the edge of this one."""
        cdef const Parameters *settings = &self.lattice.settings
        cdef double width = 0, widest = self.full_width + settings.widening, shortfall = self.shortfall()
        while shortfall > settings.widen_from and shortfall + settings.min_room >= width and width < widest:
            width = max(shortfall + settings.new_room, width + settings.min_room, self.full_width)
            if width > widest or not self.narrows:
                width = widest
            self.lattice.trace("widening: a shortfall of {:.1f} exceeds `widen_from`", shortfall)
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
        # Small moves add up along a long model, without any of them nearing the edge of the beam.
        cdef double stretches = max(self.lattice.columns / self.lattice.settings.columns_per_shortfall, 1)
        return (self.beam.lookahead.best() - mean) / stretches

    cdef int solve_within(self, Width width) except -1 nogil:
        """The marginals and the free entropy, on a lattice of this width."""
        self.beam.fill(width, self.lattice.settings.breadth)
        if self.repulsion:
            self.lattice.repel(&self.repelled[0], self.repulsion)
        self.ends.start_with_refund()
        self.surplus = 0
        if self.long_range and self.potentials.has_long_range:
            return self.iterate()
        self.messages.update(self.beta)
        self.free_entropy, self.iterations, self.converged = self.messages.log_z, 0, True
        return self.lattice.trace("marginals: the score is {:.1f}", self.free_entropy)

    cdef int iterate(self) except -1 nogil:
        """Compute f and g from the marginals, and the marginals from f and g, until they agree."""
        cdef const Parameters *settings = &self.lattice.settings
        cdef double prune_below = 0 if settings.exact else settings.prune_below
        cdef Py_ssize_t last = self.betas.shape[0] - 1
        cdef double beta = self.betas[0], earlier_beta, damping, step, earlier_step = INFINITY
        self.damping, self.iterations, self.converged = settings.damping, 0, False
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
            self.lattice.trace("iteration {:.0f}: the score is {:.1f}", self.iterations, self.free_entropy)
            if self.iterations < last:
                continue
            if beta == earlier_beta:
                step = self.messages.change() / (1 - damping)
                self.converged = step < settings.tolerance
                if step > settings.min_progress * earlier_step and self.damping < settings.max_damping:
                    self.damping = min(self.damping + settings.damping_rise, settings.max_damping)
                earlier_step = step
            if self.narrows and self.iterations == 1 and not self.converged:
                self.converged = self.messages.change() < settings.first_move_in_tolerances * settings.tolerance
            if self.converged or self.iterations >= last + settings.max_iterations:
                return 0
            if prune_below > 0 and self.lattice.prune(self.messages.edge_probability, prune_below):
                self.messages.update(beta)
                self.slots.gather()
                self.lattice.trace("pruning")
