"""How much of a domain's score its composition alone would explain."""

from libc.math cimport exp, lgamma, log, log1p
from libc.stdint cimport uint8_t

CONTEXT_RESIDUES = 200  # on each side of a domain, which give the composition of its region

cdef enum:
    MAX_LETTERS = 20

# The null model is the background, or has a composition drawn from one of three Dirichlet distributions.
cdef enum:
    REGIONAL = 0  # around that of the region
    MILDLY_BIASED = 1
    STRONGLY_BIASED = 2
    DIRICHLET_COUNT = 3

# For each of the three: its prior odds against the background, and its pseudocounts, spread as the background is.
cdef double[DIRICHLET_COUNT] PRIOR_ODDS = [1.0 / 4, 1.0 / 16, 1.0 / 256]
cdef double[DIRICHLET_COUNT] PSEUDOCOUNTS = [100, 100, 10]


def bias(const uint8_t[::1] codes not None, Py_ssize_t start, Py_ssize_t stop, const double[::1] background not None):
    """The log-odds of codes[start:stop] under that null model against the background: in nats, and at least 0."""
    cdef Py_ssize_t k, dirichlet, letters = background.shape[0], context = CONTEXT_RESIDUES
    cdef double[MAX_LETTERS] counts, context_counts
    cdef double alpha, alpha_sum, residues, log_odds
    cdef double log_odds_sum = 0  # it starts with the background's own term, whose odds are 1
    cdef double prior_odds_sum = 0
    if letters > MAX_LETTERS or not 0 <= start <= stop <= codes.shape[0]:
        raise ValueError("the range or the background does not fit")
    with nogil:
        for k in range(letters):
            counts[k] = context_counts[k] = 0
        for k in range(max(start - context, 0), min(stop + context, codes.shape[0])):
            if codes[k] >= letters:  # an ambiguous residue, or `*`
                continue
            if start <= k < stop:
                counts[codes[k]] += 1
            else:
                context_counts[codes[k]] += 1
        for dirichlet in range(DIRICHLET_COUNT):
            # The Dirichlet-multinomial probability of the residues, over their probability in the background.
            log_odds = log(PRIOR_ODDS[dirichlet])
            alpha_sum = residues = 0
            for k in range(letters):
                alpha = PSEUDOCOUNTS[dirichlet] * background[k] + (context_counts[k] if dirichlet == REGIONAL else 0)
                log_odds += lgamma(alpha + counts[k]) - lgamma(alpha) - counts[k] * log(background[k])
                alpha_sum += alpha
                residues += counts[k]
            log_odds += lgamma(alpha_sum) - lgamma(alpha_sum + residues)
            log_odds_sum = max(log_odds_sum, log_odds) + log1p(exp(-abs(log_odds_sum - log_odds)))
            prior_odds_sum += PRIOR_ODDS[dirichlet]
    return max(log_odds_sum - log1p(prior_odds_sum), 0.0)
