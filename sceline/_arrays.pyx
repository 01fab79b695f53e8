"""Arrays that can be made and passed between kernels without NumPy, whose import takes longer than most alignments.

An `Array` only holds numbers: it has a shape, rows, slices of rows and the buffer protocol. For anything else, such
as arithmetic or a comparison, `np.asarray` gives an ndarray of the same memory.
Item types are named as in the `struct` module.
"""

cimport cython
from cpython.buffer cimport PyBUF_FORMAT
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.number cimport PyIndex_Check
from libc.stdint cimport int32_t, int64_t, uint8_t, uintptr_t
from libc.stdlib cimport calloc, free, malloc, qsort
from libc.string cimport memcpy

cdef enum:
    MAX_AXES = 4
    CACHE_LINE = 64  # rows that straddle two make the engine's sweeps markedly slower
    SMALLEST_ALIGNED = 4096  # bytes

cdef int64_t MAX_ITEMS = <int64_t>1 << 56  # so that the size in bytes cannot overflow
cdef dict ITEM_SIZES = {"?": 1, "B": 1, "i": 4, "q": 8, "f": 4, "d": 8}


@cython.final
cdef class Array:
    """A C-contiguous block of numbers. The functions of this module make one."""

    cdef void *allocated
    cdef Array owner  # of the memory, if this is a view
    cdef char *start
    cdef char[2] item_type
    cdef Py_ssize_t[MAX_AXES] lengths, strides
    cdef Py_ssize_t size, itemsize
    cdef readonly Py_ssize_t ndim

    def __dealloc__(self):
        free(self.allocated)

    def __getbuffer__(self, Py_buffer *view, int flags):
        view.buf, view.obj, view.len, view.readonly = self.start, self, self.size * self.itemsize, 0
        view.format = &self.item_type[0] if flags & PyBUF_FORMAT else NULL
        view.ndim, view.shape, view.strides, view.itemsize = self.ndim, self.lengths, self.strides, self.itemsize
        view.suboffsets, view.internal = NULL, NULL

    def __reduce__(self):
        return from_bytes, (self.tobytes(), self.shape, chr(self.item_type[0]))

    @property
    def shape(self):
        return tuple([self.lengths[axis] for axis in range(self.ndim)])

    def tobytes(self):
        return PyBytes_FromStringAndSize(self.start, self.size * self.itemsize)

    def tolist(self):
        return memoryview(self).tolist()

    def __len__(self):
        return self.lengths[0]

    def __iter__(self):
        if self.ndim == 1:
            return iter(self.tolist())
        return iter([self[row] for row in range(self.lengths[0])])

    def __getitem__(self, index):
        """One number or one row, or a run of them. A row or a run shares this array's memory."""
        cdef Py_ssize_t first, stop
        if isinstance(index, slice):
            if index.step is not None:
                raise TypeError("an Array has no slices with a step: convert it with np.asarray")
            first, stop, _ = index.indices(self.lengths[0])
            return self.view_from(first, (max(stop - first, 0),) + self.shape[1:])
        if not PyIndex_Check(index):
            raise TypeError("an Array takes one whole number or one slice as its index: convert it with np.asarray")
        if self.ndim == 1:
            return memoryview(self)[index]
        row = range(self.lengths[0])[index]  # which checks the bounds, and counts a negative index from the end
        return self.view_from(row, self.shape[1:])

    cdef Array view_from(self, Py_ssize_t row, tuple shape):
        cdef Array view = shaped(shape, chr(self.item_type[0]))
        view.owner = self if self.owner is None else self.owner
        view.start = self.start + row * self.strides[0]
        return view

    def __array__(self, dtype=None, copy=None):
        import numpy

        view = numpy.asarray(memoryview(self), dtype)
        return view.copy() if copy else view

    def __repr__(self):
        return f"<Array {self.shape} of {chr(self.item_type[0])}>"

    # Python's defaults for these two would give an answer, but not the one that an ndarray gives.

    def __richcmp__(self, other, int comparison):
        raise TypeError("an Array cannot be compared: convert it with np.asarray or tolist")

    def __bool__(self):
        raise TypeError("an Array is neither true nor false: test its length")


