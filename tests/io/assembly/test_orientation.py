from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from bpmm_core import InputError, load
from bpmm_core.io import AmbiguousInput
from bpmm_core.io.assembly.orientation import orient
from bpmm_core.io.formats.block import Block


@pytest.mark.parametrize("shape", [(120, 30), (77, 116), (123, 116), (60, 60)])
@pytest.mark.parametrize("transposed", [False, True])
def test_time_is_found_whichever_axis_is_longer(write, brains, shape, transposed):
    series = brains(4, *shape) + np.linspace(8000, 12000, shape[1])
    cohort = load([write(f"s{n}.npy", one.T if transposed else one) for n, one in enumerate(series)])
    np.testing.assert_array_equal(cohort.timeseries, series)
    assert "gradually" in cohort.notes[1]


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_stack_is_read_in_any_order_of_axes(write, brains, order):
    series = brains(14, 90, 14)
    np.testing.assert_array_equal(load(write("all.npy", series.transpose(order))).timeseries, series)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    shape=st.tuples(st.integers(2, 14), st.integers(20, 150), st.integers(4, 120)),
    smoothness=st.sampled_from([0, 0.2, 0.5, 0.9]),
    network_size=st.integers(2, 20),
    order=st.permutations(range(3)),
)
def test_auto_is_right_or_asks(tmp_path_factory, shape, smoothness, network_size, order):
    rng = np.random.default_rng(shape)
    networks = np.arange(shape[2]) // min(network_size, shape[2] // 2)
    series = lfilter([1], [1, -smoothness], rng.normal(size=shape)[..., networks] + rng.normal(size=shape), 1)
    np.save(path := tmp_path_factory.mktemp("stack") / "all.npy", series.transpose(order))
    try:
        cohort = load(path)
    except AmbiguousInput as question:
        truth = "-by-".join(np.take(["subjects", "scans", "regions"], order))
        assert truth in question.choices
        cohort = load(path, orientation=truth)
    np.testing.assert_array_equal(cohort.timeseries, series)


def test_a_strong_task_does_not_make_subjects_pass_for_regions(write, brains):
    series = brains(12, 150, 12) + 3 * brains(1, 150, 12, seed=1)
    with pytest.raises(AmbiguousInput):
        load(write("all.npy", series))


def test_white_noise_gets_a_question_that_the_option_or_a_region_list_answers(write, brains):
    series = brains(1, 50, 12, smoothness=0)[0]
    path = write("one.csv", series.T)
    with pytest.raises(AmbiguousInput, match="one.csv holds 12 × 50") as caught:
        load(path)
    assert caught.value.option == "orientation"
    assert caught.value.choices == ("scans-by-regions", "regions-by-scans")
    for answer in (
        {"orientation": "regions-by-scans"},
        {"regions": write("r.txt", "\n".join("abcdefghijkl"))},
    ):
        np.testing.assert_array_equal(load(path, **answer).timeseries[0], series)


def test_the_format_decides_unless_the_values_contradict_it(write, brains):
    assert load(write("a.netts", brains(1, 12, 50, smoothness=0)[0])).timeseries.shape == (1, 50, 12)
    with pytest.raises(AmbiguousInput, match="signs disagree"):
        load(write("b.netts", brains(1, 100, 40)[0]))


def test_a_matrix_orientation_narrows_a_stack(write, brains):
    series = brains(12, 60, 12, smoothness=0)
    path = write("all.npy", series.transpose(2, 1, 0))
    with pytest.raises(AmbiguousInput) as caught:
        load(path, orientation="regions-by-scans")
    assert caught.value.choices == ("subjects-by-regions-by-scans", "regions-by-scans-by-subjects")


@pytest.mark.parametrize("orientation", ["sideways", "subjects-by-scans-by-regions"])
def test_impossible_orientations_are_refused(write, brains, orientation):
    with pytest.raises(InputError, match=orientation):
        load(write("one.csv", brains(1)[0]), orientation=orientation)


def test_an_image_header_is_final(brains):
    convention = ("scans-by-regions", "the header says so")
    block = Block(brains(1, 200, 40)[0].T, convention=convention, is_declared=True)
    assert orient([block], "one.ptseries.nii", "auto", 40) == convention
