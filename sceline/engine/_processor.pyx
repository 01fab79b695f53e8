"""The processor's settings: which vector loops run, and how it treats the tiniest numbers."""

import os

from ._simd cimport sce_flush_denormals, sce_has_avx2, sce_restore_denormals

from .._errors import ScelineError


def portable_is_forced():
    """Whether SCELINE_SIMD asks for the loops without AVX2."""
    choice = os.environ.get("SCELINE_SIMD", "")
    if choice not in ("", "auto", "portable"):
        raise ScelineError(f"SCELINE_SIMD is {choice!r}: it may be auto or portable")
    return choice == "portable"


def uses_avx2():
    """Whether a kernel is to run its AVX2 loops. Every kernel that has some asks here."""
    return not portable_is_forced() and sce_has_avx2()


cdef class WithoutDenormals:
    """A context in which this thread takes the tiniest numbers for 0, as HMMER's programs have it for their speed."""

    cdef unsigned before

    def __enter__(self):
        self.before = sce_flush_denormals()

    def __exit__(self, *error):
        sce_restore_denormals(self.before)