cdef Array shaped(shape, str item_type):
    """An Array that has no memory yet."""
    cdef Array array = Array.__new__(Array)
    cdef tuple lengths = shape if isinstance(shape, tuple) else (shape,)
    if not 1 <= len(lengths) <= MAX_AXES or min(lengths) < 0:
        raise ValueError(f"an array cannot have the shape {lengths}")
    array.item_type[0], array.ndim, array.itemsize = ord(item_type), len(lengths), ITEM_SIZES[item_type]
    size = 1  # a Python integer, which cannot overflow unseen
    for axis in range(array.ndim - 1, -1, -1):
        array.lengths[axis], array.strides[axis] = lengths[axis], size * array.itemsize
        size *= lengths[axis]
    if size >= MAX_ITEMS:
        raise MemoryError
    array.size = size
    return array


cdef Array allocated(shape, str item_type, bint cleared):
    cdef Array array = shaped(shape, item_type)
    cdef size_t size = array.size * array.itemsize
    cdef bint is_aligned = size >= SMALLEST_ALIGNED
    cdef size_t room = size + CACHE_LINE if is_aligned else max(size, <size_t>1)  # malloc may refuse 0 bytes
    array.allocated = calloc(room, 1) if cleared else malloc(room)
    if array.allocated == NULL:
        raise MemoryError
    array.start = <char *>array.allocated
    if is_aligned:
        array.start += -<uintptr_t>array.allocated % CACHE_LINE
    return array


def empty(shape, str item_type):
    """An array whose items are still to be set."""
    return allocated(shape, item_type, False)


def zeros(shape, str item_type):
    """An array of zeros."""
    return allocated(shape, item_type, True)


def full(shape, value, str item_type):
    """An array with the same value throughout."""
    cdef Array array = allocated(shape, item_type, False)
    cdef Py_ssize_t filled = array.itemsize, size = array.size * array.itemsize
    if size:
        put(array, 0, value)
    while filled < size:
        memcpy(array.start + filled, array.start, min(filled, size - filled))
        filled *= 2
    return array


def array_of(values, str item_type, shape=None):
    """An array of these numbers: flat, unless a shape is given."""
    cdef list items = list(values)
    cdef Array array = allocated(len(items) if shape is None else shape, item_type, False)
    if array.size != len(items):
        raise ValueError("the values do not fill the shape")
    for place in range(array.size):
        put(array, place, items[place])
    return array


cdef int put(Array array, Py_ssize_t place, value) except -1:
    cdef char item_type = array.item_type[0]
    if item_type == c"d":
        (<double *>array.start)[place] = value
    elif item_type == c"f":
        (<float *>array.start)[place] = value
    elif item_type == c"q":
        (<int64_t *>array.start)[place] = value
    elif item_type == c"i":
        (<int32_t *>array.start)[place] = value
    else:
        (<uint8_t *>array.start)[place] = bool(value) if item_type == c"?" else value
    return 0


def from_bytes(const uint8_t[::1] data not None, shape, str item_type):
    """A copy of these bytes, as an array of this shape."""
    cdef Array array = shaped(shape, item_type)
    if array.size * array.itemsize != data.shape[0]:
        raise ValueError("the bytes do not fill the shape")
    array = allocated(shape, item_type, False)
    if array.size:
        memcpy(array.start, &data[0], data.shape[0])
    return array


def grown(array, Py_ssize_t size):
    """A longer flat array that starts with the items of this one."""
    cdef Array old = array, new = allocated(size, chr(old.item_type[0]), False)
    memcpy(new.start, old.start, min(old.size, size) * old.itemsize)
    return new


def is_within(scores, double limit):
    """Whether every item lies from -limit to limit. NaN does not."""
    if 0 in scores.shape:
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
    if a == b:
        return 0
    return -1 if a < b else 1
