"""The arithmetic of this package. tests/reference_scores.py has the same in NumPy.

A table of (2, L, 2) is by the first or last match, its column, and FLUSH or FLANKED.
"""

from libc.math cimport exp, log, pow

from ..engine._potentials cimport DD, DI, DM, II, MD, MI, MM

from .._arrays import empty, zeros

cdef enum:
    FLUSH, FLANKED

cdef enum:  # the order of a profile's transitions
    HMM_MM, HMM_MI, HMM_MD, HMM_IM, HMM_II, HMM_DM, HMM_DD

# A long insertion costs this per residue: the least that the guide's integers can hold.
cdef float LONG_EXTENSION = -1.0 / 64
# In a model of fewer columns, a share of a prior would outweigh the model's own ends.
cdef Py_ssize_t LEAST_SHARES = 30
cdef double LEAST_END = -100  # nats
cdef double LARGEST_FIELD = 100  # nats: far beyond any learned one, and exp() stays finite


def profile_terms(
    const double[:, ::1] emissions not None, const double[:, ::1] transitions not None,
    const double[::1] background not None, double least,
):
    """The fields, transitions, begin and end of a bare chain. `least` stands for a probability of 0."""
    cdef Py_ssize_t column, k, columns = emissions.shape[0], residues = emissions.shape[1]
    if (transitions.shape[0], transitions.shape[1], background.shape[0]) != (columns + 1, 7, residues) or not columns:
        raise ValueError("the shapes do not fit")
    cdef float[:, ::1] fields = zeros((columns, residues + 1), "f"), steps = empty((columns - 1, 7), "f")
    cdef float[:, ::1] begin = empty((columns, 2), "f"), end = zeros((columns, 2), "f")
    cdef double[:, ::1] logs = empty((columns + 1, 7), "d")
    cdef double *own
    cdef double through = 0
    with nogil:
        for column in range(columns):
            for k in range(residues):
                fields[column, k] = log(max(emissions[column, k], least) / background[k])
            for k in range(7):
                logs[column, k] = log(max(transitions[column, k], least))
        begin[0, 0] = begin[0, 1] = max(logs[0, <int>HMM_MM], LEAST_END)
        for column in range(1, columns):
            own = &logs[column, 0]
            steps[column - 1, <int>MM], steps[column - 1, <int>MD] = own[<int>HMM_MM], own[<int>HMM_MD]
            steps[column - 1, <int>DM], steps[column - 1, <int>DD] = own[<int>HMM_DM], own[<int>HMM_DD]
            steps[column - 1, <int>MI] = own[<int>HMM_MI] + own[<int>HMM_IM]
            steps[column - 1, <int>II] = own[<int>HMM_II]
            # Plan 7 has no step from a gap to an insertion. It is priced as closing the one and opening the other.
            steps[column - 1, <int>DI] = own[<int>HMM_DM] + own[<int>HMM_MI] + own[<int>HMM_IM]
            # HMMER's own way into each column, and below out of it, through nothing but gaps.
            begin[column, 0] = begin[column, 1] = max(logs[0, <int>HMM_MD] + through + own[<int>HMM_DM], LEAST_END)
            through += own[<int>HMM_DD]
        through = 0
        for column in range(columns - 1, 0, -1):
            end[column - 1, 0] = end[column - 1, 1] = max(logs[column, <int>HMM_MD] + through, LEAST_END)
            through += logs[column, <int>HMM_DD]
    return fields.base, steps.base, begin.base, end.base


def softened(
    chain, const double[::1] background not None, double field_scale, double background_share, double step_scale,
):
    """The fields and the transitions of a chain, scaled. Each column's residues are then mixed with the background."""
    cdef const float[:, ::1] own_fields = chain.fields, own_steps = chain.transitions
    cdef Py_ssize_t column, k, columns = own_fields.shape[0], residues = background.shape[0]
    cdef float[:, ::1] fields = zeros((columns, residues + 1), "f"), steps = empty((columns - 1, 7), "f")
    cdef double[::1] odds = empty(residues, "d")
    cdef double mean
    if own_fields.shape[1] != residues + 1:
        raise ValueError("the fields do not fit the background")
    with nogil:
        for column in range(columns):
            mean = 0
            for k in range(residues):
                odds[k] = exp(min(max(field_scale * own_fields[column, k], -LARGEST_FIELD), LARGEST_FIELD))
                mean += background[k] * odds[k]
            for k in range(residues):
                fields[column, k] = log((1 - background_share) * odds[k] + background_share * mean)
        for column in range(columns - 1):
            for k in range(7):
                steps[column, k] = step_scale * own_steps[column, k]
    return fields.base, steps.base


