"""The best ungapped score of each sequence in a batch, and whether it could pass HMMER's MSV filter."""

from libc.math cimport INFINITY, floor, log, log1p
from libc.stdint cimport int8_t, int64_t, uint8_t

from ..engine._simd cimport sce_has_avx2

from .._arrays import full

cdef double UNITS_PER_NAT = 3 / log(2)  # as in HMMER's filter
cdef double SLACK = 2  # units, for HMMER's rounding of its transitions
cdef double FLANK_STEPS = 3  # nats: the filter's fixed charge for the residues around a hit
cdef Py_ssize_t LANES = 32


cdef extern from "screen.h" nogil:
    int sce_best_ungapped(const int8_t *table, Py_ssize_t period, const uint8_t *codes, Py_ssize_t length)


def score_table(const float[:, :] emissions, const double[::1] background, const double[:, ::1] shares):
    """The table of screen.h, as unsigned bytes, from HMMER's match emissions, whose row 0 is no column.

    A code gets the score of the best residue that it `shares` in, which is at least what HMMER gives it.
    """
    cdef Py_ssize_t columns = emissions.shape[0] - 1, residues = background.shape[0], code, column, residue, meant
    cdef Py_ssize_t period = (columns + 2 + LANES - 1) // LANES * LANES  # two spare columns end every diagonal
    cdef double odds, units
    if emissions.shape[1] != residues or shares.shape[1] < residues:
        raise ValueError("the tables are not of one alphabet")
    cdef uint8_t[:, ::1] table = full((shares.shape[0], 2 * period), <uint8_t>-128, "B")
    with nogil:
        for code in range(shares.shape[0]):
            for column in range(columns):
                odds, meant = 0, 0
                for residue in range(residues):
                    if shares[code, residue] > 0:
                        odds = max(odds, emissions[column + 1, residue] / background[residue])
                        meant += 1
                if meant == residues:
                    odds = 1  # HMMER gives an unknown residue the mean score, which is under 0
                units = floor(log(odds) * UNITS_PER_NAT + 0.501) if odds > 0 else -INFINITY
                table[code, column] = table[code, period + column] = <uint8_t><int8_t>min(max(units, -128), 127)
    return table.base


def best_ungapped(
    const uint8_t[:, ::1] table not None, const uint8_t[::1] codes not None, const int64_t[::1] offsets not None
):
    """From 0 to 255, and always 255 without AVX2. screen.h gives the layout of the table."""
    cdef Py_ssize_t k, period = table.shape[1] // 2, count = offsets.shape[0] - 1
    cdef uint8_t highest_code = 0
    cdef bint ascending = count >= 0 and offsets[0] >= 0 and offsets[count] <= codes.shape[0]
    with nogil:
        for k in range(codes.shape[0]):
            highest_code = max(highest_code, codes[k])
        for k in range(count):
            ascending &= offsets[k] <= offsets[k + 1]
    if table.shape[1] % (2 * LANES) or highest_code >= table.shape[0]:
        raise ValueError("the table does not fit the codes")
    if not ascending:
        raise ValueError("the offsets lie outside the codes")
    cdef uint8_t[::1] best = full(count, 255, "B")
    cdef const int8_t *scores = <const int8_t *>&table[0, 0]
    if sce_has_avx2():
        with nogil:
            for k in range(count):
                best[k] = 0
                if offsets[k] < offsets[k + 1]:
                    best[k] = sce_best_ungapped(scores, period, &codes[offsets[k]], offsets[k + 1] - offsets[k])
    return best.base


def passing(const uint8_t[::1] best not None, const int64_t[::1] offsets not None, Py_ssize_t columns, double least):
    """The indices of the sequences that, with these best scores, could reach `least` nats in the filter."""
    cdef Py_ssize_t k
    cdef double length, flank, null, needed, entry = log(<double>columns * (columns + 1))  # of one hit, with its exit
    if offsets.shape[0] != best.shape[0] + 1:
        raise ValueError("each sequence needs one score")
    found = []
    for k in range(best.shape[0]):
        length = max(offsets[k + 1] - offsets[k], 1)
        flank, null = log((length + 3) / 3), -length * log1p(1 / length) - log(length + 1)
        # A hit that repays its own cost could be joined to others, so HMMER must judge it.
        needed = entry + flank + min(least + null + flank + FLANK_STEPS, 0)
        if best[k] >= min(needed * UNITS_PER_NAT - SLACK, 255):
            found.append(k)
    return found
