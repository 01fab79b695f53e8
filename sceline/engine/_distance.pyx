"""Decides whether a sequence is a distant member, and if it may be, aligns it as one too.

The model's own scores expect a close member, and take a poorly fitting end for unrelated residues. If the rest of the
sequence fits poorly as well, its ends are more likely worn than missing. It is then solved again, on a lattice of its
own, with softer scores that cover the whole domain. The marginals become the mean of the two solutions, weighted by a
logistic function of the evidence. Φ and the energies do not change. `decide_distance` in tests/reference/sce.py is the
readable twin.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t

from ._branchless cimport share_if
from ._messages cimport sigmoid
from ._settings cimport Parameters

# The close marginals keep this share at least, so that each of their states stays possible.
cdef double MIN_CLOSE_SHARE = 1e-6


@cython.final
cdef class DistanceDecision:
    """Works on the marginals that the close solver has left, after its decision on ends."""

    def __init__(self, Solver close, settings):
        hypothesis = close.potentials.distant_hypothesis
        self.gain, weights = hypothesis.gain, hypothesis.weights
        self.constant, self.per_score, self.per_fit = weights.constant, weights.score, weights.fit
        self.per_match, self.per_flank = weights.match, weights.flank
        narrow = settings.changed({"beam": hypothesis.beam_share * settings.inference.beam})
        self.close = close
        self.distant = Solver(close.potentials.distant, narrow, close.messages.avx2)
        self.mixture = Mixture()

    cdef int decide(self, const uint8_t *codes, Py_ssize_t unseen) except -1 nogil:
        """Mix the distant marginals into the close ones. The sequence has `unseen` more residues around the codes."""
        cdef Py_ssize_t residues = self.close.lattice.residues
        cdef const Parameters *settings = &self.close.lattice.settings
        cdef Summary close = self.summary_of(self.close), distant
        cdef double beta = self.close.beta, max_matched = min(residues, self.close.lattice.columns)
        cdef double own_score = self.close.free_entropy + beta * (
            self.close.beam.lookahead.length_cost - self.close.potentials.excess - close.composition)

        # The best that the distant hypothesis could hope for. If even that is negligible, it is not solved.
        cdef double lead = settings.weak_member_score + settings.soft_share * max(own_score, 0) - own_score
        cdef double min_unmatched = residues + unseen - max_matched
        cdef double odds = self.evidence(lead, close.fit, max_matched - close.matched, min_unmatched)
        self.share, self.log_odds = 0, -INFINITY
        self.close.lattice.trace("distance: the log-odds of a distant member are at most {:.1f}", odds)
        if odds < settings.min_distant_log_odds and not settings.exact:
            return 0
        if not self.distant.solve(codes, residues):
            return 0

        distant = self.summary_of(self.distant)
        self.log_odds = self.distant.free_entropy - beta * (self.gain * distant.spanned + distant.composition)
        lead = self.log_odds - own_score
        odds = self.evidence(lead, close.fit, distant.matched - close.matched, residues + unseen - distant.matched)
        if odds < settings.min_distant_log_odds and not settings.exact:
            return self.close.lattice.trace("distance: the log-odds are {:.1f}, too low to count", odds)
        self.share = min(sigmoid(odds), 1 - MIN_CLOSE_SHARE)
        self.mixture.mix(self.close.messages, self.distant.messages, self.share)
        return self.close.lattice.trace("distance: the distant marginals were mixed in, at {:.2f}", self.share)

    cdef Summary summary_of(self, Solver solver) noexcept nogil:
        """Means over the solver's marginals: _distance.pxd says of what."""
        cdef Py_ssize_t state, codes = self.close.potentials.sharpening.shape[1]
        cdef const uint8_t *code = &solver.lattice.code[0]
        cdef (const int32_t *) pointer = &solver.lattice.pointer[0], column = &solver.lattice.column[0]
        cdef const double *probability = &solver.messages.state_probability[0]
        cdef (const float *) bias = self.close.ends.bias, sharpening = &self.close.potentials.sharpening[0, 0]
        cdef int32_t gap = solver.potentials.gap, residues = solver.lattice.residues
        cdef double matched = 0, spanned = 0, composition = 0, fit = 0
        for state in range(1, solver.lattice.states):
            matched += probability[state] * share_if(code[state] != gap)
            composition += probability[state] * bias[code[state]]
            fit += probability[state] * sharpening[column[state] * codes + code[state]]
        for state in range(1, solver.lattice.states if solver is self.distant else 0):
            spanned += probability[state] * share_if((pointer[state] > 0) & (pointer[state] <= residues))
        return Summary(matched=matched, spanned=spanned, composition=composition, fit=fit)

    cdef double evidence(self, double lead, double fit, double more_matched, double unmatched) noexcept nogil:
        """The log-odds of the distant hypothesis against the close one: a weighted sum of four kinds of evidence.

        `lead` is by how many nats it outscores the close one, `fit` is the Summary's, `more_matched` counts the
        residues that only it puts in columns, and `unmatched` those that it leaves out too.
        """
        cdef double flank = min(unmatched, self.close.lattice.settings.max_flank_residues)
        cdef double others = self.constant - self.per_fit * fit + self.per_match * more_matched - self.per_flank * flank
        return self.per_score * lead + self.close.beta * others
