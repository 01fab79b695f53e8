"""Lays residues out in rows, as hmmalign does.

A row has L + 1 insert zones: the N flank, one after each column but the last, and the C flank. Residues skipped
between two matches lie in the zone just before the second one.

Rows are first spelled without padding, which needs no other row. There the high bit marks a symbol that is in a zone.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from .._arrays import empty, zeros

cdef enum:
    INSERTED = 128

# Posteriors are added up as whole numbers of this unit, so that the sums do not depend on how the rows are batched.
POSTERIOR_UNIT = 2.0**-30


def insert_lengths(const int32_t[:, ::1] pointers not None, const int64_t[::1] offsets not None):
    """(rows, L + 1): how many residues each row has in each zone."""
    cdef Py_ssize_t row, column, last, length, columns = pointers.shape[1]
    cdef bint ordered = True
    if offsets.shape[0] != pointers.shape[0] + 1:
        raise ValueError("each row needs an offset")
    cdef int32_t[:, ::1] inserts = zeros((pointers.shape[0], columns + 1), "i")
    with nogil:
        for row in range(pointers.shape[0]):
            last, length = 0, offsets[row + 1] - offsets[row]
            for column in range(columns):
                if pointers[row, column]:
                    ordered &= pointers[row, column] > last
                    inserts[row, column if last else 0] = pointers[row, column] - last - 1
                    last = pointers[row, column]
            ordered &= last <= length
            inserts[row, columns] = length - last
    if not ordered:
        raise ValueError("pointers must ascend within their sequence")
    return inserts.base


def spell(
    const uint8_t[::1] letters not None,
    const uint8_t[::1] marks,
    const int32_t[:, ::1] pointers not None,
    const int32_t[:, ::1] inserts not None,
    bint with_flanks,
    bint with_inserts,
):
    """The rows end to end without padding, the bounds of each, and the width that each zone needs.

    `letters` has a symbol per residue. If `marks` has one too, such as its PP, a line of those follows each row.
    """
    cdef Py_ssize_t row, line, zone, k, count, first = 0, taken = 0, size = 0, at = 0, rows = pointers.shape[0]
    cdef Py_ssize_t columns = pointers.shape[1], lines = 1 if marks is None else 2
    cdef bint fits = inserts.shape[0] == rows and inserts.shape[1] == columns + 1
    cdef uint8_t[::1] shown = empty(columns + 1, "B")
    cdef int32_t[::1] widths = zeros(columns + 1, "i")
    cdef int64_t[::1] bounds = zeros(lines * rows + 1, "q")
    with nogil:
        for zone in range(columns + 1):
            shown[zone] = with_flanks if zone == 0 or zone == columns else with_inserts
        for row in range(rows * fits):
            for zone in range(columns + 1):
                count = inserts[row, zone]
                fits &= count >= 0
                taken += count + (zone < columns and pointers[row, zone] != 0)
                size += count * shown[zone]
                widths[zone] = max(count * shown[zone], widths[zone])
    if not fits or taken != letters.shape[0] or (lines == 2 and taken != marks.shape[0]):
        raise ValueError("the pointers and zones do not fit the residues")
    cdef bytes text = PyBytes_FromStringAndSize(NULL, lines * (size + rows * columns))
    cdef uint8_t *into = <uint8_t *>PyBytes_AS_STRING(text)
    cdef const uint8_t *symbols
    cdef const uint8_t *of_letters = &letters[0] if taken else NULL
    cdef const uint8_t *of_marks = &marks[0] if taken and lines == 2 else NULL
    cdef uint8_t gap
    with nogil:
        for row in range(rows):
            for line in range(lines):
                symbols, gap, taken = of_marks if line else of_letters, c"." if line else c"-", first
                for zone in range(columns + 1):
                    for k in range(inserts[row, zone] * shown[zone]):
                        into[at] = lower(symbols[taken + k]) | INSERTED
                        at += 1
                    taken += inserts[row, zone]
                    if zone < columns:
                        into[at] = symbols[taken] if pointers[row, zone] else gap
                        taken += pointers[row, zone] != 0
                        at += 1
                bounds[lines * row + line + 1] = at
            first = taken
    return text, bounds.base, widths.base


def pad(bytes text not None, const int64_t[::1] bounds not None, const int32_t[::1] widths not None):
    """The spelled lines within these bounds, end to end, with dots that make each zone as wide as asked."""
    cdef Py_ssize_t line, zone, k, at, stop, count, left, width = widths.shape[0] - 1, last = widths.shape[0] - 1
    cdef bint fits = last >= 0 and is_ascending(bounds, len(text))
    for zone in range(last + 1):
        fits &= widths[zone] >= 0
        width += widths[zone]
    cdef bytes padded = PyBytes_FromStringAndSize(NULL, (bounds.shape[0] - 1) * width if fits else 0)
    cdef uint8_t *into = <uint8_t *>PyBytes_AS_STRING(padded)
    cdef const uint8_t *symbols = text
    with nogil:
        for line in range((bounds.shape[0] - 1) * fits):
            memset(into, c".", width)
            at, stop = bounds[line], bounds[line + 1]
            for zone in range(last + 1):
                count = 0
                while at + count < stop and symbols[at + count] & INSERTED:
                    count += 1
                if count > widths[zone] or (at + count == stop) != (zone == last):
                    fits = False
                    break
                left = 0 if zone == 0 else count if zone == last else count // 2
                for k in range(count):
                    into[k if k < left else k + widths[zone] - count] = symbols[at + k] ^ INSERTED
                into += widths[zone]
                if zone < last:
                    into[0] = symbols[at + count]
                    into += 1
                    at += count + 1
            if not fits:
                break
    if not fits:
        raise ValueError("an insert is wider than its zone, or a line has other columns")
    return padded


def block_of(bytes labels not None, bytes lines not None, Py_ssize_t count, Py_ssize_t start, Py_ssize_t stop):
    """Text with a line for each of `count` labels and lines of equal sizes: the label, and that part of the line."""
    if count <= 0 or len(labels) % count or len(lines) % count or not 0 <= start <= stop <= len(lines) // count:
        raise ValueError("the labels, the lines and the block do not fit together")
    cdef Py_ssize_t k, margin = len(labels) // count, width = len(lines) // count, size = margin + stop - start + 1
    cdef bytes text = PyBytes_FromStringAndSize(NULL, count * size)
    cdef char *into = PyBytes_AS_STRING(text)
    cdef const char *label = labels
    cdef const char *line = lines
    with nogil:
        for k in range(count):
            memcpy(into + k * size, label + k * margin, margin)
            memcpy(into + k * size + margin, line + k * width + start, stop - start)
            into[(k + 1) * size - 1] = c"\n"
    return text


def wrapped(list labels not None, bytes text not None, const int64_t[::1] bounds not None, bytes table, int step):
    """Each label, and then its part of the text in lines of `step` symbols. A symbol whose entry is 0 is left out."""
    cdef Py_ssize_t row, k, filled, at = 0
    if len(labels) != bounds.shape[0] - 1 or not is_ascending(bounds, len(text)) or len(table) != 256 or step < 1:
        raise ValueError("the labels, the text and the table do not fit together")
    cdef Py_ssize_t size = bounds[len(labels)] - bounds[0]
    cdef bytes found = PyBytes_FromStringAndSize(NULL, sum(map(len, labels)) + size + size // step + len(labels) + 1)
    cdef char *into = PyBytes_AS_STRING(found)
    cdef const uint8_t *symbols = text
    cdef const char *spelling = table
    cdef bytes label
    for row in range(len(labels)):
        label, filled = labels[row], 0
        memcpy(into + at, <const char *>label, len(label))
        at += len(label)
        for k in range(bounds[row], bounds[row + 1]):
            if spelling[symbols[k]]:
                into[at] = spelling[symbols[k]]
                at, filled = at + 1, filled + 1
            if filled == step or (filled and k + 1 == bounds[row + 1]):
                into[at] = c"\n"
                at, filled = at + 1, 0
    return found[:at]


def keep_shared(uint8_t[::1] shared not None, bytes lines not None):
    """Set to 0 each symbol of `shared` that one of the lines, which are as long, does not have there."""
    cdef Py_ssize_t line, k, width = shared.shape[0], count = len(lines) // width
    cdef const uint8_t *symbols = lines
    with nogil:
        for line in range(count):
            for k in range(width):
                shared[k] = shared[k] if shared[k] == symbols[line * width + k] else 0


def posterior_symbols(const float[:] probabilities not None):
    """The PP symbol of each: the digit of the nearest tenth, or `*` from 0.95."""
    cdef Py_ssize_t k
    cdef double tenth
    cdef uint8_t[::1] symbols = empty(probabilities.shape[0], "B")
    with nogil:
        for k in range(probabilities.shape[0]):
            tenth = <double>probabilities[k] * 10 + 0.5
            symbols[k] = c"0" + <int>tenth if tenth < 10 else c"*"
    return symbols.base


def column_posteriors(
    const float[::1] posteriors not None, const int64_t[::1] offsets not None, const int32_t[:, ::1] pointers not None
):
    """Two lists, by column: the sum of the posteriors of its residues in POSTERIOR_UNIT, and their number."""
    cdef Py_ssize_t row, column, residue
    cdef double scale = 1 / POSTERIOR_UNIT
    cdef int64_t[:, ::1] totals = zeros((2, pointers.shape[1]), "q")
    if offsets.shape[0] != pointers.shape[0] + 1:
        raise ValueError("each row needs an offset")
    with nogil:
        for row in range(pointers.shape[0]):
            for column in range(pointers.shape[1]):
                residue = offsets[row] + pointers[row, column] - 1
                if pointers[row, column] and 0 <= residue < posteriors.shape[0]:
                    totals[0, column] += <int64_t>(posteriors[residue] * scale)
                    totals[1, column] += 1
    return totals.base.tolist()


cdef bint is_ascending(const int64_t[::1] bounds, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t k
    cdef bint fits = bounds.shape[0] > 0 and bounds[0] >= 0 and bounds[bounds.shape[0] - 1] <= size
    for k in range(1, bounds.shape[0]):
        fits &= bounds[k - 1] <= bounds[k]
    return fits


cdef inline uint8_t lower(uint8_t symbol) noexcept nogil:
    return symbol + 32 if c"A" <= symbol <= c"Z" else symbol
