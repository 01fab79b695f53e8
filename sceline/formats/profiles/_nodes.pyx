"""Parses the table of a HMMER3 text profile, if it is laid out as HMMER writes it and its probabilities add up."""

from libc.math cimport expf, fabs
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcmp

from ..._arrays import empty

cdef enum:
    MAX_RESIDUES = 20
    MAX_DIGITS = 15  # so many fit a double exactly
    MAX_COUNT_DIGITS = 9  # so many fit an int32

cdef enum:  # a node's transitions, in HMMER's order
    MM, MI, MD, IM, II, DM, DD, TRANSITIONS

# By how much a distribution may miss a total of 1. It is half of what easel_hmm.py allows, so that HMMER's own
# validation judges every doubtful case.
cdef double SUM_TOLERANCE = 5e-3


cdef struct Cursor:
    const uint8_t *at  # in text that ends with a NUL, which no step passes
    bint failed  # once set, it stays set


def parse_nodes(bytes text not None, Py_ssize_t start, Py_ssize_t columns, Py_ssize_t residues, Py_ssize_t marks):
    """Parse the table at `start`. Returns its emissions, transitions, map, marks and end; or None if it is unusual.

    The table starts with its COMPO line, if it has one. Each column's line ends with its entry of the map, which
    becomes -1 if it is a dash, and then with `marks` one-letter annotations, such as RF and CS.
    """
    if not (0 <= start <= len(text) and 0 < columns <= len(text) and 0 < residues <= MAX_RESIDUES and marks > 0):
        return None
    cdef double[:, ::1] emissions = empty((columns, residues), "d")
    cdef double[:, ::1] transitions = empty((columns + 1, TRANSITIONS), "d")
    cdef int32_t[::1] seed_columns = empty(columns, "i")
    cdef uint8_t[:, ::1] symbols = empty((marks, columns), "B")
    cdef double[MAX_RESIDUES] unused
    cdef const uint8_t *first = text
    cdef Cursor cursor = Cursor(first + start, False)
    cdef Py_ssize_t column, k, size = len(text)
    cdef Py_ssize_t compo_size = len(b"COMPO ")
    with nogil:
        skip_blanks(&cursor)
        if size - (cursor.at - first) > compo_size and memcmp(cursor.at, b"COMPO ", compo_size) == 0:
            cursor.at += compo_size
            read_distribution(&cursor, unused, residues)
            end_line(&cursor)
        for column in range(columns + 1):
            if column > 0:  # node 0 is the begin state, which has no line of match emissions
                cursor.failed |= read_count(&cursor) != column
                read_distribution(&cursor, &emissions[column - 1, 0], residues)
                seed_columns[column - 1] = read_count(&cursor)
                for k in range(marks):
                    symbols[k, column - 1] = read_mark(&cursor)
                end_line(&cursor)
            read_distribution(&cursor, unused, residues)  # of the insert state
            end_line(&cursor)
            # The transitions out of the match, the insert and the delete state each add up to 1.
            read_distribution(&cursor, &transitions[column, MM], IM - MM)
            read_distribution(&cursor, &transitions[column, IM], DM - IM)
            read_distribution(&cursor, &transitions[column, DM], TRANSITIONS - DM)
            end_line(&cursor)
            if cursor.failed:
                break
    # No delete state follows the last column.
    if cursor.failed or transitions[columns, MD] != 0 or transitions[columns, DD] != 0 or transitions[columns, DM] != 1:
        return None
    return emissions.base, transitions.base, seed_columns.base, symbols.base, cursor.at - first


cdef inline void advance_unless_failed(Cursor *cursor) noexcept nogil:
    if not cursor.failed:
        cursor.at += 1


cdef inline void skip_blanks(Cursor *cursor) noexcept nogil:
    while cursor.at[0] == c" " or cursor.at[0] == c"\t":
        cursor.at += 1


cdef inline void end_word(Cursor *cursor) noexcept nogil:
    cursor.failed |= cursor.at[0] != c" " and cursor.at[0] != c"\t" and cursor.at[0] != c"\n"


cdef inline void end_line(Cursor *cursor) noexcept nogil:
    skip_blanks(cursor)
    cursor.failed |= cursor.at[0] != c"\n"
    advance_unless_failed(cursor)


cdef inline int read_digits(Cursor *cursor, double *number) noexcept nogil:
    """Append the digits at the cursor to the number. Returns how many there were."""
    cdef int count = 0
    while c"0" <= cursor.at[0] <= c"9" and count <= MAX_DIGITS:
        number[0] = 10 * number[0] + (cursor.at[0] - c"0")
        cursor.at += 1
        count += 1
    return count


cdef inline int32_t read_count(Cursor *cursor) noexcept nogil:
    """Read a whole number, or a dash as -1."""
    cdef double number = 0
    skip_blanks(cursor)
    if cursor.at[0] == c"-":
        cursor.at += 1
        number = -1
    else:
        cursor.failed |= not 0 < read_digits(cursor, &number) <= MAX_COUNT_DIGITS
    end_word(cursor)
    return 0 if cursor.failed else <int32_t>number


cdef inline uint8_t read_mark(Cursor *cursor) noexcept nogil:
    skip_blanks(cursor)
    cdef uint8_t mark = cursor.at[0]
    cursor.failed |= not c"!" <= mark <= c"~" or mark == c"#"  # a # starts a comment
    advance_unless_failed(cursor)
    end_word(cursor)
    return mark


cdef inline void read_distribution(Cursor *cursor, double *probabilities, Py_ssize_t count) noexcept nogil:
    """Read `count` probabilities, each written as minus its log or as `*` for 0, and round them as HMMER does."""
    cdef Py_ssize_t k
    cdef int whole, decimals
    cdef double number, scale, total = 0
    for k in range(count):
        skip_blanks(cursor)
        if cursor.at[0] == c"*":
            cursor.at += 1
            probabilities[k] = 0
        else:
            number = 0
            decimals = 0
            whole = read_digits(cursor, &number)
            if cursor.at[0] == c".":
                cursor.at += 1
                decimals = read_digits(cursor, &number)
            cursor.failed |= not whole or whole + decimals > MAX_DIGITS
            scale = 1
            for _ in range(decimals):
                scale *= 10
            probabilities[k] = expf(-number / scale)  # in float32
        end_word(cursor)
        total += probabilities[k]
    cursor.failed |= fabs(total - 1) > SUM_TOLERANCE
