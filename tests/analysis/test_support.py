"""Every summary counts the same changes as findings, and says nothing of a fit that assessed none."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from rich.console import Console
from scipy.io import loadmat

from bpmm_core import export
from bpmm_core.analysis.composition import composition
from bpmm_core.analysis.support import describe_change, describe_resolution, describe_shared
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.diagnostics.dynamics import Dynamics, may_be_response
from bpmm_core.layout.scene import Scene, View
from bpmm_core.notes import Note
from bpmm_core.records import ChangePoint
from bpmm_core.summary import describe_result

from ..storage.study import ragged_cohort
from .planted import assessed, planted_result

SURE, WEAK, EVOKED = ("coupling", 0.8), ("coupling", 0.79), ("activation", 1.0)
SENTENCE = (
    "2 of the 4 shared changes are explained by the response to the task, 1 is a supported change of "
    "coupling and 1 is unsupported."
)


@pytest.fixture(scope="module")
def plain():
    simulation = simulate(3, 120, 4, n_groups=1, n_changes=4)
    events = pd.DataFrame({"onset": [20], "duration": 30, "trial_type": "a"})
    result = planted_result(simulation, simulation.cohort.replace(tr=0.72, events=events))
    reasons = dict.fromkeys(["n_components", "smoothness", "n_subgroups", "prewhiten"], "Planted.")
    return replace(result, choices=replace(result.choices, reasons=reasons))


@pytest.fixture(scope="module")
def mixed(plain):
    return assessed(plain, EVOKED, SURE, WEAK, ("activation", 0.2))


def table(result, key):
    return next(item for item in export.tables(result) if item.key == key).build()


def summaries(result):
    console = Console(file=io.StringIO(), width=400)
    console.print(describe_result(result))
    return console.file.getvalue(), result._repr_html_(), table(result, "subgroup-changes").attrs["sentence"]


@pytest.mark.parametrize(
    ("verdicts", "sentence"),
    [
        ([SURE], "All 4 shared changes are supported changes of coupling."),
        ([EVOKED], "All 4 shared changes are explained by the response to the task."),
        (
            [WEAK, WEAK, SURE, WEAK],
            "3 of the 4 shared changes are unsupported and 1 is a supported change of coupling.",
        ),
    ],
)
def test_the_sentence_counts_each_change_once(plain, verdicts, sentence):
    assert describe_shared(assessed(plain, *verdicts)) == sentence


def test_no_task_is_spoken_of_without_events(mixed):
    assert "task" not in describe_shared(replace(mixed, cohort=mixed.cohort.replace(events=None)))


def test_finding_nothing_is_said(mixed):
    still = replace(mixed, _subgroup_changes=((),), _subject_changes=((),) * 3)
    assert describe_shared(still) == "No shared change was found."


def test_one_person_shares_nothing(plain):
    sure = assessed(plain, SURE)
    split = replace(
        sure,
        subgroups=np.array([0, 0, 1]),
        choices=replace(sure.choices, n_subgroups=2),
        _subgroup_changes=((), sure.subgroup_changes(0)),
    )
    assert describe_shared(split) == "No shared change was found. A subgroup of one person is not counted."
    simulation = simulate(1, 120, 4, n_groups=1, n_changes=2)
    alone = assessed(planted_result(simulation, simulation.cohort), SURE)
    assert describe_shared(alone).startswith("With one person, no change is shared")


def test_the_diagnostic_claims_no_coupling_that_the_fit_denies(plain, mixed):
    passed = Dynamics(3.0, (0.0,) * 199, 0.05)
    twice, evoked = replace(passed, without_response=passed), assessed(plain, EVOKED, WEAK)
    cleaned = plain.cohort.replace(cleaning=[Note("Removed it.", "remove_shared", n_removed=2)])
    cases = [(evoked, twice), (replace(evoked, cohort=cleaned), passed)]
    cases += [(mixed, twice), (evoked, passed), (plain, twice)]
    verdicts = [found.answer(may_be_response(result, found)).verdict for result, found in cases]
    assert verdicts == ["caution"] * 2 + ["good"] * 3


def test_the_change_that_stands_in_for_the_cohort_is_a_finding(plain, mixed):
    first, second, *_ = mixed.subgroup_changes(0)
    assert Scene(mixed).changing().change_point == second
    assert Scene(mixed, View(subgroup=0)).changing().change_point == first
    assert Scene(assessed(plain, EVOKED)).changing().change_scan == first.scan


@pytest.mark.parametrize(
    ("n_regions", "resolution", "said"), [(49, 8, True), (48, 8, False), (49, None, False)]
)
def test_the_methods_name_the_axes_only_where_they_were_used(plain, n_regions, resolution, said):
    simulation = simulate(2, 40, n_regions, n_groups=1, n_changes=0)
    choices = replace(plain.choices, resolution=resolution)
    result = replace(planted_result(simulation, simulation.cohort), choices=choices)
    assert ("48 leading principal axes" in export.methods(result)) == said


def test_absent_covariates_are_not_spoken_of(plain):
    bare = replace(plain, cohort=plain.cohort.replace(covariates=None))
    assert "covariates" not in composition(bare).attrs["sentence"]


def test_a_response_that_was_removed_is_not_spoken_of_as_whole(mixed):
    cleaned = mixed.cohort.replace(cleaning=[Note("Removed it.", "remove_shared", n_removed=2)])
    assert "by what is left of the shared response" in describe_shared(replace(mixed, cohort=cleaned))


def test_the_resolution_is_in_seconds_where_they_are_known(mixed):
    assert describe_resolution(mixed) == "5.8 s"
    assert describe_resolution(replace(mixed, cohort=mixed.cohort.replace(tr=None, events=None))) == "8 scans"
    assert describe_resolution(replace(mixed, cohort=ragged_cohort())) == "6.4 to 16 s"


def test_a_subject_needs_more_support_than_a_subgroup_and_none_is_rounded_up():
    change = ChangePoint(5, 5, 5, 1.0, "coupling", 0.949)
    assert describe_change(change, shared=True) == "coupling, support 94%"
    assert describe_change(change, shared=False) == "coupling, unsupported at 94%"


def test_every_summary_says_the_same(mixed):
    for text in summaries(mixed):
        assert f"{SENTENCE} The time resolution is 5.8 s." in text
    methods = export.methods(mixed)
    assert all(
        words in methods for words in ("bootstrap resamples", "phase-randomised", "its strength", "was 5.8 s")
    )


def test_a_fit_that_assessed_nothing_shows_nothing(plain):
    for text in (*summaries(plain), export.methods(plain), table(plain, "subject-changes").to_csv()):
        assert not any(word in text.lower() for word in ("support", "activation", "resolution"))


def test_tables_list_every_change_with_its_kind_and_support(mixed):
    shared, own = table(mixed, "subgroup-changes"), table(mixed, "subject-changes")
    assert shared["Kind"].tolist() == ["activation", "coupling", "coupling", "activation"]
    assert shared["Support"].tolist() == [1, 0.8, 0.79, 0.2]
    assert shared["Supported"].tolist() == ["yes", "yes", "no", "no"]
    assert own["Supported"].tolist() == ["yes", "no"] * 6
    assert table(mixed, "subjects")["Supported change points"].tolist() == [2] * 3


def test_the_mat_file_has_them_beside_the_change_points(mixed, tmp_path):
    export.write_networks(mixed, tmp_path / "networks.mat")
    found = loadmat(tmp_path / "networks.mat")
    assert found["clusterCP_kind"][0, :5].tolist() == [2, 1, 1, 2, 0]
    np.testing.assert_array_equal(found["clusterCP_support"][0, :5], [1, 0.8, 0.79, 0.2, np.nan])
    np.testing.assert_array_equal(found["CP_support"][2, :5], [0.95, 0.9, 0.95, 0.9, np.nan])
    assert found["CP_kind"].shape == found["CP_all"].shape
    assert found["Resolution"] == 8
