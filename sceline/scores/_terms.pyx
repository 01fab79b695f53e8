"""The loops that compute a chain's tables of scores. tests/reference/tables.py has the same formulas in NumPy.

They are compiled so that opening a model needs no NumPy. Scores are in nats. A table of priors or of end terms has the
shape (2, L, 2), and is indexed by BEGIN or END, the column, and FLUSH or FLANKED. end_terms.py explains those, and the
three ways for a path to end: natural, fragment and partial.
"""

from libc.math cimport exp, log, pow

from ..engine._potentials cimport DD, DI, DM, II, MD, MI, MM

from .._arrays import empty, zeros

cdef enum:  # the side of a path's first match, and that of its last
    BEGIN, END

cdef enum:  # the sequence stops at that match, or has residues beyond it
    FLUSH, FLANKED

cdef enum:  # the order of a profile's transitions
    HMM_MM, HMM_MI, HMM_MD, HMM_IM, HMM_II, HMM_DM, HMM_DD

cdef enum:
    TRANSITIONS = 7  # per column, in a profile and in a chain alike

cdef enum:  # the two scores of a long insertion
    OPENING, EXTENSION

# The score of each further residue of a long insertion: the smallest cost that the guide's integers can hold.
cdef float LONG_EXTENSION_NATS = -1.0 / 64
# A prior that the columns share is divided by at least this number. In a model of fewer columns, each column's part
# would otherwise outweigh the natural ends.
cdef Py_ssize_t MIN_SHARING_COLUMNS = 30
cdef double MIN_END_NATS = -100
cdef double MAX_FIELD_NATS = 100  # far beyond any learned field, and exp() stays finite


def profile_terms(
    const double[:, ::1] emissions not None, const double[:, ::1] transitions not None,
    const double[::1] background not None, double min_probability,
):
    """The fields, transitions, begin and end of a bare chain, from the probabilities of a profile HMM.

    `min_probability` stands for a probability of 0. Row 0 of `transitions` leaves the begin state, so row k leads
    into column k, counted from 0.
    """
    cdef Py_ssize_t column, k, columns = emissions.shape[0], residues = emissions.shape[1]
    if not (
        columns and transitions.shape[0] == columns + 1 and transitions.shape[1] == TRANSITIONS
        and background.shape[0] == residues
    ):
        raise ValueError("the shapes do not fit")
    cdef float[:, ::1] fields = zeros((columns, residues + 1), "f")
    cdef float[:, ::1] steps = empty((columns - 1, TRANSITIONS), "f")
    cdef float[:, ::1] begin = empty((columns, 2), "f")
    cdef float[:, ::1] end = zeros((columns, 2), "f")
    cdef double[:, ::1] log_transitions = empty((columns + 1, TRANSITIONS), "d")
    with nogil:
        for column in range(columns):
            for k in range(residues):
                fields[column, k] = log(max(emissions[column, k], min_probability) / background[k])
            for k in range(TRANSITIONS):
                log_transitions[column, k] = log(max(transitions[column, k], min_probability))
        for column in range(1, columns):
            convert_transitions(&log_transitions[column, 0], &steps[column - 1, 0])
        fill_natural_ends(log_transitions, begin, end)
    return fields.base, steps.base, begin.base, end.base


cdef inline void convert_transitions(const double *hmm, float *steps) noexcept nogil:
    """Fill one column's steps, in the order of Chain.transitions, from the logs of a profile's transitions."""
    steps[<int>MM] = hmm[<int>HMM_MM]
    steps[<int>MD] = hmm[<int>HMM_MD]
    steps[<int>DM] = hmm[<int>HMM_DM]
    steps[<int>DD] = hmm[<int>HMM_DD]
    steps[<int>MI] = hmm[<int>HMM_MI] + hmm[<int>HMM_IM]
    steps[<int>II] = hmm[<int>HMM_II]
    # Plan 7 has no step from a gap to an insertion. It is priced as closing the one and opening the other.
    steps[<int>DI] = hmm[<int>HMM_DM] + hmm[<int>HMM_MI] + hmm[<int>HMM_IM]


