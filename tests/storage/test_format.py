"""Files of every released format must go on opening with these values. Never write them anew."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bpmm_core as bpmm
from bpmm_core.records import ChangePoint
from bpmm_core.settings import ChangeRule
from bpmm_core.storage import FORMAT_VERSION, migrations, read_summary
from bpmm_core.storage.versions import FileContents

from .study import FILES, assert_same, full_cohort, ragged_cohort

MANUAL = (Path(__file__).parents[2] / "docs" / "format.md").read_text(encoding="utf-8")
each_estimator = pytest.mark.parametrize("estimator", ["joint", "published"])


def test_format_1_of_the_joint_estimator(result):
    assert (result.settings.model, result.settings.covariates, result.settings.seed) == (
        "idpac",
        ("group",),
        7,
    )
    assert result.subgroups.tolist() == [1, 1, 1, 0, 0, 0]
    assert result.correlation(0)[5, 0, 1] == pytest.approx(0.9524736688)
    assert result.partial_correlation(4)[30, 2, 3] == pytest.approx(-0.9669752374)
    trace = result.edge_trace(None, 0, 1)
    assert (trace.lower[5], trace.upper[5]) == pytest.approx((0.4383533505, 0.5144247278))
    assert result.subgroup_changes(1) == (ChangePoint(20, 20, 21, 1.0),)
    assert result.change_points(4).tolist() == [25, 29]
    assert result.covariate_effects.loc["group: a", 0] == pytest.approx(1.230352)
    assert (result.convergence.n_iterations, result.software["numpy"]) == (4, "2.4.6")
    assert list(result.choices.curves) == ["n_components", "smoothness", "n_subgroups"]
    assert result.choices.resolution is None
    assert_same(result.cohort, full_cohort())


def test_format_1_of_the_published_estimator():
    result = bpmm.open_result(FILES / "format-1-published.nc")
    assert (result.settings.model, result.settings.hyperparameters.window) == ("idpmac", 11)
    assert result.correlation(0)[5, 0, 1] == pytest.approx(0.3263466524)
    assert result.partial_correlation(4)[30, 2, 3] == pytest.approx(-0.3444013794)
    assert (result.memberships[4, 30, 0], result.similarity[0, 1]) == pytest.approx((0.99734613, 0.91025641))
    assert result.change_points(4).tolist() == [18, 22, 25, 29, 36]
    assert result.subgroup_changes(0)[0] == ChangePoint(25, 22, 25, 2 / 3)
    assert (result.change_rule, result.change_penalties[0]) == (
        ChangeRule("auto", "auto", 0.5),
        pytest.approx(36.6596048),
    )
    assert not result.convergence.converged and not result.trajectory(1).observed[7]
    by_hand = result.with_changes(5.0)
    assert by_hand.change_points(4).tolist() == [10, 18, 22, 25, 29, 36]
    assert by_hand.with_changes("auto").change_points(4).tolist() == [18, 22, 25, 29, 36]
    assert result.edge_change_points(4, 2, 3).tolist() == [18, 22, 25, 29, 36]


@pytest.mark.parametrize("saved", [None, {"tolerance": 0.01}])
def test_a_published_fit_of_format_1_has_the_choices_that_it_was_made_with(saved):
    summary = {"n_subjects": 6, "settings": {"estimator": "published", "hyperparameters": saved}}
    found = migrations.migrated(FileContents(summary), 1).summary["settings"]["hyperparameters"]
    made = {
        "start": "windows",
        "stopping": "absolute",
        "component_rule": "criterion",
        "change_tuning": "lowess",
    }
    assert found == made | (saved or {})


@each_estimator
def test_a_format_1_file_has_one_run_each_and_is_saved_again_whole(estimator, tmp_path):
    old = bpmm.open_result(FILES / f"format-1-{estimator}.nc")
    assert read_summary(FILES / f"format-1-{estimator}.nc").n_runs == 6 and not old.cohort.has_runs
    assert [(span.owner, span.n_scans, span.tr, span.file) for span in old.cohort.spans] == [
        (i, 40, 0.72, f"{i}.tsv") for i in range(6)
    ]
    old.save(tmp_path / "fit.nc")
    assert_same(bpmm.open_result(tmp_path / "fit.nc"), old)


def test_format_2_with_ragged_runs(ragged):
    assert_same(ragged.cohort, ragged_cohort())
    assert read_summary(FILES / "format-2-joint.nc").n_runs == 13
    assert ragged.cohort.lengths.tolist() == [80, 80, 40, 100, 74, 100]
    assert ragged.cohort.design_of_runs == (0, 1, 1, 0, 0, 0, 1, 2, 1, 0, 0, 1, 2)
    assert [design.name for design in ragged.cohort.designs] == ["1 wm AB", "1 wm BA", "2 rest"]
    assert np.isnan(ragged.memberships[2, 40:]).all() and np.isnan(ragged.correlation(2)[40:]).all()
    assert ragged.subgroups.tolist() == [0, 0, 0, 1, 1, 1]
    assert ragged.correlation(1)[45, 0, 1] == pytest.approx(0.9634631904)
    assert ragged.change_points(4).tolist() == [20, 60]
    assert ragged.subgroup_changes(1) == (ChangePoint(20, 19, 20, 1.0, "activation", 0.9),)
    assert [(one.kind, one.support, one.group_support) for one in ragged.changes(4)] == [
        ("activation", 0.97, 0.9),
        (None, 0.0, None),
    ]
    assert (ragged.subgroup_changes(0)[0].kind, ragged.choices.resolution) == ("coupling", 8)


@each_estimator
def test_what_is_written_changes_only_with_the_format_s_number(estimator, tmp_path):
    kept = FILES / f"format-{FORMAT_VERSION}-{estimator}.nc"
    bpmm.open_result(kept).save(tmp_path / "fit.nc")
    old, new = xr.load_dataset(kept), xr.load_dataset(tmp_path / "fit.nc")
    xr.testing.assert_equal(old.drop_vars(["summary", "record"]), new.drop_vars(["summary", "record"]))
    assert old.attrs == new.attrs
    for name in ("summary", "record"):
        before, after = (json.loads(one[name].item()) | {"saved_at": None} for one in (old, new))
        # pandas 2 and 3 differ in the dtype that they give to text.
        assert str(before).replace("'str'", "'object'") == str(after).replace("'str'", "'object'")
    assert not [name for name in (*new.variables, *new.attrs) if f"`{name}`" not in MANUAL]
    assert list(migrations.MIGRATIONS) == list(range(1, FORMAT_VERSION))


@each_estimator
def test_the_manual_rebuilds_networks_with_xarray_alone(estimator, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(FILES / f"format-{FORMAT_VERSION}-{estimator}.nc", "fit.nc")
    found, result = {}, bpmm.open_result("fit.nc")
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], found)
    networks = [result.network(4, scan) for scan in range(result.cohort.lengths[4])]
    np.testing.assert_allclose(found["networks"], networks, atol=1e-12)
    assert found["change_points"].tolist() == result.change_points(4).tolist()
    assert found["subgroups"].to_dict() == dict(zip(result.cohort.subjects, result.subgroups, strict=True))
    if estimator == "joint":
        assert found["runs"].run_label.values.tolist() == ["1 wm BA", "1 wm AB"]
    else:
        assert found["fit"].covariates.sel(covariate="site").values[:3].tolist() == ["Zürich", "Oslo", ""]
