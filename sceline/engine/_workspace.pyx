"""Aligns batches of sequences: from residue codes to paths, PP and scores. `solve_and_decode` is the outline."""

from functools import partial

cimport cython
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int32_t, int64_t, uint8_t

from ._confidence cimport Confidence
from ._distance cimport DistanceDecision
from ._iteration cimport Solver
from ._lattice cimport Lattice
from ._lookahead cimport Lookahead
from ._messages cimport Messages
from ._potentials cimport Potentials
from ._simd cimport sce_flush_denormals, sce_restore_denormals
from ._viterbi cimport Decoder

from .._arrays import empty, full, zeros
from ..model.family import DECODERS
from ._processor import uses_avx2
from .paths import Paths
from .settings import METHODS

# Buffers that one huge sequence has grown past this many elements are given back.
cdef Py_ssize_t MAX_KEPT_ELEMENTS = 16_000_000
cdef Py_ssize_t BYTES_PER_CELL = 12


cdef enum Decoding:  # as in model/family.py
    VITERBI, MOST_ACCURATE, NUCLEATION, MARGINAL


@cython.final
cdef class Workspace:
    """Aligns sequences to one model. Its memory grows on demand and is reused. Not thread-safe: make one per thread."""

    cdef object __weakref__
    cdef Potentials potentials
    cdef object settings
    cdef Solver solver
    cdef Lattice lattice  # the solver's
    cdef Messages messages  # likewise
    cdef Lookahead scorer  # of a stretch, while the solver keeps its sequence
    cdef DistanceDecision distance  # None if the model does not allow for distant members
    cdef Decoder decoder
    cdef readonly Confidence confidence
    cdef uint8_t[::1] letters

    cdef readonly bint avx2
    cdef Decoding decoding
    cdef bint cancelled
    cdef object on_step
    cdef const int32_t[::1] repelled
    cdef float repulsion

    # The outcome for the last sequence.
    cdef double internal_energy, entropy
    cdef int32_t scored_from, scored_to
    cdef bint solved, fell_back
    cdef const uint8_t[::1] last_codes  # of its batch
    cdef Py_ssize_t last_start

    def __init__(self, Potentials potentials not None, settings):
        if settings.method not in METHODS:
            raise ValueError(f"unknown method {settings.method!r}")
        self.potentials, self.settings = potentials, settings
        self.avx2 = uses_avx2()
        self.decoding = DECODERS.index(settings.inference.decoder)
        self.letters, self.repelled = zeros(potentials.columns, "B"), zeros(potentials.columns, "i")
        self.reset()

    cdef reset(self):
        """Make all the parts anew, which gives back the memory that they have grown."""
        self.solver = Solver(self.potentials, self.settings, self.avx2)
        self.lattice, self.messages = self.solver.lattice, self.solver.messages
        self.scorer = Lookahead(self.lattice, self.avx2, keeps_rows=False)
        self.decoder = Decoder(self.messages)
        if self.potentials.distant is not None:
            self.distance = DistanceDecision(self.solver, self.settings)
        self.confidence = Confidence(self.solver, self.distance, self.decoder, self.settings.inference.calibration)
        self.instruct_solvers()

    cdef instruct_solvers(self):
        """Pass on what `cancel`, `repel` and `trace` have set."""
        cdef Solver solver
        for solver in [self.solver] if self.distance is None else [self.solver, self.distance.distant]:
            solver.lattice.cancelled = self.cancelled
            solver.repelled, solver.repulsion = self.repelled, self.repulsion
            if self.on_step is not None:
                solver.lattice.on_step = partial(self.on_step, solver is not self.solver)

    def trace(self, on_step not None):
        """From now on, call `on_step(is_distant, text, edges)` at the end of each step. bin/trace prints them."""
        self.on_step = on_step
        self.instruct_solvers()

    def cancel(self):
        """From any thread: make this and every later `align` raise InterruptedError soon."""
        self.cancelled = self.lattice.cancelled = True
        if self.distance is not None:
            self.distance.distant.lattice.cancelled = True

    def repel(self, const int32_t[::1] pointers not None, float strength):
        """From now on, penalise each state of this path. Energies leave the penalty out; Φ, U and S have it."""
        if pointers.shape[0] != self.potentials.columns:
            raise ValueError("the path needs a pointer per column")
        self.repelled, self.repulsion = pointers, strength
        self.instruct_solvers()

    def align(
        self, const uint8_t[::1] codes not None, const int64_t[::1] offsets not None, Py_ssize_t unseen=0,
        Py_ssize_t known_flanks=0,
    ):
        """Align sequence k, codes[offsets[k]:offsets[k + 1]], for every k.

        If they are windows of a longer sequence, that has `unseen` residues more. So many residues of each window as
        `known_flanks` are expected to lie outside its domain, and are no reason for a wide beam.
        """
        self.check(codes, offsets)
        cdef Py_ssize_t k, count = offsets.shape[0] - 1
        paths = Paths(
            pointers=zeros((count, self.potentials.columns), "i"),
            posteriors=full(codes.shape[0], 1, "f"),
            free_entropy=full(count, -INFINITY, "d"),
            energy=full(count, INFINITY if self.lattice.settings.energies else NAN, "d"),
            converged=full(count, 1, "?"),
            iterations=zeros(count, "i"),
            fell_back=zeros(count, "?"),
            membership=zeros(count, "d"),
            internal_energy=full(count, INFINITY if self.lattice.settings.thermodynamics else NAN, "d"),
            entropy=full(count, 0.0 if self.lattice.settings.thermodynamics else NAN, "d"),
            scored_from=zeros(count, "i"),
            scored_to=zeros(count, "i"),
        )
        cdef int32_t[:, ::1] pointers = paths.pointers
        cdef float[::1] posteriors = paths.posteriors
        cdef double[::1] free_entropy = paths.free_entropy, energy = paths.energy, membership = paths.membership
        cdef double[::1] internal_energy = paths.internal_energy, entropy = paths.entropy
        cdef uint8_t[::1] converged = paths.converged, fell_back = paths.fell_back
        cdef int32_t[::1] iterations = paths.iterations, scored_from = paths.scored_from, scored_to = paths.scored_to
        cdef Py_ssize_t cells = self.solver.beam.lookahead.memory.shape[0] // BYTES_PER_CELL
        if cells + self.lattice.source.shape[0] > MAX_KEPT_ELEMENTS:
            self.reset()
        self.solver.known_flanks = known_flanks
        self.last_codes = codes
        cdef unsigned denormals = sce_flush_denormals()
        try:
            with nogil:
                for k in range(count):
                    self.last_start = offsets[k]
                    self.solved = offsets[k] < offsets[k + 1] and self.find_path(
                        &codes[offsets[k]], offsets[k + 1] - offsets[k], unseen)
                    if not self.solved:
                        continue
                    membership[k] = self.confidence.membership()
                    if self.lattice.settings.thermodynamics:
                        internal_energy[k], entropy[k] = self.internal_energy, self.entropy
                    scored_from[k], scored_to[k] = self.scored_from, self.scored_to
                    self.report_path(&pointers[k, 0], &posteriors[offsets[k]], membership[k])
                    free_entropy[k] = self.solver.free_entropy
                    if self.lattice.settings.energies:
                        energy[k] = -self.path_score(&pointers[k, 0])
                    converged[k], iterations[k] = self.solver.converged, self.solver.iterations
                    fell_back[k] = self.fell_back
                    self.lattice.trace("PP: the membership is {:.2f}", membership[k])
        finally:
            sce_restore_denormals(denormals)
        return paths

    def guide_scores(self, const uint8_t[::1] codes not None, const int64_t[::1] offsets not None):
        """The score of the guide's best path through each sequence, in nats."""
        self.check(codes, offsets)
        cdef Py_ssize_t k
        cdef double[::1] scores = full(offsets.shape[0] - 1, -INFINITY, "d")
        with nogil:
            for k in range(scores.shape[0]):
                if offsets[k] < offsets[k + 1]:
                    scores[k] = self.scorer.best_score(&codes[offsets[k]], offsets[k + 1] - offsets[k])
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
                self.report_path(&pointers[k, 0], &posteriors[k, 0], self.confidence.membership())
                energy[k] = -self.path_score(&pointers[k, 0])
        return pointers.base, posteriors.base, energy.base

    cdef check(self, const uint8_t[::1] codes, const int64_t[::1] offsets):
        cdef Py_ssize_t k, count = offsets.shape[0] - 1
        cdef bint ascending = count >= 0 and offsets[0] == 0 and offsets[count] == codes.shape[0]
        cdef bint has_non_residue = False
        for k in range(count):
            ascending &= offsets[k] <= offsets[k + 1]
        if not ascending:
            raise ValueError("offsets must ascend from 0 to the number of codes")
        for k in range(codes.shape[0]):
            has_non_residue |= (codes[k] > self.potentials.stop) | (codes[k] == self.potentials.gap)
        if has_non_residue:
            raise ValueError("a code is not a residue")

    cdef int find_path(self, const uint8_t *codes, Py_ssize_t residues, Py_ssize_t unseen) except -1 nogil:
        """Leave the marginals and a path in the workspace. Returns 0 if there is none."""
        if not self.solve_and_decode(codes, residues, unseen, True):
            return 0
        if self.joins_two_copies(codes):
            self.lattice.trace("copies: the path joins two, so it starts again without long insertions")
            return self.solve_and_decode(codes, residues, unseen, False)
        return 1

    cdef int solve_and_decode(
        self, const uint8_t *codes, Py_ssize_t residues, Py_ssize_t unseen, bint with_long_insertions,
    ) except -1 nogil:
        """The outline of an alignment: marginals, the decisions on ends and on distance, and then a path."""
        self.solver.beam.lookahead.allow_long_insertions(with_long_insertions)
        if not self.solver.solve(codes, residues):
            return 0
        if self.lattice.settings.thermodynamics:
            self.internal_energy = self.solver.surplus - self.messages.mean_score()
            self.entropy = self.messages.entropy()
        if self.potentials.is_log_odds:
            self.solver.ends.weigh_composition(codes)
        if self.potentials.hypotheses.shape[0]:
            self.solver.ends.decide(self.solver.beta)
        if self.lattice.settings.scored_spans:
            self.find_scored_span()
        if self.distance is not None:
            self.distance.distant.beam.lookahead.allow_long_insertions(with_long_insertions)
            self.distance.decide(codes, unseen)
        self.decode()
        self.lattice.trace("decoding")
        return 1

    cdef int find_scored_span(self) except -1 nogil:
        """The outermost matches of the path under the model's own scores."""
        cdef Py_ssize_t column, state
        self.decode()
        self.scored_from = 0
        for column in range(self.lattice.columns):
            state = self.lattice.target[self.decoder.path[column]]
            if self.lattice.code[state] != self.potentials.gap:
                self.scored_to = self.lattice.pointer[state]
                self.scored_from = self.scored_from or self.scored_to
        return 0

    cdef int joins_two_copies(self, const uint8_t *codes) except -1 nogil:
        """Whether the path inserts a stretch that itself looks like the family.

        Long insertions are cheap enough to join the better half of one copy of the domain to that of the next.
        """
        cdef Py_ssize_t column, edge, before, after
        cdef Py_ssize_t shortest = max(self.lattice.columns // 2, self.lattice.settings.min_copy_residues)
        if not self.potentials.is_log_odds:
            return 0
        for column in range(1, self.lattice.columns):
            edge = self.decoder.path[column]
            before = self.lattice.pointer[self.lattice.source[edge]]
            after = self.lattice.pointer[self.lattice.target[edge]]
            if before and before + shortest < after <= self.lattice.residues:
                if self.scorer.best_score(codes + before, after - before - 1) > self.potentials.excess:
                    return 1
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

    cdef void report_path(self, int32_t *pointers, float *posteriors, double membership) noexcept nogil:
        """Fill pointers that start at 0 and posteriors that start at 1, for the decoder's path."""
        cdef Py_ssize_t column, state
        for column in range(self.lattice.columns):
            state = self.lattice.target[self.decoder.path[column]]
            if self.lattice.code[state] != self.potentials.gap:
                pointers[column] = self.lattice.pointer[state]
        self.confidence.fill_posteriors(pointers, posteriors, membership)

    cdef double path_score(self, const int32_t *pointers) noexcept nogil:
        """The score of the decoder's path, which has these pointers."""
        cdef Py_ssize_t column
        for column in range(self.lattice.columns):
            self.letters[column] = self.lattice.letter[self.lattice.target[self.decoder.path[column]]]
        cdef double total = self.potentials.chain_score(
            pointers, &self.last_codes[0] + self.last_start, self.lattice.residues, self.letters)
        return total + self.potentials.long_range_score(self.letters) if self.solver.long_range else total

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
            "damping": self.solver.damping,
        }
        if self.distance is not None:
            found |= {"distant_share": self.distance.share, "distant_log_odds": self.distance.log_odds}
        if self.solver.iterations and not found.get("distant_share"):  # a mixture has another lattice than the fields
            found |= {"f": np.array(self.solver.fields.f[:states]), "g": np.array(self.solver.fields.g[:edges])}
        return found
