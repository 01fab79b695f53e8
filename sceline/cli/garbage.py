"""When Python collects cycles in an installed command."""

import gc

_POSTPONED, _USUAL = 200_000, 700


def postpone_collecting() -> None:
    """Imports make many objects that live to the end, and collecting among them is a tenth of a short run."""
    gc.set_threshold(_POSTPONED)


def resume_collecting() -> None:
    """For long work with pyhmmer's objects: they form cycles of few objects that hold much memory."""
    if gc.get_threshold()[0] == _POSTPONED:
        gc.freeze()
        gc.set_threshold(_USUAL)
