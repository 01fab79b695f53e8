"""How much of a domain's score its composition alone would explain."""

from libc.math cimport exp, lgamma, log, log1p
from libc.stdint cimport uint8_t

CONTEXT = 200  # residues on each side that tell a region's composition

# The null is the background, or has a composition drawn from one of three Dirichlet distributions: that of the
# region around, and a mildly and a strongly biased one. These are their prior odds, and the background's weights.
cdef double[3] ODDS = [1.0 / 4, 1.0 / 16, 1.0 / 256]
cdef double[3] WEIGHTS = [100, 100, 10]


def bias(const uint8_t[::1] codes not None, Py_ssize_t start, Py_ssize_t stop, const double[::1] background not None):
    """In nats, and at least 0: the log-odds of codes[start:stop] under that null against the background."""
    cdef Py_ssize_t k, null, kinds = background.shape[0], context = CONTEXT
    cdef double[20] counts, around
    cdef double prior, term, weight, residues, total = 0, odds = 0
    if kinds > 20 or not 0 <= start <= stop <= codes.shape[0]:
        raise ValueError("the range or the background does not fit")
    with nogil:
        for k in range(kinds):
            counts[k] = around[k] = 0
        for k in range(max(start - context, 0), min(stop + context, codes.shape[0])):
            if codes[k] < kinds:
                counts[codes[k]] += start <= k < stop
                around[codes[k]] += not start <= k < stop
        for null in range(3):
            term, weight, residues = log(ODDS[null]), 0, 0
            for k in range(kinds):
                prior = WEIGHTS[null] * background[k] + (around[k] if null == 0 else 0)
                term += lgamma(prior + counts[k]) - lgamma(prior) - counts[k] * log(background[k])
                weight += prior
                residues += counts[k]
            term += lgamma(weight) - lgamma(weight + residues)
            total = max(total, term) + log1p(exp(-abs(total - term)))
            odds += ODDS[null]
    return max(total - log1p(odds), 0.0)
