"""Finds the stretches along which the score of a comparison clearly gains. tests/reference_pairs.py has the twin."""

from libc.stdint cimport uint8_t

import numpy as np

cdef float CHANGE = 3  # nats, for either end of a related stretch


def related(const float[::1] gains not None, float bar):
    """Per residue, from the nats that each adds: whether it is in the stretches that gain the most beyond `bar`."""
    cdef uint8_t[::1] marks = np.zeros(gains.shape[0], np.uint8)
    if gains.shape[0]:
        mark_related(&gains[0], gains.shape[0], bar, &marks[0])
    return marks.base.astype(bool)


cdef void mark_related(const float *gains, Py_ssize_t count, float bar, uint8_t *marks) noexcept nogil:
    """Viterbi with two states."""
    cdef Py_ssize_t i
    cdef float lead = -CHANGE  # of the best path that ends as related, over the best that does not
    cdef uint8_t is_related, before
    for i in range(count):
        # For now, whether the residue before is related: in bit 0 if this one is not, and in bit 1 if it is.
        marks[i] = (lead > CHANGE) | (lead > -CHANGE) << 1
        lead = min(max(lead, -CHANGE), CHANGE) + gains[i] - bar
    is_related = lead > CHANGE
    for i in range(count - 1, -1, -1):
        before = marks[i] >> is_related & 1
        marks[i], is_related = is_related, before
