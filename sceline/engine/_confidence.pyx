"""How far to trust a path: whether its sequence is a member at all, and the PP of each residue."""

cimport cython
from libc.math cimport exp, expf, log, logf
from libc.stdint cimport uint8_t

from ._branchless cimport choose, one_if, share_if
from ._messages cimport sigmoid
from ._potentials cimport FLANKED, FLUSH, Potentials
from ._settings cimport Parameters

from .._arrays import array_of

cdef double MAX_EXPONENT = 600, MIN_TOTAL = 1e-300  # keep exp and log finite
cdef float MIN_MARGINAL = 1e-6


# Half of `Inference.calibration`: the log-odds of PP are a weighted sum of the marginal's log-odds, 1, and the fit.
cdef struct CalibrationWeights:
    double odds, constant, fit


@cython.final
cdef class Confidence:
    """Works on the solver's last marginals, and on the decoder's last path."""

    def __init__(self, Solver solver, DistanceDecision distance, Decoder decoder, calibration):
        self.solver, self.lattice, self.distance, self.decoder = solver, solver.lattice, distance, decoder
        self.calibration = array_of(calibration, "d")
        if solver.potentials.is_log_odds:
            self.find_threshold()

    cdef find_threshold(self):
        """Every sequence matches a few columns somewhere, and those matches add up to much the same score in all."""
        cdef const Parameters *settings = &self.lattice.settings
        cdef Potentials model = self.solver.potentials
        cdef Py_ssize_t first, last, before, after
        cdef double[2][2] total  # of the priors of the short matches, by whether there is a flank before and after
        cdef double prior
        for before in range(2):
            for after in range(2):
                total[before][after] = MIN_TOTAL
                for first in range(model.columns):
                    prior = <double>model.begin[first, before] + model.gains[0, first]
                    for last in range(first, min(first + settings.short_match_columns, model.columns)):
                        total[before][after] += exp(
                            min(prior + model.end[last, after] + model.gains[1, last], MAX_EXPONENT))
        cdef double one_flank = total[<int>FLUSH][<int>FLANKED] + total[<int>FLANKED][<int>FLUSH]
        self.threshold = max(log(one_flank) + settings.margin_over_chance, settings.min_threshold + model.excess)
        self.threshold_per_residue = log(total[<int>FLANKED][<int>FLANKED]) + settings.margin_over_chance

    cdef double membership(self) noexcept nogil:
        """From 0 for an unrelated sequence to 1 for a member. The best of three kinds of evidence counts."""
        cdef const Parameters *settings = &self.lattice.settings
        if not self.solver.potentials.is_log_odds:
            return 1
        # The second term of the threshold counts the places for a match within flanks, so the length costs no more.
        cdef double places = self.threshold_per_residue + log(self.lattice.residues)
        cdef double top = max(self.threshold, places)
        cdef double threshold = top + log(exp(self.threshold - top) + exp(places - top))
        cdef double margin = self.solver.free_entropy + self.solver.beam.lookahead.length_cost - threshold
        cdef double certainty = self.certainty()
        if self.distance is not None:
            margin = max(self.distance.log_odds - settings.distant_threshold, margin)
            certainty *= 1 - settings.distant_discount * self.distance.share
        # A short piece of a member can score as unrelated sequence does, whose marginals are spread thin.
        margin = max(settings.nats_per_certainty * (certainty - settings.sure_path), margin)
        return sigmoid(settings.membership_slope * margin)

    cdef double certainty(self) noexcept nogil:
        """The mean marginal of the matches on the path, with `unsure_matches` more counted as 0."""
        cdef Py_ssize_t column, state
        cdef double total = 0, matches = self.lattice.settings.unsure_matches
        for column in range(self.lattice.columns):
            state = self.lattice.target[self.decoder.path[column]]
            if self.lattice.code[state] != self.solver.potentials.gap:
                total += self.solver.messages.state_probability[state]
                matches += 1
        return total / matches

    cdef void fill_posteriors(self, const int32_t *pointers, float *posteriors, double membership) noexcept nogil:
        """The PP of each residue of the path, which has these pointers. The posteriors must start at 1."""
        cdef Py_ssize_t column, state, residue
        cdef const int32_t *pointer = &self.lattice.pointer[0]
        cdef const uint8_t *code = &self.lattice.code[0]
        cdef const double *probability = &self.solver.messages.state_probability[0]
        cdef bint is_matched
        cdef int32_t gap = self.solver.potentials.gap
        for state in range(self.lattice.states):
            is_matched = code[state] != gap
            posteriors[choose(is_matched, pointer[state] - 1, 0)] -= probability[state] * share_if(is_matched)
        for column in range(self.lattice.columns):
            if pointers[column]:
                posteriors[pointers[column] - 1] = probability[self.lattice.target[self.decoder.path[column]]]
        for residue in range(self.lattice.residues):
            posteriors[residue] = min(max(posteriors[residue], 0), 1)
        if self.lattice.settings.calibrated:
            self.calibrate(pointers, posteriors, membership)

    cdef void calibrate(self, const int32_t *pointers, float *posteriors, double membership) noexcept nogil:
        """From marginals to how often a residue is placed right. learn/validation fits the weights."""
        cdef Py_ssize_t column, residue, matched = 0
        cdef double fit
        cdef float marginal, log_odds_against, earlier = -1, result = 0
        cdef bint is_matched
        cdef const CalibrationWeights *matched_weights = <const CalibrationWeights *>&self.calibration[0]
        cdef const CalibrationWeights *unmatched_weights = matched_weights + 1
        cdef const CalibrationWeights *weights
        cdef const CalibrationWeights *earlier_weights = NULL
        for column in range(self.lattice.columns):
            matched += one_if(pointers[column] > 0)
        fit = min(max(self.solver.free_entropy / matched, 0), 1)
        column = 0
        for residue in range(self.lattice.residues):
            while column < self.lattice.columns - 1 and pointers[column] <= residue:
                column += 1
            is_matched = pointers[column] == residue + 1
            weights = matched_weights if is_matched else unmatched_weights
            marginal = min(max(posteriors[residue], MIN_MARGINAL), <float>1 - MIN_MARGINAL)
            if marginal != earlier or weights != earlier_weights:  # neighbours often have the same PP
                log_odds_against = logf((<float>1 - marginal) / marginal)
                result = 1 / (1 + expf(weights.odds * log_odds_against - weights.constant - weights.fit * fit))
                earlier, earlier_weights = marginal, weights
            posteriors[residue] = result * membership if is_matched else result
