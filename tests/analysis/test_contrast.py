from dataclasses import replace

import numpy as np
import pytest

from bpmm_core import InputError
from bpmm_core.analysis.contrast import change_network, cohort_changes, compared_scans
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.records import ChangePoint

from .planted import planted_result

SIMULATION = simulate(6, 120, 6, n_groups=2)


@pytest.mark.parametrize(("model", "measure"), [("idpac", "correlation"), ("idpmac", "partial_correlation")])
def test_a_subjects_change_is_the_true_jump(model, measure):
    result, truth = planted_result(SIMULATION, model=model), getattr(SIMULATION, measure)(3)
    scans = SIMULATION.change_points(3)
    for scan in scans:
        np.testing.assert_allclose(
            change_network(result, 3, scan, scans), truth[scan] - truth[scan - 1], atol=1e-12
        )


def test_members_who_change_early_or_late_count_in_full():
    result = planted_result(SIMULATION)
    members, scans = result.members(1), result.subgroup_change_points(1)
    own_scans = [SIMULATION.change_points(member)[1] for member in members]
    assert len(set(own_scans)) > 1
    jumps = [
        np.diff(SIMULATION.correlation(member), axis=0)[scan - 1]
        for member, scan in zip(members, own_scans, strict=True)
    ]
    np.testing.assert_allclose(
        change_network(result, members, scans[1], scans), np.mean(jumps, 0), atol=1e-12
    )


def test_stretches_of_one_scan_are_compared_as_they_are():
    result = planted_result(SIMULATION)
    assert compared_scans(result, 1, [1, 2]) == (0, 1)
    assert compared_scans(result, 119, [118, 119]) == (118, 119)


@pytest.mark.parametrize("scan", [0, 120])
def test_a_change_needs_a_scan_on_each_side(scan):
    with pytest.raises(InputError, match="from 1 to 119"):
        change_network(planted_result(SIMULATION), 0, scan, [])


def test_a_change_that_two_subgroups_make_counts_once_for_the_cohort():
    first = ChangePoint(30, 28, 32, 1.0), ChangePoint(90, 88, 92, 1.0)
    second = ChangePoint(31, 30, 33, 0.5), ChangePoint(60, 58, 62, 0.8)
    result = replace(planted_result(SIMULATION), _subgroup_changes=(first, second))
    assert [(one.scan, one.strength) for one in cohort_changes(result)] == [(30, 0.75), (60, 0.4), (90, 0.5)]
