import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy.io import savemat

from bpmm_core import InputError, load
from bpmm_core.io import AmbiguousInput
from bpmm_core.io.files import single_file
from bpmm_core.io.formats.block import ReadOptions
from bpmm_core.io.formats.readers import read_blocks


@pytest.fixture
def mat(tmp_path):
    def save(name="data.mat", **variables):
        savemat(tmp_path / name, variables)
        return tmp_path / name

    return save


def test_the_original_layout_needs_no_evidence_and_brings_its_covariates(mat, brains):
    series, table = brains(12, 30, 12, smoothness=0), np.arange(24).reshape(12, 2)
    cohort = load(mat(Y=series.transpose(1, 2, 0), X=table, changes=np.ones((12, 4))))
    np.testing.assert_array_equal(cohort.timeseries, series)
    assert cohort.covariates.to_dict("list") == {"X1": list(table[:, 0]), "X2": list(table[:, 1])}


def test_the_series_is_found_in_a_workspace(mat, brains):
    series = brains(1)[0]
    path = mat(last=series[:, 0], n=40, folder="C:/data", fc=np.corrcoef(series.T), signals=series.T)
    cohort = load(path)
    np.testing.assert_array_equal(cohort.timeseries[0], series)
    assert "variable signals" in cohort.notes[0]


@pytest.mark.parametrize("variable", [None, "misspelt"])
def test_two_possible_series_get_a_question(mat, brains, variable):
    raw, clean = brains(2)
    path = mat(raw=raw, clean=clean)
    with pytest.raises(AmbiguousInput) as caught:
        load(path, variable=variable)
    question = pickle.loads(pickle.dumps(caught.value))
    assert (question.option, question.choices) == ("variable", ("raw", "clean"))
    np.testing.assert_array_equal(load(path, variable="clean").timeseries[0], clean)


def test_one_file_from_another_pipeline_is_refused(mat, brains):
    a, b, c = brains(3)
    with pytest.raises(InputError, match="different variables: clean and raw"):
        load([mat("a.mat", clean=a), mat("b.mat", clean=b), mat("c.mat", raw=c)])


def test_pickles_are_not_loaded(write):
    with pytest.raises(InputError, match="pickled"):
        load(write("cohort.npy", np.array([[1, 2], [3]], dtype=object)))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.ones(30), "size 30"),
        (np.ones((2, 3, 4, 5)), "size 2 × 3 × 4 × 5"),
        (np.ones((0, 3, 4)), "size 0 × 3 × 4"),
        (np.ones((30, 4), complex), "complex128"),
        (np.tile(np.eye(12), (5, 1, 1)), "connectivity"),
    ],
)
def test_other_arrays_are_refused(write, values, message):
    with pytest.raises(InputError, match=f"^one.npy.*{message}"):
        load(write("one.npy", values))


def test_text_under_the_name_of_a_mat_says_how_to_save(write):
    with pytest.raises(InputError, match="not in MATLAB's binary format.*-v7"):
        load(write("a.mat", "1.5 2.5\n" * 40))


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    arrays.arrays(
        arrays.floating_dtypes() | arrays.integer_dtypes(),
        arrays.array_shapes(min_dims=2, max_dims=3, min_side=2),
    ),
    st.sampled_from("CF"),
)
def test_numpy_arrays_come_back_as_saved(tmp_path_factory, values, order):
    folder = tmp_path_factory.mktemp("arrays")
    np.save(folder / "a.npy", values.copy(order))
    np.savez_compressed(folder / "a.npz", values.copy(order))
    for path in folder.iterdir():
        (block,) = read_blocks(single_file(path, "series"), ReadOptions())
        np.testing.assert_array_equal(block.values, values)


def test_an_npz_may_hold_a_matrix_per_subject(tmp_path, brains):
    series, names, path = brains(3), ["PCC", "mPFC", "Insula", "Thalamus", "Amygdala"], tmp_path / "a.npz"
    np.savez(path, **{f"sub-{n}": one for n, one in enumerate(series)}, regions=names, tr=2)
    cohort = load(path)
    np.testing.assert_array_equal(cohort.timeseries, series)
    assert (list(cohort.subjects), list(cohort.regions), cohort.tr) == (["sub-0", "sub-1", "sub-2"], names, 2)
    np.savez(path, *series)
    np.testing.assert_array_equal(load(path).timeseries, series)
    np.savez(path, ann=series[0], bob=series[1], cy=series[2])
    with pytest.raises(AmbiguousInput, match="'cy' or 'every matrix'"):
        load(path)
    assert list(load(path, variable="every matrix").subjects) == ["ann", "bob", "cy"]


def test_a_pickle_in_an_npz_is_not_loaded(tmp_path):
    np.savez(tmp_path / "a.npz", series=np.array([[1, 2], [3]], dtype=object))
    with pytest.raises(InputError, match="series .pickled"):
        load(tmp_path / "a.npz")


@pytest.mark.parametrize(("name", "save"), [("a.npy", np.save), ("a.npz", np.savez_compressed)])
def test_damage_gives_a_plain_message_or_none(tmp_path, brains, name, save):
    series, path, rng = brains(1, 10, 2)[0], tmp_path / name, np.random.default_rng(0)
    save(path, series)
    content = path.read_bytes()
    for place in range(len(content)):
        path.write_bytes(content[:place] + rng.bytes(1) + content[place + 1 :])
        with suppress(InputError):
            (block,) = read_blocks(single_file(path, "series"), ReadOptions())
            # Only the zip has a checksum.
            assert np.array_equal(block.values, series) if name == "a.npz" else block.values.size == 20


@pytest.mark.parametrize("share", [0.01, 0.07, 0.5, 0.99])
def test_cut_files_are_refused(mat, write, brains, share):
    for path in (mat(series=brains(1)[0]), write("data.npy", brains(1)[0])):
        content = path.read_bytes()
        path.write_bytes(content[: int(share * len(content))])
        with pytest.raises(InputError, match=f"^{path.name}"):
            load(path)
