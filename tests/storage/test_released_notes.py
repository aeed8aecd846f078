"""The sentences here were written by the first release, from `restless`."""

import json
from dataclasses import replace

import pytest

import bpmm_core as bpmm
from bpmm_core.notes import Note, of_kind
from bpmm_core.storage.released_notes import recognised

from . import restless
from .study import FILES, assert_same

STEPS = json.loads((FILES / "format-1-cleaning.json").read_text("utf-8"))


def assert_alike(old, new):
    assert [note.kind for note in old] == [note.kind for note in new]
    for one, other in zip(old, new, strict=True):
        assert one.values.items() <= other.values.items()


def test_each_released_cleaning_step_gets_the_kind_and_values_that_it_has_today(tmp_path):
    old = recognised(STEPS, "cleaning")
    assert list(old) == STEPS and len({step.kind for step in old}) == 9
    assert_alike(old, restless.cleaning_steps(restless.loaded(tmp_path)))
    assert [step.values["threshold"] for step in of_kind(old, "fd_threshold")] == [5, 0.5, 2e6]
    assert [step.values["n_scans"] for step in of_kind(old, "drop_first")] == [1, 4, 90]


def test_a_released_file_s_tables_and_warning(tmp_path):
    result = bpmm.open_result(FILES / "format-1-notes.nc")
    found = of_kind(result.cohort.notes, "found_table")
    assert_alike(found, of_kind(restless.loaded(tmp_path).notes, "found_table"))
    assert found[1].values == {"file": "regions.csv", "role": "regions"}
    assert [(note.kind, note.values) for note in result.notes] == [
        ("head_motion", {"n_near": 6, "n_changes": 6})
    ]


@pytest.mark.parametrize(
    ("place", "text", "kind"),
    [
        ("cleaning", f"Kept 2 of 4 regions: V1 and {STEPS[9]}", "regions"),
        ("cleaning", "Regressed out the confound response evoked.", "confounds"),
        ("result", "The covariate coincide with head motion does not differ between subjects.", "text"),
        ("cohort", "Found a.csv beside the series, but did not use it for the regions. It is empty.", "text"),
        ("cohort", "a.mat: Found b beside the series, and used it for the events.", "text"),
    ],
)
def test_a_name_inside_another_sentence_is_not_taken_for_a_note(place, text, kind):
    assert recognised([text], place)[0].kind == kind


def test_any_kind_and_values_are_saved(saved):
    result = bpmm.open_result(saved)
    note = Note("Later.", "from_a_later_release", text="é", kind=None, sizes=[[1, 2.0], True], p=float("inf"))
    result = replace(result, notes=[note])
    result.save(saved)
    assert_same(bpmm.open_result(saved).notes, (note,))
