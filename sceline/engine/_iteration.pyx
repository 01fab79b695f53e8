"""The paper's SCE algorithm: the self-consistent iteration, from residue codes to marginals.

`solve` in tests/reference.py is the twin of `iterate`.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

from ._beam cimport Beam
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


@cython.final
cdef class Solver:
    """Finds the marginals and the free entropy of one sequence at a time, under one Hamiltonian."""

    def __init__(self, Potentials potentials, settings, bint avx2):
        inference = settings.inference
        self.potentials = potentials
        self.betas, self.beta = array_of(inference.betas, "d"), inference.betas[len(inference.betas) - 1]
        self.width = INFINITY if settings.exact else inference.beam
        self.widening = 0 if settings.exact else inference.widening
        # Small moves add up along a long model, without any of them nearing the edge of the beam.
        self.widen_from = inference.widen_from * max(potentials.columns / COLUMNS_PER_SHORTFALL, 1)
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
        if not self.beam.fill(codes, residues, self.width, self.breadth):
            return 0
        self.solve_lattice()
        if self.widening and self.iterations and self.shortfall() > self.widen_from:
            self.beam.refill(self.width + self.widening, self.breadth)
            self.solve_lattice()
        return 1

    cdef double shortfall(self) except? -1 nogil:
        """How many nats the couplings have drawn the marginals away from the chain's best path."""
        cdef Py_ssize_t edge
        cdef double mean = self.ends.mean_refund()
        for edge in range(self.lattice.edges):
            mean += self.messages.edge_probability[edge] * self.lattice.score[edge]
        return self.beam.best_start[0] / UNITS - self.beam.length_cost - mean

    cdef int solve_lattice(self) except -1 nogil:
        """The marginals and the free entropy of the lattice as it is."""
        if self.repulsion:
            self.lattice.repel(&self.repelled[0], self.repulsion)
        self.ends.start_with_refund()
        self.surplus = 0
        if self.long_range and self.potentials.has_long_range:
            self.iterate()
        else:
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
            if self.converged or self.iterations >= last + self.max_iterations:
                return 0
            if self.prune_below > 0 and self.lattice.prune(self.messages.edge_probability, self.prune_below):
                self.messages.update(beta)
                self.slots.gather()