def long_insertions(const float[:, ::1] steps not None, float opening):
    """A Chain's second piece. One costs the same after any match, however rarely the seed has an insertion there."""
    cdef Py_ssize_t column
    cdef float[:, ::1] pieces = empty((steps.shape[0], 2), "f")
    for column in range(steps.shape[0]):
        pieces[column, 0] = -opening - steps[column, <int>MI]
        pieces[column, 1] = max(steps[column, <int>II], LONG_EXTENSION)
    return pieces.base


def whole_priors(bare, double fragment, double partial, double flank):
    """(2, L, 2) log priors: a bare chain's own ends, and a share in every column of the priors of stopping early."""
    cdef Py_ssize_t side, column, columns = len(bare.begin), shares = max(columns, LEAST_SHARES)
    cdef const float[:, ::1] ends
    cdef double natural
    cdef double[:, :, ::1] priors = empty((2, columns, 2), "d")
    for side, ends in enumerate([bare.begin, bare.end]):
        for column in range(columns):
            natural = exp(ends[column, <int>FLUSH])
            priors[side, column, <int>FLUSH] = log(natural + fragment / shares)
            priors[side, column, <int>FLANKED] = log((natural + partial / shares) * flank)
    return priors.base


def natural_ends(const float[:, :, ::1] terms not None, double fragment, double partial, double flank):
    """(2, L, 2): a bare chain's ends, from end terms that were made of `whole_priors` with these values.

    The terms with and without a flank were charged alike, so their difference holds only the priors.
    """
    cdef Py_ssize_t side, column, columns = terms.shape[1], shares = max(columns, LEAST_SHARES)
    cdef double ratio, natural
    cdef float[:, :, ::1] ends = empty((2, columns, 2), "f")
    for side in range(2):
        for column in range(columns):
            ratio = exp(min(terms[side, column, <int>FLANKED] - terms[side, column, <int>FLUSH], 0)) / flank
            natural = (ratio * fragment - partial) / shares / (1 - ratio) if ratio < 1 else 1
            ends[side, column, <int>FLUSH] = log(min(max(natural, exp(LEAST_END)), 1))
            ends[side, column, <int>FLANKED] = ends[side, column, <int>FLUSH]
    return ends.base


def piece_priors(bare, double fragment, double partial, double of_natural, double taper):
    """The same for a piece of a domain, where an end is the likelier the more columns it keeps."""
    cdef Py_ssize_t side, column, columns = len(bare.begin)
    cdef const float[:, ::1] ends
    cdef double natural, kept, share
    cdef double[:, :, ::1] priors = empty((2, columns, 2), "d")
    for side, ends in enumerate([bare.begin, bare.end]):
        for column in range(columns):
            natural, kept = of_natural * exp(ends[column, <int>FLUSH]), column + 1 if side else columns - column
            share = (1 + taper) * pow(kept / columns, taper) / max(columns, LEAST_SHARES)
            priors[side, column, <int>FLUSH] = log(fragment * share + natural)
            priors[side, column, <int>FLANKED] = log(partial * share + natural)
    return priors.base


def total_and_reach(const double[:, :, ::1] priors not None):
    """The log of the priors' sum over all paths of a sequence of up to `reach` residues; and that reach."""
    cdef Py_ssize_t column, k, before, after, columns = priors.shape[1]
    cdef double[:, ::1] flush = empty((2, columns), "d")
    cdef double[::1] by_distance = zeros(columns, "d")
    cdef double[2] begun = [0, 0]
    cdef double[2][2] sums = [[0, 0], [0, 0]]  # over all columns i <= j, by the kinds of the two ends
    cdef double unflanked = 0
    with nogil:
        for column in range(columns):
            for before in range(2):
                flush[before, column] = exp(priors[before, column, <int>FLUSH])
                begun[before] += exp(priors[0, column, before])
                for after in range(2):
                    sums[before][after] += begun[before] * exp(priors[1, column, after])
        # With no flank, the sequence's length settles how many columns lie between the ends.
        for column in range(columns):
            for k in range(columns - column):
                by_distance[k] += flush[0, column] * flush[1, column + k]
        for k in range(columns):
            unflanked = max(by_distance[k], unflanked)
    # With one flank there is one place for a path, and with two there is one per residue.
    cdef double once = unflanked + sums[0][1] + sums[1][0], per_residue = sums[1][1]
    cdef double reach = max(once / per_residue / 2, columns)
    return log(once + per_residue * reach), reach


def charged(const double[:, :, ::1] priors not None, const double[:, ::1] gains not None, double share, double shift):
    """(2, L, 2) end terms: the priors, less that share of the gains and less the shift."""
    cdef Py_ssize_t side, column, k
    cdef float[:, :, ::1] terms = empty((2, priors.shape[1], 2), "f")
    if gains.shape[1] != priors.shape[1]:
        raise ValueError("the shapes do not fit")
    for side in range(2):
        for column in range(priors.shape[1]):
            for k in range(2):
                terms[side, column, k] = priors[side, column, k] - share * gains[side, column] - shift
    return terms.base
