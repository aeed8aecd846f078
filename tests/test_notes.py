import copy
import json
import pickle
import re
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from bpmm_views.wording import motion_warning

import bpmm_core as bpmm
from bpmm_core import export
from bpmm_core.analysis.motion import with_motion_note
from bpmm_core.io.metadata.study_tables import was_used
from bpmm_core.notes import Kind, Note, of_kind

from .storage import restless
from .storage.study import FILES

NOTE = Note("Left out 2 subjects.", "left_out", what="subject", names=np.array(["a", "b"]), n=np.int64(2))
WHOLE = ("Left out 2 subjects.", "left_out", {"what": "subject", "names": ("a", "b"), "n": 2})


def whole(note):
    return str(note), note.kind, note.values


def through_a_table(note):
    table = pd.DataFrame({"x": [1, 2]})
    table.attrs["notes"] = [note]
    return pd.concat([table[table.x > 1], table.copy()]).attrs["notes"][0]


def through_a_cohort(note):
    cohort = bpmm.Cohort(np.zeros((2, 20, 3)), cleaning=[note])
    return copy.deepcopy(cohort.select([1]).replace(name="Other")).cleaning[0]


@pytest.mark.parametrize(
    "journey",
    [
        copy.copy,
        copy.deepcopy,
        lambda note: pickle.loads(pickle.dumps(note, 0)),
        lambda note: pickle.loads(pickle.dumps(note, pickle.HIGHEST_PROTOCOL)),
        through_a_table,
        through_a_cohort,
    ],
)
def test_a_note_keeps_its_kind_and_values(journey):
    assert whole(journey(NOTE)) == WHOLE


def test_a_note_is_its_text_to_a_program_that_knows_no_kinds():
    text = WHOLE[0]
    assert NOTE in {text} and repr(NOTE) == repr(text) and type(str(NOTE)) is str
    assert json.loads(json.dumps([NOTE, NOTE.values])) == [text, WHOLE[2] | {"names": ["a", "b"]}]
    assert pd.DataFrame({"x": [1], "note": NOTE}).to_csv(index=False).splitlines()[1] == f"1,{text}"
    assert pd.Series([NOTE]).str.startswith("Left").all()


def test_the_values_cannot_be_changed():
    NOTE.values.clear()
    assert whole(NOTE) == WHOLE


def test_the_manual_lists_every_kind():
    manual = (Path(__file__).parents[1] / "docs" / "cleaning.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\w+)` \|", manual.partition("\n## Notes\n")[2], re.MULTILINE)
    assert set(rows) == set(get_args(Kind))


def advises_removing_the_task(cohort):
    halves = cohort.replace(covariates=pd.DataFrame({"half": np.arange(8) % 2}))
    return bool(of_kind(bpmm.compare_groups(halves, "half").attrs["notes"], "task_response"))


def effects(result):
    """The motion warning, how many there are after another test, the tables found, and the advice."""
    return (
        motion_warning(result) is not None,
        len(of_kind(with_motion_note(result).notes, "head_motion")),
        [role for role in ("covariates", "regions", "events") if was_used(result.cohort.notes, role)],
        advises_removing_the_task(result.cohort),
    )


ALL_EFFECTS = (True, 1, ["covariates", "regions", "events"], False)


@pytest.fixture
def reworded(monkeypatch):
    """Every note is written backwards."""
    new = Note.__new__
    monkeypatch.setattr(Note, "__new__", lambda cls, text, *kind, **rest: new(cls, text[::-1], *kind, **rest))
    return monkeypatch


def test_rewording_every_note_changes_no_effect_now_or_after_saving(reworded, tmp_path):
    result = restless.fitted(restless.loaded(tmp_path))
    assert not any("motion" in note or "Found" in note for note in (*result.notes, *result.cohort.notes))
    assert effects(result) == ALL_EFFECTS
    result.save(tmp_path / "fit.nc")
    reworded.undo()
    assert effects(bpmm.open_result(tmp_path / "fit.nc")) == ALL_EFFECTS


def test_rewording_changes_neither_the_methods_choice_of_notes_nor_a_refusal_s(reworded):
    result = bpmm.open_result(FILES / "format-1-joint.nc")
    cohort = result.cohort.replace(events=pd.DataFrame({"onset": [0], "duration": 9, "trial_type": "task"}))
    table = bpmm.compare_conditions(cohort, "rest", "task", nuisance=["age"], lag=0)
    text = export.methods(result, export.Analyses(comparisons=(export.Comparison(table),)))
    told = {note.kind: note in text for note in table.attrs["notes"]}
    assert told == {"left_out": True, "equal_samples": True, "task_response": False}
    with pytest.raises(bpmm.InputError, match="with no age"[::-1]):
        bpmm.compare_groups(cohort, "group", nuisance=["age"])


def test_the_notes_of_the_first_release_keep_their_effects_also_when_saved_again(tmp_path):
    result = bpmm.open_result(FILES / "format-1-notes.nc")
    result.save(tmp_path / "fit.nc")
    assert effects(result) == effects(bpmm.open_result(tmp_path / "fit.nc")) == ALL_EFFECTS


def test_plain_strings_are_kept_and_shown_and_have_no_effect(tmp_path):
    result = bpmm.open_result(FILES / "format-1-notes.nc")
    texts = {name: [*map(str, getattr(result.cohort, name))] for name in ("notes", "cleaning")}
    cohort = result.cohort.replace(**texts, confounds=None)
    given = replace(result, cohort=cohort, notes=[*map(str, result.notes)])
    given.save(tmp_path / "fit.nc")
    for one in (given, bpmm.open_result(tmp_path / "fit.nc")):
        assert effects(one) == (False, 0, [], True)
        assert with_motion_note(one).notes == result.notes
        assert export.methods(one) == export.methods(result)


def test_a_user_s_names_trigger_nothing(tmp_path):
    names = ["coincide with head motion", "Holm, 1979", "response evoked"]
    cohort = restless.loaded(tmp_path).replace(
        covariates=pd.DataFrame(dict.fromkeys(names, [1] * 8)), regions=[*names, "V2"], confounds=None
    )
    result = bpmm.fit(bpmm.clean(cohort, regions=names), covariates=names, n_components=1, n_threads=1)
    assert names[0] in result.notes[0] and motion_warning(result) is None
    assert names[2] in result.cohort.cleaning[0] and advises_removing_the_task(result.cohort)
    text = export.methods(replace(result, cohort=result.cohort.replace(events=None)))
    assert names[1] in text and "Holm S" not in text
