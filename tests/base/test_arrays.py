"""`Array` holds numbers as an ndarray does, and refuses all that it does not do alike."""

import operator
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sceline._arrays import Array, array_of, empty, from_bytes, full, grown, has_repeats, is_within, zeros

ITEM_TYPES = ["?", "B", "i", "q", "f", "d"]


@pytest.fixture(params=ITEM_TYPES)
def twins(request):
    """The same 4 by 3 numbers as an Array and as an ndarray."""
    theirs = np.arange(12).astype(request.param).reshape(4, 3)
    return array_of(theirs.ravel().tolist(), request.param, (4, 3)), theirs


@pytest.mark.parametrize("index", [0, -1, np.int64(2), slice(1, 3), slice(-2, None), slice(3, 1), slice(2, 99)])
def test_rows_and_slices_are_those_of_an_ndarray(twins, index):
    ours, theirs = twins
    assert isinstance(ours[index], Array) and ours[index].shape == theirs[index].shape
    assert_array_equal(np.asarray(ours[index]), theirs[index], strict=True)
    assert (ours[index].tolist(), ours[index].tobytes()) == (theirs[index].tolist(), theirs[index].tobytes())


def test_items_are_plain_numbers(twins):
    ours, theirs = twins
    assert (len(ours), ours.ndim, ours[1][-1]) == (4, 2, theirs[1, -1])
    assert [list(row) for row in ours] == theirs.tolist()
    assert type(ours[1][2]) is type(theirs[1, 2].item())
    for wrong in lambda: ours[4], lambda: ours[-5], lambda: ours[0][3]:
        with pytest.raises(IndexError):
            wrong()


def test_a_slice_can_be_pickled(twins):
    ours, theirs = twins
    assert_array_equal(np.asarray(pickle.loads(pickle.dumps(ours[1:]))), theirs[1:], strict=True)


@pytest.mark.parametrize(
    "operation",
    [
        lambda array: array + 1,
        lambda array: 1 / array,
        lambda array: operator.iadd(array, 1),
        lambda array: array * array,
        lambda array: array == 1,
        lambda array: array != array,
        lambda array: array < 1,
        lambda array: array[::2],
        lambda array: array[0, 0],
        lambda array: array[[0]],
        lambda array: operator.setitem(array, 0, 1),
        operator.neg,
        abs,
        bool,
        hash,
    ],
)
def test_what_an_ndarray_would_compute_is_refused(operation):
    with pytest.raises(TypeError):
        operation(full((2, 2), 1, "f"))


def test_it_has_only_the_members_that_its_stub_lists():
    assert [name for name in dir(Array) if not name.startswith("_")] == ["ndim", "shape", "tobytes", "tolist"]
    assert not hasattr(zeros(1, "f"), "sum")


def test_numpy_and_views_share_its_memory_and_keep_it_alive():
    whole = zeros((2, 3), "i")
    row = whole[1][1:]
    np.asarray(row)[:] = 7
    np.array(row)[:] = 8  # a copy
    assert whole.tolist() == [[0, 0, 0], [0, 7, 7]]
    del whole
    assert row.tolist() == [7, 7] and row.__array__().tolist() == [7, 7]


@pytest.mark.parametrize("item_type", ITEM_TYPES)
def test_the_ways_to_make_one(item_type):
    assert full((3, 5), 1, item_type).tolist() == [[1] * 5] * 3
    assert not any(zeros(9000, item_type)) and empty((0, 2), item_type).tolist() == []
    assert grown(array_of([1, 0], item_type), 5)[:2].tolist() == [1, 0]


def test_a_large_one_starts_a_cache_line():
    assert all(np.asarray(empty(size, "B")).ctypes.data % 64 == 0 for size in range(5000, 5020))


@pytest.mark.parametrize("shape", [3, (-1, -2), (2**40, 2**40), ()])
def test_bytes_must_fill_the_shape(shape):
    with pytest.raises((ValueError, MemoryError, OverflowError)):
        from_bytes(bytes(8), shape, "i")


def test_bounds_and_repeats():
    assert [is_within(array_of([0, last], "f"), 2) for last in (-2, 2.1, np.nan)] == [True, False, False]
    assert [has_repeats(array_of([2**62, last, 5], "q")) for last in (-(2**62), 5)] == [False, True]
