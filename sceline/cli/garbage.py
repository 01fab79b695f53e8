"""Tunes Python's cyclic garbage collector in an installed command."""

import gc

# The collector runs after so many net allocations of objects.
_POSTPONED_THRESHOLD = 200_000
_DEFAULT_THRESHOLD = 700


def postpone_collecting() -> None:
    """Make collections rare: scanning the long-lived objects that imports make would be a tenth of a short run."""
    gc.set_threshold(_POSTPONED_THRESHOLD)


def resume_collecting() -> None:
    """Undo `postpone_collecting` before long work with pyhmmer, whose objects form small cycles with much memory."""
    if gc.get_threshold()[0] == _POSTPONED_THRESHOLD:
        gc.freeze()
        gc.set_threshold(_DEFAULT_THRESHOLD)
