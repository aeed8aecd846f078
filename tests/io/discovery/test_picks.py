import zipfile
from itertools import product
from pathlib import PurePath

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bpmm_core import InputError, load
from bpmm_core.io import AmbiguousInput, limits
from bpmm_core.io.assembly import series
from bpmm_core.io.discovery.picks import select
from bpmm_core.io.files import File


def question(*arguments, **options):
    with pytest.raises(AmbiguousInput) as raised:
        load(*arguments, **options)
    return raised.value.option, raised.value.choices


@pytest.mark.parametrize(
    ("pattern", "choices"),
    [
        ("sub-0{0}/timeseries_{1}.csv", ("aal", "ho")),
        ("10{0}/{1}.csv", ("cc200", "cc400")),
        ("s{0}_{1}.csv", ("run1", "run2")),
        ("sub-{0}/{1}/func/sub-{0}_{1}_timeseries.csv", ("ses-post", "ses-pre")),
        ("sub-{0}_{1}.csv", ("control", "drug")),
        ("s0{0}{1}.csv", ("post", "pre", "different people")),
        ("sub-{0}.{1}", ("csv", "npy")),
        ("{1}/10{0}/ts.csv", ("LR", "RL", "different people")),
        ("s{0}_{1}.csv", ("aal", "ho", "different people")),
    ],
)
def test_the_user_picks_and_gets_those_files(study, brains, tmp_path, pattern, choices):
    folder = study(*(pattern.format(n, choice) for choice in choices[:2] for n in (1, 2, 3)))
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in paths:
            archive.write(path, path.relative_to(tmp_path))
    for source in (folder, paths, tmp_path / "all.zip"):
        assert question(source) == ("pick", choices)
        np.testing.assert_array_equal(load(source, pick=choices[1]).timeseries, brains(6)[3:])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from(["{0}/{1}_{2}", "{1}/{0}/{2}", "{2}/{1}/x_{0}", "{0}_{1}_{2}", "{2}.{0}.{1}"]),
    st.sampled_from(["sub-{}", "s{}", "NYU_005{}", "{}", "Subject_0{}"]),
    st.sampled_from([("run-1", "run-2"), ("pre", "post"), ("ses1", "ses2"), ("task-a", "task-b", "")]),
    st.sampled_from([("aal", "ho"), ("seg-Gordon", "seg-4S156"), ("cc200", "cc200_gsr"), ("ts",)]),
    st.randoms(),
)
def test_any_answers_end_with_one_like_file_for_everyone(pattern, who, runs, atlases, random):
    kinds = {
        pattern.format(who.format(n), *kind).strip("/").replace("//", "/") + ".csv": kind
        for n, kind in product((11, 12, 13), product(runs, atlases))
    }
    files = [File(PurePath("/study") / name, name, 0, bytes) for name in kinds]
    picks = []
    for _ in range(5):
        try:
            chosen = select(files, picks, "study").files
            break
        except AmbiguousInput as asked:
            picks.append(random.choice([choice for choice in asked.choices if choice != "different people"]))
    assert len(chosen) == 3
    assert len({kinds[file.name] for file in chosen}) == 1


def test_those_who_lack_the_pick_are_named(study):
    folder = study("sub-1_run-1.csv", "sub-1_run-2.csv", "sub-2_run-1.csv", "sub-3_run-02.csv")
    cohort = load(folder, pick="run-2")
    assert cohort.subjects == ("sub-1", "sub-3")
    assert "Left out 1 subject with no file for run-2: sub-2." in cohort.notes


def test_a_pick_that_fits_nothing_is_refused(study):
    with pytest.raises(InputError, match="is called 'run-2'"):
        load(study("sub-1_run-1.csv", "sub-2_run-1.csv"), pick="run-2")


def test_groups_may_number_their_members_alike(study):
    folder = study("controls/1.csv", "controls/2.csv", "patients/1.csv")
    assert load(folder).subjects == ("controls_1", "controls_2", "patients_1")
    folder = study("old/2.csv")
    assert question(folder)[1][-1] == "different people"
    assert len(load(folder, pick="different people").subjects) == 4


