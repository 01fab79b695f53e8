"""The best ungapped score of each sequence in a batch, and whether it could pass HMMER's MSV filter."""

from libc.math cimport INFINITY, NAN, floor, isnan, log, log1p
from libc.stdint cimport int8_t, int64_t, uint8_t

from .._arrays import full

cdef double UNITS_PER_NAT = 3 / log(2)  # a unit is a third of a bit, as in HMMER's filter
cdef double ROUNDING_UNITS = 0.501  # added before `floor`, so that a score near a half is rounded up
cdef double SLACK_UNITS = 2  # for HMMER's rounding of its transitions
cdef double FLANK_LOOPS_NATS = 3  # the filter's fixed charge for the residues around a hit
cdef double FLANK_STATES = 3  # N, J and C, among which HMMER's length model shares the residues

cdef enum:
    LANES = 32  # bytes in the widest vector
    SPARE_COLUMNS = 2  # after the model's own, with the lowest score: they end every diagonal
    MIN_TABLE_UNITS = -128
    MAX_TABLE_UNITS = 127
    TABULATED_LENGTHS = 256
    MAX_BEST_UNITS = 255  # where a sequence's score saturates


cdef extern from "screen.h" nogil:
    bint sce_has_screen()
    int sce_best_ungapped(const int8_t *table, Py_ssize_t period, const uint8_t *codes, Py_ssize_t length)


def score_table(const float[:, :] emissions, const double[::1] background, const double[:, ::1] shares):
    """The table of match scores that screen.h reads, as unsigned bytes. Row 0 of HMMER's `emissions` is no column.

    A code gets the score of the best residue that it `shares` in, which is at least what HMMER gives it.
    """
    cdef Py_ssize_t columns = emissions.shape[0] - 1, residues = background.shape[0]
    cdef Py_ssize_t period = (columns + SPARE_COLUMNS + LANES - 1) // LANES * LANES
    cdef Py_ssize_t code, column, residue, residues_of_code
    cdef double odds, units
    if emissions.shape[1] != residues or shares.shape[1] < residues:
        raise ValueError("the tables are not of one alphabet")
    cdef uint8_t[:, ::1] table = full((shares.shape[0], 2 * period), <uint8_t><int8_t>MIN_TABLE_UNITS, "B")
    with nogil:
        for code in range(shares.shape[0]):
            for column in range(columns):
                odds = 0
                residues_of_code = 0
                for residue in range(residues):
                    if shares[code, residue] > 0:
                        odds = max(odds, emissions[column + 1, residue] / background[residue])
                        residues_of_code += 1
                if residues_of_code == residues:
                    odds = 1  # HMMER gives an unknown residue the mean score, which is under 0
                units = floor(log(odds) * UNITS_PER_NAT + ROUNDING_UNITS) if odds > 0 else -INFINITY
                units = min(max(units, <double>MIN_TABLE_UNITS), <double>MAX_TABLE_UNITS)
                table[code, column] = table[code, period + column] = <uint8_t><int8_t>units
    return table.base


def best_ungapped(
    const uint8_t[:, ::1] table not None, const uint8_t[::1] codes not None, const int64_t[::1] offsets not None
):
    """Each sequence's best ungapped score, in units from 0 to 255; always 255 without AVX2 or NEON.

    `table` is from `score_table`. Sequence k is codes[offsets[k]:offsets[k + 1]].
    """
    cdef Py_ssize_t k, period = table.shape[1] // 2, count = offsets.shape[0] - 1
    cdef uint8_t highest_code = 0
    cdef bint ascending = count >= 0 and offsets[0] >= 0 and offsets[count] <= codes.shape[0]
    with nogil:
        for k in range(codes.shape[0]):
            highest_code = max(highest_code, codes[k])
        for k in range(count):
            if offsets[k] > offsets[k + 1]:
                ascending = False
    if table.shape[1] % (2 * LANES) or highest_code >= table.shape[0]:
        raise ValueError("the table does not fit the codes")
    if not ascending:
        raise ValueError("the offsets lie outside the codes")
    cdef uint8_t[::1] best = full(count, MAX_BEST_UNITS, "B")
    cdef const int8_t *scores = <const int8_t *>&table[0, 0]
    if sce_has_screen():
        with nogil:
            for k in range(count):
                best[k] = 0
                if offsets[k] < offsets[k + 1]:
                    best[k] = sce_best_ungapped(scores, period, &codes[offsets[k]], offsets[k + 1] - offsets[k])
    return best.base


def passing(const uint8_t[::1] best not None, const int64_t[::1] offsets not None, Py_ssize_t columns, double min_nats):
    """The indices of the sequences that, with these scores from `best_ungapped`, could reach `min_nats` in MSV."""
    cdef Py_ssize_t k, length
    cdef double units
    cdef double[::1] by_length = full(TABULATED_LENGTHS, NAN, "d")  # as the ORFs of a genome are millions, and short
    if offsets.shape[0] != best.shape[0] + 1:
        raise ValueError("each sequence needs one score")
    found = []
    for k in range(best.shape[0]):
        length = max(offsets[k + 1] - offsets[k], 1)
        units = by_length[length] if length < TABULATED_LENGTHS else NAN
        if isnan(units):
            units = needed_units(length, columns, min_nats)
            if length < TABULATED_LENGTHS:
                by_length[length] = units
        if best[k] >= units:
            found.append(k)
    return found


cdef double needed_units(double length, double columns, double min_nats) noexcept nogil:
    cdef double entry_cost = log(columns * (columns + 1))  # of one hit, with its exit
    cdef double flank_cost = log((length + FLANK_STATES) / FLANK_STATES)  # of leaving a flank
    cdef double null_score = -length * log1p(1 / length) - log(length + 1)
    # A hit that repays its own cost could be joined to others, so HMMER must judge it.
    cdef double nats = entry_cost + flank_cost + min(min_nats + null_score + flank_cost + FLANK_LOOPS_NATS, 0)
    return min(nats * UNITS_PER_NAT - SLACK_UNITS, <double>MAX_BEST_UNITS)
