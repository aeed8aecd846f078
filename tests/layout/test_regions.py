import numpy as np

from bpmm_core.cohort import Cohort
from bpmm_core.layout.regions import Grid
from bpmm_core.layout.ring import Ring


def test_without_networks_regions_that_move_together_are_neighbours():
    rng = np.random.default_rng(0)
    blocks = rng.permutation(np.arange(20) % 4)
    series = rng.normal(size=(5, 100, 4))[..., blocks] + rng.normal(size=(5, 100, 20))
    series[0, :50], series[1, :, 3] = np.nan, 7
    cohort = Cohort(series)
    order = Grid(cohort).order
    assert sorted(order) == list(range(20))
    assert np.count_nonzero(np.diff(blocks[order])) == 3
    assert np.argsort(-Ring(cohort).angles).tolist() == order.tolist()
