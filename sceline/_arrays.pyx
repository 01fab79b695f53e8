"""Arrays that can be made and passed between kernels without NumPy, whose import takes longer than most alignments.

An `Array` has a shape, rows and slices of its own. For anything else, such as arithmetic, it hands its memory to NumPy
and so behaves as an ndarray. tests/test_start_up.py sees to it that the usual `align` never asks for that.
Item types are named as in the `struct` module.
"""

cimport cython
from cpython.buffer cimport PyBUF_FORMAT
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int32_t, int64_t, uint8_t, uintptr_t
from libc.stdlib cimport calloc, free, malloc, qsort
from libc.string cimport memcpy

cdef enum:
    MOST_AXES = 4
    CACHE_LINE = 64  # rows that straddle two make the engine's sweeps markedly slower

cdef dict ITEM_SIZES = {"?": 1, "B": 1, "i": 4, "q": 8, "f": 4, "d": 8}


@cython.final
cdef class Array:
    """A C-contiguous block of numbers. The functions of this module make one."""

    cdef void *allocated
    cdef Array owner  # of the memory, if this is a view
    cdef char *start
    cdef char[2] kind
    cdef Py_ssize_t[MOST_AXES] lengths, strides
    cdef readonly Py_ssize_t ndim, size, itemsize

    def __dealloc__(self):
        free(self.allocated)

    def __getbuffer__(self, Py_buffer *view, int flags):
        view.buf, view.obj, view.len, view.readonly = self.start, self, self.size * self.itemsize, 0
        view.format = &self.kind[0] if flags & PyBUF_FORMAT else NULL
        view.ndim, view.shape, view.strides, view.itemsize = self.ndim, self.lengths, self.strides, self.itemsize
        view.suboffsets, view.internal = NULL, NULL

    def __reduce__(self):
        return from_bytes, (self.tobytes(), self.shape, chr(self.kind[0]))

    @property
    def shape(self):
        return tuple([self.lengths[axis] for axis in range(self.ndim)])

    @property
    def nbytes(self):
        return self.size * self.itemsize

    def tobytes(self):
        return PyBytes_FromStringAndSize(self.start, self.size * self.itemsize)

    def tolist(self):
        return memoryview(self).tolist()

    def __len__(self):
        return self.lengths[0]

    def __iter__(self):
        return iter(self.tolist() if self.ndim == 1 else [self[row] for row in range(self.lengths[0])])

    def __getitem__(self, index):
        cdef Py_ssize_t first, last
        if type(index) is int:
            if self.ndim == 1:
                return memoryview(self)[index]
            return self.view_from(range(self.lengths[0])[index], self.shape[1:])
        if type(index) is slice and index.step is None:
            first, last, _ = index.indices(self.lengths[0])
            return self.view_from(first, (max(last - first, 0),) + self.shape[1:])
        return in_numpy(self)[index]

    cdef Array view_from(self, Py_ssize_t row, tuple shape):
        cdef Array view = shaped(shape, chr(self.kind[0]))
        view.owner, view.start = self if self.owner is None else self.owner, self.start + row * self.strides[0]
        return view

    # All the rest is NumPy's.

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(in_numpy(self), name)

    def __repr__(self):
        return repr(in_numpy(self))

    def __setitem__(self, index, values):
        in_numpy(self)[index] = values

    def __bool__(self):
        return bool(in_numpy(self))

    def __richcmp__(self, other, int comparison):
        return getattr(in_numpy(self), ("__lt__", "__le__", "__eq__", "__ne__", "__gt__", "__ge__")[comparison])(other)

    def __neg__(self):
        return -in_numpy(self)

    def __invert__(self):
        return ~in_numpy(self)

    def __add__(self, other):
        return in_numpy(self) + other

    def __radd__(self, other):
        return other + in_numpy(self)

    def __sub__(self, other):
        return in_numpy(self) - other

    def __rsub__(self, other):
        return other - in_numpy(self)

    def __mul__(self, other):
        return in_numpy(self) * other

    def __rmul__(self, other):
        return other * in_numpy(self)

    def __truediv__(self, other):
        return in_numpy(self) / other

    def __matmul__(self, other):
        return in_numpy(self) @ other


cdef object in_numpy(Array array):
    import numpy

    return numpy.asarray(array)


