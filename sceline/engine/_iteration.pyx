"""The paper's SCE algorithm: the self-consistent iteration, from residue codes to a path.

`Workspace.find_path` is the outline. `solve` in tests/reference.py is the twin of `iterate`.
"""

cimport cython
from libc.math cimport INFINITY, NAN, exp, expf, log, logf
from libc.stdint cimport int32_t, int64_t, uint8_t

from ._beam cimport Beam
from ._ends cimport EndDecision
from ._fields cimport Fields
from ._lattice cimport Lattice
from ._messages cimport Messages
from ._potentials cimport Potentials
from ._simd cimport SCE_UNITS_PER_NAT, sce_flush_denormals, sce_has_avx2, sce_restore_denormals
from ._slots cimport Slots
from ._viterbi cimport Decoder

from .._arrays import array_of, empty, full, zeros
from ..model.family import DECODERS
from .interface import METHODS, Paths

cdef double UNITS = SCE_UNITS_PER_NAT
# When a step is not clearly smaller than the one before, the damping rises towards the paper's 0.9.
cdef double PROGRESS = 0.9
cdef double DAMPING_RISE = 0.2
cdef double MOST_DAMPING = 0.9
cdef double COLUMNS_PER_SHORTFALL = 200
cdef Py_ssize_t SHORTEST_COPY = 10  # residues
cdef double MEMBERSHIP_SLOPE = 2  # per nat; steep, so that a weak member keeps its PP
cdef float LEAST_MARGINAL = 1e-6
# Buffers that one huge sequence has grown past this many elements are given back.
cdef Py_ssize_t LARGEST_KEPT = 16_000_000


cdef enum Decoding:  # as in model/family.py
    VITERBI, MOST_ACCURATE, NUCLEATION, MARGINAL


def has_avx2():
    """Whether this CPU can run the AVX2 loops."""
    return sce_has_avx2()


cdef class WithoutDenormals:
    """A context in which this thread takes the tiniest numbers for 0, as HMMER's programs have it for their speed."""

    cdef unsigned before

    def __enter__(self):
        self.before = sce_flush_denormals()

    def __exit__(self, *error):
        sce_restore_denormals(self.before)


