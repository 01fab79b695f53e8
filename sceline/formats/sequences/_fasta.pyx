"""Codes plain FASTA in one pass. fasta.py reads whatever this declines."""

from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr

from ..._arrays import empty


def scan(bytes text not None, const uint8_t[::1] table not None):
    """The names, descriptions, codes, offsets and newlines of UTF-8 text that starts with a header.

    `table` maps each byte to a code under 128, or to a higher value. Returns None if such a byte is among the
    residues, or if a header is at all unusual.
    """
    cdef const uint8_t *start = text
    cdef const uint8_t *end = start + len(text)
    cdef const uint8_t *at = start
    cdef const uint8_t *stop
    cdef Py_ssize_t k, record = 0, count = 0, filled = 0, newlines = 0
    cdef uint8_t code, seen = 0
    if table.shape[0] != 256 or not text.startswith(b">"):
        return None
    with nogil:
        while at != NULL:
            count += 1
            at = <const uint8_t *>memchr(at + 1, c">", end - at - 1)
    codes, offsets = empty(len(text), "B"), empty(count + 1, "q")
    cdef uint8_t[::1] coded = codes
    cdef uint8_t *into = &coded[0]
    cdef const uint8_t *code_of = &table[0]
    cdef int64_t[::1] firsts = offsets
    cdef int64_t[:, ::1] headers = empty((count, 4), "q")
    with nogil:
        at = start
        while at < end and seen < 128:
            stop = <const uint8_t *>memchr(at, c"\n", end - at)
            newlines += stop != NULL
            if stop == NULL:
                stop = end
            if at[0] == c">":
                seen |= 128 * (not split_header(start, at + 1 - start, stop - start, &headers[record, 0]))
                firsts[record] = filled
                record += 1
            else:
                for k in range(stop - at):
                    code = code_of[at[k]]
                    into[filled + k] = code
                    seen |= code
                filled += stop - at
            at = stop + 1
        firsts[record] = filled
    if seen >= 128:
        return None
    names = [decoded(start, headers[k, 0], headers[k, 1]) for k in range(record)]
    descriptions = [decoded(start, headers[k, 2], headers[k, 3]) for k in range(record)]
    return names, descriptions, codes[:filled], offsets[: record + 1], newlines


cdef inline bint split_header(const uint8_t *text, Py_ssize_t at, Py_ssize_t stop, int64_t *bounds) noexcept nogil:
    """Find the bounds of the name and the description. Says whether ASCII blanks alone settle them."""
    cdef const uint8_t *ctrl_a = <const uint8_t *>memchr(text + at, 1, stop - at)
    if ctrl_a != NULL:
        stop = ctrl_a - text
    while stop > at and text[stop - 1] == c" ":
        stop -= 1
    bounds[0] = at
    while at < stop and is_visible(text[at]):
        at += 1
    bounds[1] = at
    while at < stop and (text[at] == c" " or text[at] == c"\t"):
        at += 1
    bounds[2], bounds[3] = at, stop
    return bounds[1] > bounds[0] and (at == stop or (is_visible(text[at]) and is_visible(text[stop - 1])))


cdef inline bint is_visible(uint8_t byte) noexcept nogil:
    return 32 < byte < 127


cdef inline str decoded(const uint8_t *text, Py_ssize_t first, Py_ssize_t last):
    return PyUnicode_DecodeUTF8(<const char *>text + first, last - first, NULL)
