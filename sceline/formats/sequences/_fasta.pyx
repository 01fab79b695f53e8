"""Parses and codes plain FASTA in one pass. fasta.py reads any text for which this returns None."""

from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr

from ..._arrays import empty

cdef enum:
    TABLE_SIZE = 256  # a table has an entry for each value of a byte
    NOT_A_RESIDUE = 128  # the bit that no residue's code has
    CTRL_A = 1  # in NCBI's databases, it separates the headers of identical sequences

cdef enum:  # the positions in the text that are kept of each header
    NAME_START, NAME_STOP, DESCRIPTION_START, DESCRIPTION_STOP, HEADER_BOUNDS


def parse_plain_fasta(bytes text not None, const uint8_t[::1] table not None):
    """Parse UTF-8 text that starts with a header, into names, descriptions, codes, offsets and its number of newlines.

    `table` maps each residue to a code under 128, and any other byte to a higher value. Returns None if such a byte is
    among the residues, or if a header is at all unusual.
    """
    if table.shape[0] != TABLE_SIZE or not text.startswith(b">"):
        return None
    cdef const uint8_t *start = text
    cdef const uint8_t *end = start + len(text)
    cdef const uint8_t *at = start
    cdef Py_ssize_t max_records = 0
    with nogil:
        while at != NULL:
            max_records += 1
            at = <const uint8_t *>memchr(at + 1, c">", end - at - 1)

    codes = empty(len(text), "B")
    offsets = empty(max_records + 1, "q")
    cdef uint8_t[::1] codes_view = codes
    cdef int64_t[::1] offsets_view = offsets
    cdef int64_t[:, ::1] headers = empty((max_records, HEADER_BOUNDS), "q")
    cdef uint8_t *out = &codes_view[0]
    cdef const uint8_t *code_of = &table[0]
    cdef const uint8_t *line_end
    cdef Py_ssize_t k, records = 0, filled = 0, newlines = 0
    cdef uint8_t code, code_bits = 0  # all the codes so far, or-ed together, which spares a branch per residue
    cdef bint is_plain = True
    with nogil:
        at = start
        while at < end and is_plain:
            line_end = <const uint8_t *>memchr(at, c"\n", end - at)
            if line_end == NULL:
                line_end = end
            else:
                newlines += 1
            if at[0] == c">":
                is_plain = split_header(start, at + 1 - start, line_end - start, &headers[records, 0])
                offsets_view[records] = filled
                records += 1
            else:
                for k in range(line_end - at):
                    code = code_of[at[k]]
                    out[filled + k] = code
                    code_bits |= code
                filled += line_end - at
                is_plain = not code_bits & NOT_A_RESIDUE
            at = line_end + 1
        offsets_view[records] = filled
    if not is_plain:
        return None
    names = [as_str(start, headers[k, NAME_START], headers[k, NAME_STOP]) for k in range(records)]
    descriptions = [as_str(start, headers[k, DESCRIPTION_START], headers[k, DESCRIPTION_STOP]) for k in range(records)]
    return names, descriptions, codes[:filled], offsets[: records + 1], newlines


cdef inline bint split_header(const uint8_t *text, Py_ssize_t at, Py_ssize_t stop, int64_t *bounds) noexcept nogil:
    """Find the bounds of the name and the description. Returns False if ASCII blanks alone do not settle them."""
    cdef const uint8_t *ctrl_a = <const uint8_t *>memchr(text + at, CTRL_A, stop - at)
    if ctrl_a != NULL:
        stop = ctrl_a - text
    while stop > at and text[stop - 1] == c" ":
        stop -= 1
    bounds[NAME_START] = at
    while at < stop and is_visible(text[at]):
        at += 1
    bounds[NAME_STOP] = at
    while at < stop and (text[at] == c" " or text[at] == c"\t"):
        at += 1
    bounds[DESCRIPTION_START] = at
    bounds[DESCRIPTION_STOP] = stop
    cdef bint has_name = bounds[NAME_STOP] > bounds[NAME_START]
    return has_name and (at == stop or (is_visible(text[at]) and is_visible(text[stop - 1])))


cdef inline bint is_visible(uint8_t byte) noexcept nogil:
    return c"!" <= byte <= c"~"


cdef inline str as_str(const uint8_t *text, Py_ssize_t start, Py_ssize_t stop):
    return PyUnicode_DecodeUTF8(<const char *>text + start, stop - start, NULL)