cdef Array shaped(shape, str kind):
    """An Array that has no memory yet."""
    cdef Array array = Array.__new__(Array)
    cdef tuple lengths = shape if isinstance(shape, tuple) else (shape,)
    if not 1 <= len(lengths) <= MOST_AXES or min(lengths) < 0:
        raise ValueError(f"an array cannot have the shape {lengths}")
    array.kind[0], array.ndim, array.itemsize = ord(kind), len(lengths), ITEM_SIZES[kind]
    size = 1  # a Python integer, which cannot overflow unseen
    for axis in range(array.ndim - 1, -1, -1):
        array.lengths[axis], array.strides[axis] = lengths[axis], size * array.itemsize
        size *= lengths[axis]
    if size >= 1 << 56:
        raise MemoryError
    array.size = size
    return array


cdef Array allocated(shape, str kind, bint cleared):
    cdef Array array = shaped(shape, kind)
    cdef size_t size = array.size * array.itemsize
    cdef size_t slack = CACHE_LINE if size >= 4096 else size == 0
    array.allocated = calloc(size + slack, 1) if cleared else malloc(size + slack)
    if array.allocated == NULL:
        raise MemoryError
    array.start = <char *>array.allocated + (-<uintptr_t>array.allocated % CACHE_LINE if slack == CACHE_LINE else 0)
    return array


def empty(shape, str kind):
    """An array whose items are still to be set."""
    return allocated(shape, kind, False)


def zeros(shape, str kind):
    """An array of zeros."""
    return allocated(shape, kind, True)


def full(shape, value, str kind):
    """An array with the same value throughout."""
    cdef Array array = allocated(shape, kind, False)
    cdef Py_ssize_t filled = array.itemsize, size = array.size * array.itemsize
    if size:
        put(array, 0, value)
    while filled < size:
        memcpy(array.start + filled, array.start, min(filled, size - filled))
        filled *= 2
    return array


def array_of(values, str kind, shape=None):
    """An array of these numbers: flat, unless a shape is given."""
    cdef list items = list(values)
    cdef Array array = allocated(len(items) if shape is None else shape, kind, False)
    if array.size != len(items):
        raise ValueError("the values do not fill the shape")
    for place in range(array.size):
        put(array, place, items[place])
    return array


cdef int put(Array array, Py_ssize_t place, value) except -1:
    cdef char kind = array.kind[0]
    if kind == c"d":
        (<double *>array.start)[place] = value
    elif kind == c"f":
        (<float *>array.start)[place] = value
    elif kind == c"q":
        (<int64_t *>array.start)[place] = value
    elif kind == c"i":
        (<int32_t *>array.start)[place] = value
    else:
        (<uint8_t *>array.start)[place] = bool(value) if kind == c"?" else value
    return 0


def from_bytes(const uint8_t[::1] data not None, shape, str kind):
    """A copy of these bytes, as an array of this shape."""
    cdef Array array = shaped(shape, kind)
    if array.size * array.itemsize != data.shape[0]:
        raise ValueError("the bytes do not fill the shape")
    array = allocated(shape, kind, False)
    if array.size:
        memcpy(array.start, &data[0], data.shape[0])
    return array


def grown(array, Py_ssize_t size):
    """A longer flat array that starts with the items of this one."""
    cdef Array old = array, new = allocated(size, chr(old.kind[0]), False)
    memcpy(new.start, old.start, min(old.size, size) * old.itemsize)
    return new


def is_within(scores, double limit):
    """Whether every item lies from -limit to limit. NaN does not."""
    if not scores.size:
        return True
    whole = memoryview(scores)
    if whole.format != "f" or not whole.c_contiguous:  # as only an ndarray can be
        return bool(abs(scores).max() <= limit)
    cdef const float[::1] flat = whole.cast("B").cast("f")
    cdef Py_ssize_t k
    cdef float most = limit
    cdef int within = 1
    with nogil:
        for k in range(flat.shape[0]):
            within &= (flat[k] >= -most) & (flat[k] <= most)
    return bool(within)


def has_repeats(int64_t[::1] keys not None):
    """Whether two keys are equal. It sorts them."""
    cdef Py_ssize_t k
    cdef bint found = False
    if keys.shape[0]:
        with nogil:
            qsort(&keys[0], keys.shape[0], sizeof(int64_t), ascending)
            for k in range(1, keys.shape[0]):
                found |= keys[k] == keys[k - 1]
    return found


cdef int ascending(const void *left, const void *right) noexcept nogil:
    cdef int64_t a = (<const int64_t *>left)[0], b = (<const int64_t *>right)[0]
    return (a > b) - (a < b)


# _arrays.pyi tells a type checker what these hold.
Bytes = Flags = Ints = Offsets = Floats = Doubles = Array
