import numpy as np
import pytest

from bpmm_core import Cohort, InputError
from bpmm_core.analysis.systems import by_network
from bpmm_core.matrices import to_edges

NETWORKS = ["Visual", "Default", "Visual", "Lone", "Default", "Visual"]


def test_each_cell_is_the_mean_of_its_block_without_the_diagonal():
    matrix = np.corrcoef(np.random.default_rng(0).normal(size=(6, 20)))
    found = by_network(matrix, NETWORKS)
    assert list(found.index) == list(found.columns) == ["Visual", "Default", "Lone"]
    assert found.loc["Visual", "Visual"] == pytest.approx(matrix[[0, 0, 2], [2, 5, 5]].mean())
    assert found.loc["Default", "Visual"] == pytest.approx(matrix[np.ix_([1, 4], [0, 2, 5])].mean())
    assert found.loc["Default", "Lone"] == pytest.approx(matrix[3, [1, 4]].mean())
    assert np.isnan(found.loc["Lone", "Lone"])
    assert found.equals(found.T)
    assert found.equals(by_network(to_edges(matrix), NETWORKS))


def test_regions_without_networks_and_values_of_another_size_are_refused():
    cohort = Cohort(np.random.default_rng(0).normal(size=(3, 30, 6)))
    with pytest.raises(InputError, match="no networks"):
        by_network(np.eye(6), cohort)
    with pytest.raises(InputError, match="6 × 6 matrix, or its 15 edges"):
        by_network(np.eye(5), cohort.replace(networks=NETWORKS))