@cython.final
cdef class Workspace:
    """Aligns sequences to one model. Its memory grows on demand and is reused. Not thread-safe: make one per thread."""

    cdef object __weakref__
    cdef Potentials potentials
    cdef Lattice lattice
    cdef Beam beam, spare_beam  # the second scores a stretch while the first keeps its sequence
    cdef Messages messages
    cdef Slots slots
    cdef Fields fields
    cdef EndDecision ends
    cdef Decoder decoder
    cdef uint8_t[::1] letters

    cdef readonly bint avx2
    cdef const double[::1] betas, calibration
    cdef double width, widening, widen_from, first_damping, tolerance, prune_below
    cdef int max_iterations, breadth
    cdef Decoding decoding
    cdef bint long_range, mean_field, calibrated, thermodynamics, cancelled
    cdef const int32_t[::1] repelled
    cdef float repulsion

    # The outcome for the last sequence.
    cdef double free_entropy, internal_energy, entropy, surplus, damping
    cdef int iterations
    cdef bint solved, converged, fell_back

    def __init__(self, Potentials potentials not None, settings):
        if settings.method not in METHODS:
            raise ValueError(f"unknown method {settings.method!r}")
        inference = settings.inference
        self.potentials = potentials
        self.avx2 = sce_has_avx2() and not settings.portable
        self.betas = array_of(inference.betas, "d")
        self.calibrated, self.calibration = settings.calibrated, array_of(inference.calibration, "d")
        self.width = INFINITY if settings.exact else inference.beam
        self.widening = 0 if settings.exact else inference.widening
        # Small moves add up along a long model, without any of them nearing the edge of the beam.
        self.widen_from = inference.widen_from * max(potentials.columns / COLUMNS_PER_SHORTFALL, 1)
        self.prune_below = 0 if settings.exact else settings.prune_below
        self.first_damping, self.tolerance = inference.damping, settings.tolerance
        self.max_iterations = settings.max_iterations
        self.long_range = settings.method != "chain"
        self.mean_field = settings.method == "meanfield"
        self.decoding, self.breadth = DECODERS.index(inference.decoder), inference.breadth
        self.thermodynamics = settings.thermodynamics
        self.letters = zeros(potentials.columns, "B")
        self.start_afresh()

    cdef start_afresh(self):
        self.lattice = Lattice(self.potentials)
        self.lattice.cancelled = self.cancelled
        self.beam, self.spare_beam = Beam(self.lattice, self.avx2), Beam(self.lattice, self.avx2)
        self.messages = Messages(self.lattice, self.avx2)
        self.slots = Slots(self.lattice)
        self.fields = Fields(self.messages, self.slots)
        self.ends = EndDecision(self.messages)
        self.decoder = Decoder(self.messages)

    def cancel(self):
        """From any thread: make this and every later `align` raise InterruptedError soon."""
        self.cancelled = self.lattice.cancelled = True

    def repel(self, const int32_t[::1] pointers not None, float strength):
        """From now on, penalise each state of this path. Energies leave the penalty out; Φ, U and S have it."""
        if pointers.shape[0] != self.potentials.columns:
            raise ValueError("the path needs a pointer per column")
        self.repelled, self.repulsion = pointers, strength

    def align(self, const uint8_t[::1] codes not None, const int64_t[::1] offsets not None):
        """Align sequence k, codes[offsets[k]:offsets[k + 1]], for every k."""
        self.check(codes, offsets)
        cdef Py_ssize_t k, count = offsets.shape[0] - 1
        paths = Paths(
            pointers=zeros((count, self.potentials.columns), "i"),
            posteriors=full(codes.shape[0], 1, "f"),
            free_entropy=full(count, -INFINITY, "d"),
            energy=full(count, INFINITY, "d"),
            converged=full(count, 1, "?"),
            iterations=zeros(count, "i"),
            fell_back=zeros(count, "?"),
            membership=zeros(count, "d"),
            internal_energy=full(count, INFINITY if self.thermodynamics else NAN, "d"),
            entropy=full(count, 0.0 if self.thermodynamics else NAN, "d"),
        )
        cdef int32_t[:, ::1] pointers = paths.pointers
        cdef float[::1] posteriors = paths.posteriors
        cdef double[::1] free_entropy = paths.free_entropy, energy = paths.energy, membership = paths.membership
        cdef double[::1] internal_energy = paths.internal_energy, entropy = paths.entropy
        cdef uint8_t[::1] converged = paths.converged, fell_back = paths.fell_back
        cdef int32_t[::1] iterations = paths.iterations
        cdef Py_ssize_t longest = max(self.beam.codes.shape[0], self.spare_beam.codes.shape[0])
        if longest * self.lattice.columns + self.lattice.source.shape[0] > LARGEST_KEPT:
            self.start_afresh()
        cdef unsigned denormals = sce_flush_denormals()
        try:
            with nogil:
                for k in range(count):
                    self.solved = offsets[k] < offsets[k + 1] and self.find_path(
                        &codes[offsets[k]], offsets[k + 1] - offsets[k])
                    if not self.solved:
                        continue
                    membership[k] = self.membership()
                    if self.thermodynamics:
                        internal_energy[k], entropy[k] = self.internal_energy, self.entropy
                    self.report_path(&pointers[k, 0], &posteriors[offsets[k]])
                    free_entropy[k], energy[k] = self.free_entropy, -self.path_score(&pointers[k, 0])
                    converged[k], iterations[k], fell_back[k] = self.converged, self.iterations, self.fell_back
        finally:
            sce_restore_denormals(denormals)
        return paths

    def guide_scores(self, const uint8_t[::1] codes not None, const int64_t[:] starts, const int64_t[:] stops):
        """The score of the guide's best path through each stretch of the codes, in nats."""
        cdef Py_ssize_t k
        cdef double[::1] scores = full(starts.shape[0], -INFINITY, "d")
        if starts.shape[0]:
            self.check(codes, array_of([0, codes.shape[0]], "q"))
        for k in range(starts.shape[0]):
            if stops.shape[0] != starts.shape[0] or not 0 <= starts[k] <= stops[k] <= codes.shape[0]:
                raise ValueError("the stretches must lie within the codes")
        with nogil:
            for k in range(starts.shape[0]):
                if starts[k] < stops[k]:
                    scores[k] = self.spare_beam.best_score(&codes[starts[k]], stops[k] - starts[k])
        return scores.base

    def sample(self, const double[:, ::1] uniforms not None):
        """The pointers, posteriors and energy of a path per row of uniform numbers, for the last sequence."""
        cdef Py_ssize_t k, count = uniforms.shape[0]
        if not self.solved or uniforms.shape[1] != self.potentials.columns:
            raise ValueError("sampling needs an aligned sequence, and a number per column")
        cdef int32_t[:, ::1] pointers = zeros((count, self.potentials.columns), "i")
        cdef float[:, ::1] posteriors = full((count, self.lattice.residues), 1, "f")
        cdef double[::1] energy = empty(count, "d")
        with nogil:
            self.decoder.index_sources()
            for k in range(count):
                self.lattice.stop_if_cancelled()
                self.decoder.draw(&uniforms[k, 0])
                self.report_path(&pointers[k, 0], &posteriors[k, 0])
                energy[k] = -self.path_score(&pointers[k, 0])
        return pointers.base, posteriors.base, energy.base

    cdef check(self, const uint8_t[::1] codes, const int64_t[::1] offsets):
        cdef Py_ssize_t k, count = offsets.shape[0] - 1
        cdef bint ascending = count >= 0 and offsets[0] == 0 and offsets[count] == codes.shape[0], foreign = False
        for k in range(count):
            ascending &= offsets[k] <= offsets[k + 1]
        if not ascending:
            raise ValueError("offsets must ascend from 0 to the number of codes")
        for k in range(codes.shape[0]):
            foreign |= (codes[k] > self.potentials.stop) | (codes[k] == self.potentials.gap)
        if foreign:
            raise ValueError("a code is not a residue")

    cdef int find_path(self, const uint8_t *codes, Py_ssize_t residues) except -1 nogil:
        """Leave the marginals and a path in the workspace. Returns 0 if there is none."""
        cdef int attempt
        for attempt in range(2):
            self.beam.allow_long_insertions(attempt == 0)
            if not self.solve(codes, residues):
                return 0
            if self.thermodynamics:
                self.internal_energy, self.entropy = self.surplus - self.messages.mean_score(), self.messages.entropy()
            if self.potentials.hypotheses.shape[0]:
                self.ends.decide(codes, self.betas[self.betas.shape[0] - 1])
            self.decode()
            if attempt or not self.joins_two_copies(codes):
                return 1

    cdef int joins_two_copies(self, const uint8_t *codes) except -1 nogil:
        """Whether the path inserts a stretch that itself looks like the family.

        Long insertions are cheap enough to join the better half of one copy of the domain to that of the next.
        """
        cdef Py_ssize_t column, edge, before, after
        cdef Py_ssize_t shortest = max(self.lattice.columns // 2, SHORTEST_COPY)
        if not self.potentials.is_log_odds:
            return 0
        for column in range(1, self.lattice.columns):
            edge = self.decoder.path[column]
            before = self.lattice.pointer[self.lattice.source[edge]]
            after = self.lattice.pointer[self.lattice.target[edge]]
            if before and before + shortest < after <= self.lattice.residues:
                if self.spare_beam.best_score(codes + before, after - before - 1) > self.potentials.excess:
                    return 1
        return 0

    cdef int solve(self, const uint8_t *codes, Py_ssize_t residues) except -1 nogil:
        """Leave the marginals in the workspace. Returns 0 if there is no path."""
        self.lattice.stop_if_cancelled()
        if not self.beam.fill(codes, residues, self.width, self.breadth):
            return 0
        self.settle()
        if self.widening and self.iterations and self.shortfall() > self.widen_from:
            self.beam.refill(self.width + self.widening, self.breadth)
            self.settle()
        return 1

    cdef double shortfall(self) except? -1 nogil:
        """How many nats the couplings have drawn the marginals away from the chain's best path."""
        cdef Py_ssize_t edge
        cdef double mean = self.ends.mean_refund()
        for edge in range(self.lattice.edges):
            mean += self.messages.edge_probability[edge] * self.lattice.score[edge]
        return self.beam.best_start[0] / UNITS - self.beam.length_cost - mean

    cdef int settle(self) except -1 nogil:
        """The marginals and the free entropy of the lattice as it is."""
        if self.repulsion:
            self.lattice.repel(&self.repelled[0], self.repulsion)
        self.ends.start_with_refund()
        self.surplus = 0
        if self.long_range and self.potentials.has_long_range:
            self.iterate()
        else:
            self.messages.update(self.betas[self.betas.shape[0] - 1])
            self.free_entropy, self.iterations, self.converged = self.messages.log_z, 0, True
        return 0

    cdef int decode(self) except -1 nogil:
        if self.decoding == VITERBI:
            return self.decoder.viterbi()
        if self.decoding == MOST_ACCURATE:
            return self.decoder.most_accurate()
        # If the likeliest states of all columns form a path, nucleation finds it.
        self.decoder.nucleate()
        self.fell_back = self.decoding == MARGINAL and not self.decoder.takes_all_maxima()
        return self.decoder.viterbi() if self.fell_back else 0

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
                if step > PROGRESS * earlier_step and self.damping < MOST_DAMPING:
                    self.damping = min(self.damping + DAMPING_RISE, MOST_DAMPING)
                earlier_step = step
            if self.converged or self.iterations >= last + self.max_iterations:
                return 0
            if self.prune_below > 0 and self.lattice.prune(self.messages.edge_probability, self.prune_below):
                self.messages.update(beta)
                self.slots.gather()

    cdef void report_path(self, int32_t *pointers, float *posteriors) noexcept nogil:
        """Fill pointers that start at 0 and posteriors that start at 1."""
        cdef Py_ssize_t column, state, residue
        for state in range(self.lattice.states):
            if self.lattice.code[state] != self.potentials.gap:
                posteriors[self.lattice.pointer[state] - 1] -= self.messages.state_probability[state]
        for column in range(self.lattice.columns):
            state = self.lattice.target[self.decoder.path[column]]
            if self.lattice.code[state] != self.potentials.gap:
                pointers[column] = self.lattice.pointer[state]
                posteriors[pointers[column] - 1] = self.messages.state_probability[state]
        for residue in range(self.lattice.residues):
            posteriors[residue] = min(max(posteriors[residue], 0), 1)
        if self.calibrated:
            self.calibrate(pointers, posteriors)

    cdef double membership(self) noexcept nogil:
        """From 0 for an unrelated sequence to 1 for a member. It is a half at the potentials' threshold."""
        if not self.potentials.is_log_odds:
            return 1
        cdef double places = self.potentials.threshold_per_residue + log(self.lattice.residues)
        cdef double top = max(self.potentials.threshold, places)
        cdef double threshold = top + log(exp(self.potentials.threshold - top) + exp(places - top))
        return 1 / (1 + exp(MEMBERSHIP_SLOPE * (threshold - self.beam.length_cost - self.free_entropy)))

    cdef void calibrate(self, const int32_t *pointers, float *posteriors) noexcept nogil:
        """From marginals to how often a residue is placed right. learn/validation fits the weights."""
        cdef Py_ssize_t column, residue, matched = 0
        cdef double fit, membership = self.membership()
        cdef float marginal, earlier = -1, result = 0
        cdef const double *weights
        cdef const double *earlier_weights = NULL
        for column in range(self.lattice.columns):
            matched += pointers[column] > 0
        fit = min(max(self.free_entropy / matched, 0), 1)
        column = 0
        for residue in range(self.lattice.residues):
            while column < self.lattice.columns - 1 and pointers[column] <= residue:
                column += 1
            weights = &self.calibration[0 if pointers[column] == residue + 1 else 3]
            marginal = min(max(posteriors[residue], LEAST_MARGINAL), <float>1 - LEAST_MARGINAL)
            if marginal != earlier or weights != earlier_weights:
                result = 1 / (1 + expf(
                    weights[0] * logf((<float>1 - marginal) / marginal) - weights[1] - weights[2] * fit))
                earlier, earlier_weights = marginal, weights
            posteriors[residue] = result * membership if pointers[column] == residue + 1 else result

    cdef double path_score(self, const int32_t *pointers) noexcept nogil:
        cdef Py_ssize_t column, edge
        cdef double total = 0
        if self.repulsion:
            total = self.repulsion * shared_states(pointers, &self.repelled[0], self.lattice.columns)
        for column in range(self.lattice.columns):
            edge = self.decoder.path[column]
            total += self.lattice.score[edge]
            self.letters[column] = self.lattice.letter[self.lattice.target[edge]]
        return total + self.potentials.long_range_score(self.letters) if self.long_range else total

    def snapshot(self):
        """Copies of the last sequence's lattice, marginals and fields. State 0, the root, has column -1."""
        import numpy as np

        states, edges = self.lattice.states, self.lattice.edges
        found = {
            "column": np.array(self.lattice.column[:states]),
            "matched": np.array(self.lattice.code[:states]) != self.potentials.gap,
            "pointer": np.array(self.lattice.pointer[:states]),
            "source": np.array(self.lattice.source[:edges]),
            "target": np.array(self.lattice.target[:edges]),
            "state_probability": np.array(self.messages.state_probability[:states]),
            "edge_probability": np.array(self.messages.edge_probability[:edges]),
            "damping": self.damping,
        }
        if self.iterations:
            found |= {"f": np.array(self.fields.f[:states]), "g": np.array(self.fields.g[:edges])}
        return found


cdef Py_ssize_t shared_states(const int32_t *some, const int32_t *others, Py_ssize_t columns) noexcept nogil:
    """How many columns have the same state in two paths. A trailing gap's state does not say what it follows."""
    cdef Py_ssize_t column, shared = 0, end = columns, other_end = columns
    cdef int32_t n = 0, other_n = 0
    while end and not some[end - 1]:
        end -= 1
    while other_end and not others[other_end - 1]:
        other_end -= 1
    for column in range(columns):
        n = max(n, some[column]) if column < end else -1
        other_n = max(other_n, others[column]) if column < other_end else -1
        shared += n == other_n and some[column] == others[column]
    return shared
