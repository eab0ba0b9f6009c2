"""Python and compiled code see the same fields of a record."""

import numba
import numpy as np

from beamhaul.solvers.records import Record, array, number


class Sample(Record):
    count = number(int, 2)
    table = array(complex, "row", "column")
    factor = number(float)
    chosen = array(bool, "row")


@numba.njit(_nrt=False)
def scale_chosen(sample):
    for row in range(len(sample.table)):
        for column in range(sample.table.shape[1] * sample.chosen[row]):
            sample.table[row, column] *= sample.factor
            sample.count += 1


def test_compiled_code_reads_and_changes_the_fields_but_not_the_array_that_was_given():
    table = np.asfortranarray([[1, 2j, 3], [4, 5, 6j]])
    sample = Sample({"row": 2}, table=table, factor=0.5)
    sample.chosen[1] = True
    scale_chosen(sample)
    assert sample.table.tolist() == [[1, 2j, 3], [2, 2.5, 3j]]
    assert (sample.count, sample.factor, table[1, 0]) == (5, 0.5, 4)