@pytest.mark.parametrize(
    ("how", "subjects", "length", "note"),
    [
        ("crop", "abcd", 30, "Cropped 3 subjects to the first 30 scans: a (40), c (40) and d (45)."),
        ("pad", "abcd", 45, "b (30)"),
        ("exclude", "ac", 40, "Left out 2 subjects without 40 scans: b (30) and d (45)."),
    ],
)
def test_lengths_are_evened_with_covariates_and_confounds_in_step(write, brains, how, subjects, length, note):
    sizes, values = {"a": 40, "b": 30, "c": 40, "d": 45}, dict(zip("abcd", brains(4, 45), strict=True))
    for name, size in sizes.items():
        folder = write(f"study/{name}.csv", values[name][:size]).parent
        write(
            f"study/{name}_confounds.csv",
            pd.DataFrame(values[name][:size, :2], columns=["csf", "rot_x"]).to_csv(index=False),
        )
    write("study/participants.csv", "id,letter\n" + "".join(f"{name},{name}{name}\n" for name in "dcba"))
    assert question(folder) == ("lengths", ("crop", "pad", "exclude"))
    cohort = load(folder, lengths=how)
    assert cohort.subjects == tuple(subjects)
    assert any(note in said for said in cohort.notes)
    for n, name in enumerate(subjects):
        expected = np.where(np.arange(45)[:, None] < sizes[name], values[name], np.nan)[:length]
        np.testing.assert_array_equal(cohort.timeseries[n], expected)
        np.testing.assert_allclose(cohort.confounds[n]["csf"], expected[:, 0])
        assert cohort.covariates["letter"][n] == 2 * name
        assert vars(cohort.origins[n]) == {
            "file": f"{name}.csv",
            "n_scans": sizes[name],
            "covariate_id": name,
            "confounds_file": f"{name}_confounds.csv",
        }


def test_a_region_that_someone_lacks_is_left_empty(write, brains):
    first, second = (pd.DataFrame(one, columns=list("abcde")) for one in brains(2))
    paths = [
        write("1.csv", first[list("ebda")].rename(columns=str.upper).to_csv()),
        write("2.csv", second.to_csv()),
    ]
    cohort, expected = load(paths), brains(2)
    expected[0, :, 2] = np.nan
    np.testing.assert_array_equal(cohort.timeseries, expected)
    assert "1.csv lacks 1 region, left empty: c." in cohort.notes


def test_a_cohort_too_large_is_refused_before_it_is_read(study, monkeypatch):
    folder, read, reader = study("a.csv", "b.csv", "c.csv"), [], series.read_blocks
    monkeypatch.setattr(series, "read_blocks", lambda *given: read.append(given) or reader(*given))
    for limit, n_read in (("MAX_SCANS", 1), ("MAX_SUBJECTS", 0)):
        read.clear()
        monkeypatch.setattr(limits, limit, 2)
        with pytest.raises(InputError, match="limit is 2"):
            load(folder)
        assert len(read) == n_read


def test_one_of_several_whole_cohorts_is_picked(write, brains):
    for seed, name in enumerate(("before", "after")):
        folder = write(f"study/{name}.npy", brains(seed=seed)).parent
    assert question(folder) == ("pick", ("after", "before"))
    cohort = load(folder, pick="after", orientation="subjects-by-scans-by-regions")
    np.testing.assert_array_equal(cohort.timeseries, brains(seed=1))
    assert not any("Left out" in note for note in cohort.notes)


@pytest.mark.parametrize(
    "names",
    [
        ("s1/rest1.csv", "s1/rest2.csv", "s1/rest3.csv", "s2/rest1.csv"),
        ("s1_20200101.csv", "s1_20210101.csv", "s2_20200105.csv"),
    ],
)
def test_occasions_are_not_taken_for_people(study, names):
    with pytest.raises(AmbiguousInput, match=f"^{names[0]}.*{names[1]}.* one subject"):
        load(study(*names))
