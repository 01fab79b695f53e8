"""Lets Python code call HMMER with the processor set as HMMER's own programs set it."""

from ._simd cimport sce_flush_denormals, sce_restore_denormals


cdef class WithoutDenormals:
    """A context in which this thread takes the tiniest numbers for 0, as HMMER's programs have it for their speed."""

    cdef unsigned before

    def __enter__(self):
        self.before = sce_flush_denormals()

    def __exit__(self, *error):
        sce_restore_denormals(self.before)
