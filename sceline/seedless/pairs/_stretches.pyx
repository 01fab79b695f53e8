"""Finds the stretches along which the score of a comparison clearly gains.

tests/reference/pairs.py has a plain version.
"""

import numpy as np

cdef float SWITCH_COST = 3  # nats, for either end of a related stretch

cdef enum:
    # The bits of the traceback: the residue before is related, if this one is not, and if it is.
    RELATED_BEFORE_UNRELATED = 1
    RELATED_BEFORE_RELATED = 2


def related(const float[::1] gains not None, float threshold):
    """Per residue, whether it is in the stretches that gain the most beyond `threshold`. Both are in nats."""
    cdef uint8_t[::1] marks = np.zeros(gains.shape[0], np.uint8)
    if gains.shape[0]:
        mark_related(&gains[0], gains.shape[0], threshold, &marks[0])
    return marks.base.astype(bool)


cdef void mark_related(const float *gains, Py_ssize_t count, float threshold, uint8_t *marks) noexcept nogil:
    """Set `marks` to 1 for the related residues and to 0 for the others, by Viterbi with those two states."""
    cdef Py_ssize_t i
    cdef float lead = -SWITCH_COST  # of the best path that ends as related, over the best that does not
    cdef uint8_t traceback
    cdef bint is_related
    for i in range(count):  # `marks` holds the traceback at first
        traceback = RELATED_BEFORE_UNRELATED if lead > SWITCH_COST else 0
        traceback |= RELATED_BEFORE_RELATED if lead > -SWITCH_COST else 0
        marks[i] = traceback
        lead = min(max(lead, -SWITCH_COST), SWITCH_COST) + gains[i] - threshold
    is_related = lead > SWITCH_COST
    for i in range(count - 1, -1, -1):
        traceback = marks[i]
        marks[i] = is_related
        is_related = (traceback & (RELATED_BEFORE_RELATED if is_related else RELATED_BEFORE_UNRELATED)) != 0
