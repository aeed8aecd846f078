import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from bpmm_core import InputError, clean, load
from bpmm_core.notes import of_kind

REGIONS = ("PCC", "WM_network", "FD", "V1", "MT")
MOTION = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]


@pytest.fixture
def saved(write, brains):
    def save(names, header=True):
        series = brains(2, n_regions=len(names))
        texts = (pd.DataFrame(own, columns=names).to_csv(index=False, header=header) for own in series)
        return [write(f"s{n}.csv", text) for n, text in enumerate(texts)], series

    return save


@pytest.mark.parametrize(
    "others",
    [["WM", "csf", "global_signal"], ["White Matter", "CSF_mean", "GS"], ["wm", "CSF", "Global", *MOTION]],
)
def test_tissue_signals_become_confounds_that_can_be_regressed(saved, others):
    paths, series = saved([*REGIONS, *others])
    cohort = load(paths)
    assert cohort.regions == REGIONS
    assert_array_equal(cohort.timeseries, series[..., :5])
    assert_array_equal(cohort.confounds[1][["white_matter", "csf", "global_signal"]], series[1, :, 5:8])
    assert [note.values for note in of_kind(cohort.notes, "set_aside")] == [{"names": tuple(others)}]
    cleaned = clean(cohort, confounds=["wm_csf"]).timeseries[1]
    assert abs(np.corrcoef(cleaned[:, 0], series[1, :, 5])[0, 1]) < 1e-6
    assert_array_equal(load(paths, keep_nuisance=True).timeseries, series)


@pytest.mark.parametrize(
    ("header", "listed"), [(True, "a b c"), (True, "a tissue b c"), (False, "a CSF b c")]
)
def test_a_region_table_may_list_them_or_not(saved, write, header, listed):
    paths, series = saved(["x1", "CSF", "x2", "x3"], header)
    cohort = load(paths, regions=write("names.txt", "\n".join(listed.split())))
    assert cohort.regions == tuple("abc")
    assert_array_equal(cohort.timeseries, series[..., [0, 2, 3]])


def test_a_missing_first_displacement_censors_nothing_and_a_table_of_confounds_comes_first(write, brains):
    table = pd.DataFrame(brains(1)[0], columns=["a", "b", "c", "WM", "csf"]).assign(FD=[np.nan] + [0.1] * 39)
    given = write("confounds.csv", pd.DataFrame({"csf": np.arange(40), "dvars": 1}).to_csv(index=False))
    cohort = load(write("one.csv", table.to_csv(index=False)), confounds=given)
    assert np.isfinite(cohort.timeseries).all()
    assert list(cohort.confounds[0]) == ["csf", "dvars", "white_matter", "framewise_displacement"]
    assert_array_equal(cohort.confounds[0].csf, np.arange(40))


def test_a_table_of_only_confounds_is_still_no_series(saved):
    with pytest.raises(InputError, match="looks like a table of confounds"):
        load(saved([*MOTION, "csf", "csf_derivative1", "a_comp_cor_00", "other"])[0])
