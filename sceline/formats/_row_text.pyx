"""Lays residues out in rows, as hmmalign does.

A row has L + 1 insert zones: the N flank, one after each column but the last, and the C flank. Residues skipped
between two matches lie in the zone just before the second one.

Rows are written in two steps. `unpadded_text` gives their text without padding, which needs no other row. It sets
INSERT_BIT in each symbol that is in a zone. Once the widest insert of each zone is known, `pad` fills the zones up with
dots.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from .._arrays import empty, zeros

cdef enum:
    HIGH_BIT = 128  # which no ASCII symbol has
    TABLE_SIZE = 256  # a table has an entry for each value of a byte

INSERT_BIT = HIGH_BIT  # for Python code, which cannot see the enum

# Posteriors are added up as whole numbers of this unit, so that the sums do not depend on how the rows are batched.
POSTERIOR_UNIT = 2.0**-30

_RESIDUE_COUNT_ERROR = "the pointers and zones do not fit the residues"
_ZONE_WIDTH_ERROR = "an insert is wider than its zone, or a line has other columns"


def insert_lengths(const int32_t[:, ::1] pointers not None, const int64_t[::1] offsets not None):
    """(rows, L + 1): how many residues each row has in each zone."""
    cdef Py_ssize_t row, column, zone, last_matched, length, columns = pointers.shape[1]
    cdef bint is_ordered = True
    if offsets.shape[0] != pointers.shape[0] + 1:
        raise ValueError("each row needs an offset")
    cdef int32_t[:, ::1] inserts = zeros((pointers.shape[0], columns + 1), "i")
    with nogil:
        for row in range(pointers.shape[0]):
            length = offsets[row + 1] - offsets[row]
            last_matched = 0
            for column in range(columns):
                if pointers[row, column]:
                    is_ordered &= pointers[row, column] > last_matched
                    zone = column if last_matched else 0  # residues before the first match are the N flank
                    inserts[row, zone] = pointers[row, column] - last_matched - 1
                    last_matched = pointers[row, column]
            is_ordered &= last_matched <= length
            inserts[row, columns] = length - last_matched
    if not is_ordered:
        raise ValueError("pointers must ascend within their sequence")
    return inserts.base


def unpadded_text(
    const uint8_t[::1] letters not None,
    const uint8_t[::1] marks,
    const int32_t[:, ::1] pointers not None,
    const int32_t[:, ::1] inserts not None,
    bint with_flanks,
    bint with_inserts,
):
    """Write the rows without padding. Returns their lines end to end, the lines' bounds, and each zone's widest insert.

    `letters` has a symbol per residue. If `marks` has one too, such as its PP, a line of those follows each row.
    """
    cdef Py_ssize_t rows = pointers.shape[0], columns = pointers.shape[1]
    cdef Py_ssize_t lines_per_row = 1 if marks is None else 2
    cdef Py_ssize_t row, line, column, zone, k, count
    if inserts.shape[0] != rows or inserts.shape[1] != columns + 1:
        raise ValueError(_RESIDUE_COUNT_ERROR)
    cdef uint8_t[::1] is_shown = empty(columns + 1, "B")
    for zone in range(columns + 1):
        is_shown[zone] = with_flanks if zone == 0 or zone == columns else with_inserts

    # Measure first: the text needs a size, and the second pass reads the residues unchecked.
    cdef int32_t[::1] widths = zeros(columns + 1, "i")
    cdef Py_ssize_t residues = 0, shown_inserts = 0
    cdef bint has_negative_count = False
    with nogil:
        for row in range(rows):
            for column in range(columns):
                residues += 1 if pointers[row, column] else 0
            for zone in range(columns + 1):
                count = inserts[row, zone]
                has_negative_count |= count < 0
                residues += count
                if is_shown[zone]:
                    shown_inserts += count
                    widths[zone] = max(count, widths[zone])
    if has_negative_count or residues != letters.shape[0] or (marks is not None and residues != marks.shape[0]):
        raise ValueError(_RESIDUE_COUNT_ERROR)

    cdef bytes text = PyBytes_FromStringAndSize(NULL, lines_per_row * (shown_inserts + rows * columns))
    cdef int64_t[::1] bounds = zeros(lines_per_row * rows + 1, "q")
    cdef uint8_t *out = <uint8_t *>PyBytes_AS_STRING(text)
    cdef const uint8_t *all_letters = &letters[0] if residues else NULL
    cdef const uint8_t *all_marks = &marks[0] if residues and marks is not None else NULL
    cdef const uint8_t *symbols
    cdef uint8_t gap
    cdef Py_ssize_t first_residue = 0, residue = 0, written = 0
    with nogil:
        for row in range(rows):
            for line in range(lines_per_row):
                symbols = all_letters if line == 0 else all_marks
                gap = c"-" if line == 0 else c"."
                residue = first_residue
                for zone in range(columns + 1):
                    count = inserts[row, zone]
                    if is_shown[zone]:
                        for k in range(count):
                            out[written] = lower(symbols[residue + k]) | HIGH_BIT
                            written += 1
                    residue += count
                    if zone < columns:  # the column that follows the zone
                        if pointers[row, zone]:
                            out[written] = symbols[residue]
                            residue += 1
                        else:
                            out[written] = gap
                        written += 1
                bounds[lines_per_row * row + line + 1] = written
            first_residue = residue
    return text, bounds.base, widths.base


def pad(bytes text not None, const int64_t[::1] bounds not None, const int32_t[::1] widths not None, int unit=1):
    """Pad the lines that `unpadded_text` gave with dots, so that each zone has its width. Returns them end to end.

    An insert is split only between groups of `unit` symbols.
    """
    cdef Py_ssize_t line, zone, columns = widths.shape[0] - 1, line_count = bounds.shape[0] - 1
    if columns < 0 or unit < 1 or not are_valid_bounds(bounds, len(text)):
        raise ValueError(_ZONE_WIDTH_ERROR)
    cdef Py_ssize_t width = columns
    for zone in range(columns + 1):
        if widths[zone] < 0:
            raise ValueError(_ZONE_WIDTH_ERROR)
        width += widths[zone]
    cdef bytes padded = PyBytes_FromStringAndSize(NULL, line_count * width)
    cdef uint8_t *out = <uint8_t *>PyBytes_AS_STRING(padded)
    cdef const uint8_t *symbols = text
    cdef bint fits = True
    with nogil:
        for line in range(line_count):
            memset(out, c".", width)
            fits = copy_into_zones(
                symbols + bounds[line], bounds[line + 1] - bounds[line], &widths[0], columns, unit, out)
            if not fits:
                break
            out += width
    if not fits:
        raise ValueError(_ZONE_WIDTH_ERROR)
    return padded


cdef inline bint copy_into_zones(
    const uint8_t *symbols, Py_ssize_t size, const int32_t *widths, Py_ssize_t columns, int unit, uint8_t *out
) noexcept nogil:
    """Copy an unpadded line over a line of dots. Returns False if an insert is too wide, or the columns are not L."""
    cdef Py_ssize_t zone, k, count, left_count, at = 0
    cdef bint is_at_end
    for zone in range(columns + 1):
        count = 0
        while at + count < size and symbols[at + count] & HIGH_BIT:
            count += 1
        is_at_end = at + count == size
        if count > widths[zone] or is_at_end != (zone == columns):
            return False
        # The flanks touch the model's columns. Any other insert is split, with the dots in its middle.
        if zone == 0:
            left_count = 0
        elif zone == columns:
            left_count = count
        else:
            left_count = count // (2 * unit) * unit if count else 0
        for k in range(count):
            out[k if k < left_count else k + widths[zone] - count] = symbols[at + k] ^ HIGH_BIT
        out += widths[zone]
        if zone < columns:
            out[0] = symbols[at + count]
            out += 1
            at += count + 1
    return True


def format_block(bytes labels not None, bytes lines not None, Py_ssize_t count, Py_ssize_t start, Py_ssize_t stop):
    """One block of an interleaved alignment: each label, its line's columns `start` to `stop` - 1, and a newline.

    `labels` and `lines` each hold `count` items of equal size, end to end.
    """
    if count <= 0 or len(labels) % count or len(lines) % count or not 0 <= start <= stop <= len(lines) // count:
        raise ValueError("the labels, the lines and the block do not fit together")
    cdef Py_ssize_t k, margin = len(labels) // count, width = len(lines) // count
    cdef Py_ssize_t line_size = margin + stop - start + 1
    cdef bytes text = PyBytes_FromStringAndSize(NULL, count * line_size)
    cdef char *out = PyBytes_AS_STRING(text)
    cdef const char *all_labels = labels
    cdef const char *all_lines = lines
    with nogil:
        for k in range(count):
            memcpy(out + k * line_size, all_labels + k * margin, margin)
            memcpy(out + k * line_size + margin, all_lines + k * width + start, stop - start)
            out[(k + 1) * line_size - 1] = c"\n"
    return text


def wrap_rows(
    list labels not None, bytes text not None, const int64_t[::1] bounds not None, bytes table, int line_width
):
    """Rows as in FASTA: each label, and then its row of the text in lines of `line_width` symbols.

    Each symbol is translated through `table`, and left out if its entry there is 0.
    """
    cdef Py_ssize_t row, k, in_line, rows = len(labels), written = 0
    cdef bint has_rows = rows == bounds.shape[0] - 1 and are_valid_bounds(bounds, len(text))
    if not has_rows or len(table) != TABLE_SIZE or line_width < 1:
        raise ValueError("the labels, the text and the table do not fit together")
    cdef Py_ssize_t size = bounds[rows] - bounds[0]
    cdef Py_ssize_t max_newlines = size // line_width + rows + 1
    cdef bytes result = PyBytes_FromStringAndSize(NULL, sum(map(len, labels)) + size + max_newlines)
    cdef char *out = PyBytes_AS_STRING(result)
    cdef const uint8_t *symbols = text
    cdef const char *translation = table
    cdef bytes label
    for row in range(rows):
        label = labels[row]
        memcpy(out + written, <const char *>label, len(label))
        written += len(label)
        in_line = 0
        for k in range(bounds[row], bounds[row + 1]):
            if translation[symbols[k]]:
                out[written] = translation[symbols[k]]
                written += 1
                in_line += 1
            if in_line == line_width or (in_line and k + 1 == bounds[row + 1]):
                out[written] = c"\n"
                written += 1
                in_line = 0
    return result[:written]


def keep_conserved(uint8_t[::1] conserved not None, bytes lines not None):
    """Set each symbol of `conserved` to 0 unless every line has it in that column. The lines lie end to end."""
    cdef Py_ssize_t line, k, width = conserved.shape[0], count = len(lines) // width
    cdef const uint8_t *symbols = lines
    with nogil:
        for line in range(count):
            for k in range(width):
                conserved[k] = conserved[k] if conserved[k] == symbols[line * width + k] else 0


def posterior_symbols(const float[:] probabilities not None):
    """The PP symbol of each probability: the digit of the nearest tenth, `*` from 0.95, or a dot if it is negative."""
    cdef Py_ssize_t k
    cdef double tenths  # plus a half, so that truncating rounds
    cdef uint8_t[::1] symbols = empty(probabilities.shape[0], "B")
    with nogil:
        for k in range(probabilities.shape[0]):
            tenths = <double>probabilities[k] * 10 + 0.5
            symbols[k] = c"0" + <int>tenths if tenths < 10 else c"*"
            if probabilities[k] < 0:
                symbols[k] = c"."
    return symbols.base


def column_posteriors(
    const float[::1] posteriors not None, const int64_t[::1] offsets not None, const int32_t[:, ::1] pointers not None
):
    """Two lists, with an entry per column: the sum of its residues' posteriors in POSTERIOR_UNIT, and their number."""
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


cdef bint are_valid_bounds(const int64_t[::1] bounds, Py_ssize_t size) noexcept nogil:
    """Whether there is a bound, and all ascend within a text of this size."""
    cdef Py_ssize_t k
    cdef bint is_valid = bounds.shape[0] > 0 and bounds[0] >= 0 and bounds[bounds.shape[0] - 1] <= size
    for k in range(1, bounds.shape[0]):
        is_valid &= bounds[k - 1] <= bounds[k]
    return is_valid


cdef inline uint8_t lower(uint8_t symbol) noexcept nogil:
    return symbol + (c"a" - c"A") if c"A" <= symbol <= c"Z" else symbol