cdef void fill_natural_ends(double[:, ::1] log_transitions, float[:, ::1] begin, float[:, ::1] end) noexcept nogil:
    """HMMER's own way into each column, and out of it, through nothing but gaps. A flank makes no difference yet."""
    cdef Py_ssize_t column, columns = begin.shape[0]
    cdef double score, gap_extensions = 0
    begin[0, <int>FLUSH] = begin[0, <int>FLANKED] = max(log_transitions[0, <int>HMM_MM], MIN_END_NATS)
    for column in range(1, columns):
        score = log_transitions[0, <int>HMM_MD] + gap_extensions + log_transitions[column, <int>HMM_DM]
        begin[column, <int>FLUSH] = begin[column, <int>FLANKED] = max(score, MIN_END_NATS)
        gap_extensions += log_transitions[column, <int>HMM_DD]
    gap_extensions = 0
    for column in range(columns - 1, 0, -1):
        score = log_transitions[column, <int>HMM_MD] + gap_extensions
        end[column - 1, <int>FLUSH] = end[column - 1, <int>FLANKED] = max(score, MIN_END_NATS)
        gap_extensions += log_transitions[column, <int>HMM_DD]


def soften_scores(
    chain, const double[::1] background not None, double field_scale, double background_share, double step_scale,
):
    """The fields and the transitions of a chain, scaled. Each column's residues are then mixed with the background."""
    cdef const float[:, ::1] given_fields = chain.fields, given_steps = chain.transitions
    cdef Py_ssize_t column, k, columns = given_fields.shape[0], residues = background.shape[0]
    cdef float[:, ::1] fields = zeros((columns, residues + 1), "f")
    cdef float[:, ::1] steps = empty((columns - 1, TRANSITIONS), "f")
    cdef double[::1] odds = empty(residues, "d")
    cdef double mean_odds
    if given_fields.shape[1] != residues + 1:
        raise ValueError("the fields do not fit the background")
    with nogil:
        for column in range(columns):
            mean_odds = 0
            for k in range(residues):
                odds[k] = exp(min(max(field_scale * given_fields[column, k], -MAX_FIELD_NATS), MAX_FIELD_NATS))
                mean_odds += background[k] * odds[k]
            for k in range(residues):
                fields[column, k] = log((1 - background_share) * odds[k] + background_share * mean_odds)
        for column in range(columns - 1):
            for k in range(TRANSITIONS):
                steps[column, k] = step_scale * given_steps[column, k]
    return fields.base, steps.base


def long_insertions(const float[:, ::1] steps not None, float opening_cost):
    """(L - 1, 2): the `long_insertions` of a Chain with these transitions.

    The opening is added to the column's MI and cancels it. So a long insertion costs `opening_cost` nats after any
    match, however rarely the seed has an insertion there.
    """
    cdef Py_ssize_t column
    cdef float[:, ::1] scores = empty((steps.shape[0], 2), "f")
    for column in range(steps.shape[0]):
        scores[column, <int>OPENING] = -opening_cost - steps[column, <int>MI]
        scores[column, <int>EXTENSION] = max(steps[column, <int>II], LONG_EXTENSION_NATS)
    return scores.base


def natural_or_cut_priors(bare, double fragment, double partial, double flank):
    """(2, L, 2): the log priors of the ends of a domain that ends where the model does, unless it is cut short.

    Each column has the bare chain's natural end, plus an equal part of the prior of being cut short: `fragment` where
    the sequence stops, and `partial` where it goes on. Any end with residues beyond it also gets the factor `flank`.
    """
    cdef Py_ssize_t side, column, columns = len(bare.begin), sharing_columns = max(columns, MIN_SHARING_COLUMNS)
    cdef const float[:, ::1] log_natural
    cdef double natural
    cdef double[:, :, ::1] priors = empty((2, columns, 2), "d")
    for side, log_natural in enumerate([bare.begin, bare.end]):
        for column in range(columns):
            natural = exp(log_natural[column, <int>FLUSH])
            priors[side, column, <int>FLUSH] = log(natural + fragment / sharing_columns)
            priors[side, column, <int>FLANKED] = log((natural + partial / sharing_columns) * flank)
    return priors.base


def natural_ends(const float[:, :, ::1] terms not None, double fragment, double partial, double flank):
    """(2, L, 2): a bare chain's `begin` and `end`, from end terms made of `natural_or_cut_priors` with these values.

    The same gain was taken off a column's terms with and without a flank. So their difference is the log of the ratio
    of the two priors, and that can be solved for the natural end.
    """
    cdef Py_ssize_t side, column, columns = terms.shape[1], sharing_columns = max(columns, MIN_SHARING_COLUMNS)
    cdef double ratio, natural
    cdef float[:, :, ::1] ends = empty((2, columns, 2), "f")
    for side in range(2):
        for column in range(columns):
            # ratio = (natural + partial / sharing_columns) / (natural + fragment / sharing_columns)
            ratio = exp(min(terms[side, column, <int>FLANKED] - terms[side, column, <int>FLUSH], 0)) / flank
            natural = (ratio * fragment - partial) / sharing_columns / (1 - ratio) if ratio < 1 else 1
            ends[side, column, <int>FLUSH] = log(min(max(natural, exp(MIN_END_NATS)), 1))
            ends[side, column, <int>FLANKED] = ends[side, column, <int>FLUSH]
    return ends.base


