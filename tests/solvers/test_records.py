"""Python and compiled code see the same fields of a record."""

import weakref

import numba
import numpy as np
import pytest

from beamhaul.solvers import records
from beamhaul.solvers.records import Record, array, number, part


class Sample(Record):
    total = number(int, 2)
    table = array(complex, "row", "column")
    factor = number(float)
    chosen = array(bool, "row")


@numba.njit(_nrt=False)
def scale_chosen(sample):
    for row in range(len(sample.table)):
        for column in range(sample.table.shape[1] * sample.chosen[row]):
            sample.table[row, column] *= sample.factor
            sample.total += 1


def test_compiled_code_reads_and_changes_the_fields_but_not_the_array_that_was_given():
    table = np.asfortranarray([[1, 2j, 3], [4, 5, 6j]])
    sample = Sample({"row": 2}, table=table, factor=0.5)
    sample.chosen[1] = True
    scale_chosen(sample)
    assert sample.table.tolist() == [[1, 2j, 3], [2, 2.5, 3j]]
    assert (sample.total, sample.factor, table[1, 0]) == (5, 0.5, 4)


class Whole(Record):
    cube = array(float, "row", "column", "layer")
    sample = part(Sample)


@numba.njit(_nrt=False)
def describe(whole):
    whole.sample.total += 1
    cube, table = whole.cube, whole.sample.table
    return (
        (cube.size, cube.itemsize, cube.ctypes.data, cube.shape, cube.strides),
        (table.size, table.itemsize, table.ctypes.data, table.shape, table.strides),
    )


def test_compiled_code_knows_all_that_numpy_does_of_an_array_also_within_a_part():
    whole = Whole({"row": 2, "column": 3, "layer": 5})
    arrays = whole.cube, whole.sample.table
    assert describe(whole) == tuple((a.size, a.itemsize, a.ctypes.data, a.shape, a.strides) for a in arrays)
    assert whole.sample.total == 3


@pytest.mark.parametrize("members", [records._ARRAY_MEMBERS[:-1], records._ARRAY_MEMBERS[::-1]])
def test_a_numba_that_describes_arrays_in_another_way_is_refused(monkeypatch, members):
    monkeypatch.setattr(records, "_ARRAY_MEMBERS", members)
    with pytest.raises(ImportError, match="cannot use Numba"):
        type("Other", (Record,), {"values": array(float, "row")})


def test_the_arrays_go_with_their_record_without_waiting_for_the_garbage_collector():
    table = weakref.ref(Sample({"row": 2, "column": 3}).table)
    assert table() is None
