import numpy as np
import pytest

from bpmm_core.layout.text import abbreviate
from bpmm_core.layout.time import Lane, lane_names


@pytest.mark.parametrize("unit", [1, 3, 6, 12, 30])
def test_the_timelines_names_never_overlap(unit):
    lanes = [Lane(f"row {row}", row // 3, row if row % 3 else None, (), row, row + 1) for row in range(18)]
    names = lane_names(lanes, unit)
    assert np.diff(list(names)).min() * unit >= 12
    assert len(names) == {1: 2, 3: 3, 6: 6}.get(unit, 18)


def test_a_networks_name_keeps_its_start():
    assert [abbreviate("Cerebellar", limit) for limit in (6, 10)] == ["Cereb.", "Cerebellar"]