def piece_priors(bare, double fragment, double partial, double natural_weight, double taper):
    """(2, L, 2): the log priors of the ends of a piece of a domain.

    The columns share `fragment` and `partial`, but not equally: an end's part goes as the fraction of the model that
    it keeps, to the power of `taper`. The bare chain's natural ends are added with the factor `natural_weight`.
    """
    cdef Py_ssize_t side, column, columns = len(bare.begin), sharing_columns = max(columns, MIN_SHARING_COLUMNS)
    cdef const float[:, ::1] log_natural
    cdef double natural, kept_columns, part
    cdef double[:, :, ::1] priors = empty((2, columns, 2), "d")
    for side, log_natural in enumerate([bare.begin, bare.end]):
        for column in range(columns):
            natural = natural_weight * exp(log_natural[column, <int>FLUSH])
            kept_columns = columns - column if side == BEGIN else column + 1
            # With the first factor, the parts add up to about as much as equal ones would.
            part = (1 + taper) * pow(kept_columns / columns, taper) / sharing_columns
            priors[side, column, <int>FLUSH] = log(fragment * part + natural)
            priors[side, column, <int>FLANKED] = log(partial * part + natural)
    return priors.base


def log_total_and_reach(const double[:, :, ::1] priors not None):
    """The log of the priors' sum over all pieces of the model, and all their places in a sequence; and the reach.

    The sum grows with the sequence's length. It is taken at `reach` residues, and a longer sequence pays for the rest:
    see Chain.length_cost.
    """
    cdef Py_ssize_t column, begin_kind, end_kind, columns = priors.shape[1]
    # Both are indexed by FLUSH or FLANKED: the priors of the begins so far, and those of all pairs of columns i <= j.
    cdef double[2] begins = [0, 0]
    cdef double[2][2] pairs = [[0, 0], [0, 0]]
    with nogil:
        for column in range(columns):
            for begin_kind in range(2):
                begins[begin_kind] += exp(priors[<int>BEGIN, column, begin_kind])
                for end_kind in range(2):
                    pairs[begin_kind][end_kind] += begins[begin_kind] * exp(priors[<int>END, column, end_kind])
    # A piece with a flush end has one place in a sequence. One with two flanks has a place per residue.
    cdef double once = largest_unflanked_sum(priors) + pairs[<int>FLUSH][<int>FLANKED] + pairs[<int>FLANKED][<int>FLUSH]
    cdef double per_residue = pairs[<int>FLANKED][<int>FLANKED]
    cdef double reach = max(once / per_residue / 2, columns)
    return log(once + per_residue * reach), reach


cdef double largest_unflanked_sum(const double[:, :, ::1] priors) except -1:
    """The most that the priors of the pieces with two flush ends can add up to, for one sequence.

    The sequence's length settles how many columns such a piece spans, so only pieces of one span are added.
    """
    cdef Py_ssize_t side, column, span, columns = priors.shape[1]
    cdef double[:, ::1] flush = empty((2, columns), "d")
    cdef double[::1] sum_by_span = zeros(columns, "d")
    cdef double largest = 0
    with nogil:
        for side in range(2):
            for column in range(columns):
                flush[side, column] = exp(priors[side, column, <int>FLUSH])
        for column in range(columns):
            for span in range(columns - column):
                sum_by_span[span] += flush[<int>BEGIN, column] * flush[<int>END, column + span]
        for span in range(columns):
            largest = max(sum_by_span[span], largest)
    return largest


def subtract_gains(
    const double[:, :, ::1] priors not None, const double[:, ::1] gains not None, double share, double shift,
):
    """(2, L, 2) end terms: the log priors, less `share` times the gains on random sequence, and less `shift` nats."""
    cdef Py_ssize_t side, column, kind
    cdef float[:, :, ::1] terms = empty((2, priors.shape[1], 2), "f")
    if gains.shape[1] != priors.shape[1]:
        raise ValueError("the shapes do not fit")
    for side in range(2):
        for column in range(priors.shape[1]):
            for kind in range(2):
                terms[side, column, kind] = priors[side, column, kind] - share * gains[side, column] - shift
    return terms.base
