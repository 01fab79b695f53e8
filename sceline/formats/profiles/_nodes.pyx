"""Parses the table of a HMMER3 text profile, if it is laid out as HMMER writes it and its probabilities add up."""

from libc.math cimport expf, fabs
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcmp

from ..._arrays import empty

cdef enum:
    MOST_RESIDUES = 20
    MOST_DIGITS = 15  # so many fit a double exactly

# Half of what HMMER's own validation is given, so that it judges every doubtful case.
cdef double TOLERANCE = 5e-3


cdef struct Cursor:
    const uint8_t *at  # in text that ends with a NUL, which no step passes
    bint failed


def parse_nodes(bytes text not None, Py_ssize_t start, Py_ssize_t columns, Py_ssize_t residues, Py_ssize_t marks):
    """The emissions, transitions, map and marks of the table that starts at `start`, and where it ends. Or None.

    The table starts at its COMPO line or after it. Each column's line ends with its entry of the map, which becomes
    -1 if it is a dash, and then with so many one-letter marks.
    """
    if not (0 <= start <= len(text) and 0 < columns <= len(text) and 0 < residues <= MOST_RESIDUES and marks > 0):
        return None
    cdef double[:, ::1] emissions = empty((columns, residues), "d"), transitions = empty((columns + 1, 7), "d")
    cdef int32_t[::1] seed_columns = empty(columns, "i")
    cdef uint8_t[:, ::1] symbols = empty((marks, columns), "B")
    cdef double[MOST_RESIDUES] unused
    cdef const uint8_t *first = text
    cdef Cursor cursor = Cursor(first + start, False)
    cdef Py_ssize_t column, k, size = len(text)
    cdef double *steps
    with nogil:
        skip_blanks(&cursor)
        if size - (cursor.at - first) > 6 and memcmp(cursor.at, b"COMPO ", 6) == 0:
            cursor.at += 5
            read_distribution(&cursor, unused, residues)
            end_line(&cursor)
        for column in range(columns + 1):
            if column:
                cursor.failed |= read_count(&cursor) != column
                read_distribution(&cursor, &emissions[column - 1, 0], residues)
                seed_columns[column - 1] = read_count(&cursor)
                for k in range(marks):
                    symbols[k, column - 1] = read_mark(&cursor)
                end_line(&cursor)
            read_distribution(&cursor, unused, residues)  # of the insert state
            end_line(&cursor)
            steps = &transitions[column, 0]
            read_distribution(&cursor, steps, 3)  # out of the match, the insert and the gap
            read_distribution(&cursor, steps + 3, 2)
            read_distribution(&cursor, steps + 5, 2)
            end_line(&cursor)
            if cursor.failed:
                break
    # No gap follows the last column: its MD and DD are 0, and its DM is 1.
    if cursor.failed or transitions[columns, 2] or transitions[columns, 6] or transitions[columns, 5] != 1:
        return None
    return emissions.base, transitions.base, seed_columns.base, symbols.base, cursor.at - first


cdef inline void skip_blanks(Cursor *cursor) noexcept nogil:
    while cursor.at[0] == c" " or cursor.at[0] == c"\t":
        cursor.at += 1


cdef inline void end_word(Cursor *cursor) noexcept nogil:
    cursor.failed |= cursor.at[0] != c" " and cursor.at[0] != c"\t" and cursor.at[0] != c"\n"


cdef inline void end_line(Cursor *cursor) noexcept nogil:
    skip_blanks(cursor)
    cursor.failed |= cursor.at[0] != c"\n"
    cursor.at += not cursor.failed


cdef inline int read_digits(Cursor *cursor, double *number) noexcept nogil:
    """Append them to the number, and say how many there were."""
    cdef int count = 0
    while c"0" <= cursor.at[0] <= c"9" and count <= MOST_DIGITS:
        number[0] = 10 * number[0] + (cursor.at[0] - c"0")
        cursor.at += 1
        count += 1
    return count


cdef inline int32_t read_count(Cursor *cursor) noexcept nogil:
    cdef double number = 0
    skip_blanks(cursor)
    if cursor.at[0] == c"-":
        cursor.at += 1
        number = -1
    else:
        cursor.failed |= not 0 < read_digits(cursor, &number) <= 9
    end_word(cursor)
    return 0 if cursor.failed else <int32_t>number


cdef inline uint8_t read_mark(Cursor *cursor) noexcept nogil:
    skip_blanks(cursor)
    cdef uint8_t mark = cursor.at[0]
    cursor.failed |= not 32 < mark < 127 or mark == c"#"  # which starts a comment
    cursor.at += not cursor.failed
    end_word(cursor)
    return mark


cdef inline void read_distribution(Cursor *cursor, double *probabilities, Py_ssize_t count) noexcept nogil:
    """Each is written as minus its log, or as `*` for 0. They get the float32 values that HMMER gives them."""
    cdef Py_ssize_t k
    cdef int whole, decimals
    cdef double number, scale, total = 0
    for k in range(count):
        skip_blanks(cursor)
        if cursor.at[0] == c"*":
            cursor.at += 1
            probabilities[k] = 0
        else:
            number, scale, decimals = 0, 1, 0
            whole = read_digits(cursor, &number)
            if cursor.at[0] == c".":
                cursor.at += 1
                decimals = read_digits(cursor, &number)
            cursor.failed |= not whole or whole + decimals > MOST_DIGITS
            for _ in range(decimals):
                scale *= 10
            probabilities[k] = expf(-number / scale)
        end_word(cursor)
        total += probabilities[k]
    cursor.failed |= fabs(total - 1) > TOLERANCE
