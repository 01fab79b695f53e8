"""Choosing between the two forms of the vector loops."""

import os
from unittest import mock

from sceline.engine._processor import uses_avx2


def forcing(portable):
    """A context in which kernels that start take the portable loops, or else the fastest."""
    return mock.patch.dict(os.environ, SCELINE_SIMD="portable" if portable else "auto")


def has_avx2():
    with forcing(portable=False):
        return uses_avx2()
