import numpy as np
import pytest

from bpmm_core.models.changes import common_changes, describe_changes
from bpmm_core.records import ChangePoint


def members(*scans):
    return [[ChangePoint(scan, scan, scan, 1.0) for scan in own] for own in scans]


def test_each_change_takes_the_probability_nearest_to_it():
    probabilities = np.zeros(40)
    probabilities[[5, 9, 10, 11, 30]] = 0.01, 0.2, 0.59, 0.2, 0.6
    first, second = describe_changes(np.array([10, 30]), probabilities)
    assert (first.first, first.scan, first.last, first.strength) == (9, 10, 11, pytest.approx(1))
    assert second == ChangePoint(30, 30, 30, 0.6)


def test_a_subgroups_change_needs_a_majority():
    found = common_changes(members([48, 120], [50, 121], [53], [], [200]), 300)
    assert found == (ChangePoint(50, 48, 53, 0.6),)


def test_changes_a_few_scans_apart_stay_apart():
    found = common_changes(members([10, 13], [10, 13], [11, 13], [10, 14]), 74)
    assert [(change.scan, change.strength) for change in found] == [(10, 1), (13, 1)]


def test_scattered_changes_are_not_common():
    assert common_changes(members([40], [80], [120], [160]), 300) == ()


def test_a_common_change_has_its_members_kind_and_group_support():
    followed = [ChangePoint(9, 9, 9, 1.0, kind, 0.3, 0.9) for kind in ("coupling", "activation", "coupling")]
    alone = ChangePoint(30, 30, 30, 1.0, support=0.99)
    first, second = common_changes([[one, alone] for one in followed], 100)
    assert (first.kind, first.support) == ("coupling", 0.9)
    assert (second.kind, second.support) == (None, 0)
