import tracemalloc
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import bpmm_core as bpmm

from .storage.study import FILES, fitted


@pytest.fixture(scope="module", params=product(["joint", "published"], ["idpac", "idpmac"]), ids="-".join)
def result(request):
    return fitted(*request.param)


@pytest.fixture(scope="module")
def joint():
    return fitted("joint", "idpac")


def test_the_arrays_are_the_results_own_under_its_names(result):
    fit, cohort = result.to_xarray(), result.cohort
    for position, subject in enumerate(cohort.subjects):
        own = fit.sel(subject=subject)
        assert_array_equal(own.timeseries.sel(region="V1"), cohort.timeseries[position, :, 2])
        assert_array_equal(own.memberships, result.memberships[position])
        assert own.similarity.sel(other_subject=cohort.subjects[4]) == result.similarity[position, 4]
        assert own.subgroups == result.subgroups[position]
    assert_array_equal(fit.covariate_effects.sel(term="intercept"), result.covariate_effects.loc["intercept"])
    assert fit.time.sel(scan=10) == pytest.approx(7.2)
    assert fit.region_network.sel(region="V1") == "Visual"
    assert fit.region_position.sel(region="mPFC", axis="z") == 5
    assert (fit.measure, fit.estimator, fit.simulated) == (result.measure, result.settings.estimator, 1)
    assert "correlation" not in fit


def test_change_points_keep_their_kinds_and_supports():
    fit = bpmm.open_result(FILES / "format-2-joint.nc").to_xarray()
    own, shared = fit.sel(subject="p4", scan=[20, 21, 60]), fit.sel(subgroup=1, scan=20)
    assert own.change_kind.values.tolist() == ["activation", "", ""]
    assert_array_equal(own.change_support, [0.97, np.nan, 0.0])
    assert_array_equal(own.change_group_support, [0.9, np.nan, np.nan])
    assert (shared.subgroup_change_kind, shared.subgroup_change_support) == ("activation", 0.9)
    assert fit.resolution == 8
    old = bpmm.open_result(FILES / "format-1-joint.nc").to_xarray()
    assert old.change_support.isnull().all() and (old.change_kind == "").all()
    assert "resolution" not in old.attrs


def test_change_points_keep_their_scans_ranges_and_strengths(result):
    fit = result.to_xarray()
    assert fit.change_points.any()
    for prefix, changes in (("change", result.changes), ("subgroup_change", result.subgroup_changes)):
        for position, marks in enumerate(fit[f"{prefix}_points"].values):
            assert list(np.flatnonzero(marks)) == [change.scan for change in changes(position)]
            for part in ("first", "last", "strength"):
                values = fit[f"{prefix}_{part}"].values[position]
                assert_array_equal(values[marks], [getattr(change, part) for change in changes(position)])
                assert np.isnan(values[~marks]).all()


@pytest.mark.parametrize("measure", ["correlation", "partial_correlation"])
def test_any_selection_of_the_networks_is_that_of_the_whole(result, measure, monkeypatch):
    monkeypatch.setattr("bpmm_core.labelled.networks._PIECE", 100)  # so that a run takes several pieces
    lazy = result.to_xarray(networks=True)[measure]
    whole = xr.DataArray([getattr(result, measure)(subject) for subject in range(6)], dims=lazy.dims)
    pairs = {"region": xr.DataArray([0, 3], dims="edge"), "other_region": xr.DataArray([2, 1], dims="edge")}
    for chosen in (
        {"subject": 2},
        {"subject": -1, "scan": 7, "region": 3, "other_region": 1},
        {"subject": [4, 0, 4], "scan": slice(None, None, -3), "region": [2, 1]},
        {"region": 1, "other_region": 1},
        {"scan": []},
        pairs,
        {},
    ):
        assert_allclose(lazy.isel(chosen).values, whole.isel(chosen).values, atol=1e-12, strict=True)


def test_networks_take_memory_only_where_they_are_read(joint):
    n_regions = 300
    trajectories = tuple(
        replace(own, networks=np.zeros((len(own.networks), n_regions * (n_regions - 1) // 2)))
        for own in map(joint.trajectory, range(6))
    )
    wide = replace(joint, cohort=bpmm.Cohort(np.zeros((6, 40, n_regions))), _trajectories=trajectories)
    repr(joint.to_xarray())  # imports
    tracemalloc.start()
    fit = wide.to_xarray(networks=True)
    repr(fit)
    edge = fit.correlation.isel(region=3, other_region=200).values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert edge.shape == (6, 40)
    assert peak < fit.correlation.nbytes / 20


def test_covariates_of_any_type_group_and_save(joint, tmp_path):
    fit = joint.to_xarray(networks=True)
    assert_array_equal(fit.visits, [1, 2, np.nan, 4, 5, 6])
    in_oslo = fit.memberships.groupby("site").mean().sel(site="Oslo")
    assert_allclose(in_oslo, joint.memberships[[1, 3, 5]].mean(axis=0), rtol=1e-6)
    fit.to_netcdf(tmp_path / "fit.nc")
    saved = xr.load_dataset(tmp_path / "fit.nc")
    assert list(saved.group.values) == list("bbbaaa")
    assert_allclose(saved.correlation[1], joint.correlation(1))


def test_a_covariate_never_takes_another_name(joint):
    names = ["time", "time_covariate", "subject", "memberships"]
    table = pd.DataFrame({name: [number] * 6 for number, name in enumerate(names)})
    fit = replace(joint, cohort=joint.cohort.replace(covariates=table, tr=None)).to_xarray()
    kept = ["time_covariate_covariate", "time_covariate", "subject_covariate", "memberships_covariate"]
    assert [fit[name].values[0] for name in kept] == [0, 1, 2, 3]
    assert "time" not in fit.coords


def test_the_dataset_cannot_change_the_result(joint):
    fit = joint.to_xarray()
    for name in ("memberships", "similarity", "subgroups"):
        assert not np.shares_memory(fit[name].values, getattr(joint, name))
    assert not fit.timeseries.values.flags.writeable
