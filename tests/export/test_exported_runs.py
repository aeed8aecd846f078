"""Every way out of a fit with ragged runs. `ragged_cohort` says who has which."""

from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from rich.console import Console
from scipy.io import loadmat

import bpmm_core as bpmm
from bpmm_core import export
from bpmm_core.export import matlab, networks
from bpmm_core.records import ChangePoint
from bpmm_core.summary import describe_cohort

from ..analysis.ragged import ragged_result
from ..storage.study import FILES
from .test_report import Page

LENGTHS = [80, 80, 40, 100, 74, 100]
PLACE = ["Run", "Design", "Scan in run", "Time in run (s)", "Scan"]


@pytest.fixture(scope="module")
def ragged():
    return bpmm.open_result(FILES / "format-2-joint.nc")


def table(result, key, view=None, analyses=None):
    return next(item for item in export.tables(result, view, analyses) if item.key == key).table()


def changes(*rows):
    return tuple(tuple(ChangePoint(scan, scan, scan, 1.0) for scan in scans) for scans in rows)


def renamed(result, change):
    spans = [replace(span, **change(span)) for span in result.cohort.spans]
    return replace(result, cohort=result.cohort.replace(spans=spans))


def test_change_points_are_timed_within_their_own_run(ragged):
    result = replace(
        ragged,
        _subject_changes=changes([], [39, 41], [], [90], [], []),
        _subgroup_changes=changes([], [45, 85]),
    )
    assert table(result, "subject-changes")[["Subject", *PLACE]].values.tolist() == [
        ["p1", "1 wm BA", "1 wm BA", 40, 78.0, 40],
        ["p1", "1 wm AB", "1 wm AB", 2, 2.0, 42],
        ["p3", "2 rest", "2 rest", 11, 8.0, 91],
    ]
    # By their place, a design's runs have different names in people with different orders.
    numbered = renamed(
        result, lambda span: {"session": None, "task": None, "name": f"run-{span.start // 40 + 1}"}
    )
    assert table(numbered, "subgroup-changes")[["Subgroup", *PLACE]].values.tolist() == [
        [2, "run-1, run-2", "Design 2", 6, 10.0, 46],
        [2, "run-3", "run-3", 6, 4.0, 86],
    ]
    still = replace(ragged, _subject_changes=((),) * 6, _subgroup_changes=((), ()))
    for key in ("subject-changes", "subgroup-changes"):
        assert table(still, key).empty and set(PLACE) < set(table(still, key))


def test_the_tables_of_runs_and_designs(ragged):
    runs = table(ragged, "runs").set_index(["Subject", "Run"])
    assert (
        runs.groupby("Subject")["Scans"].sum().tolist()
        == table(ragged, "subjects")["Scans"].tolist()
        == LENGTHS
    )
    columns = ["First scan", "Last scan", "TR (s)", "Censored or missing"]
    assert runs.loc[("p1", "1 wm AB"), [*columns, "File"]].tolist() == [41, 80, 2, 1, "p1_AB.tsv"]
    assert runs.loc[("p5", "2 rest"), [*columns, "age"]].tolist() == [81, 100, 0.8, 0, 36.5]
    assert table(ragged, "designs").values.tolist() == [
        ["1 wm AB", "a, b", "2 s", "34 to 40", 6, 6],
        ["1 wm BA", "b, a", "2 s", "40", 5, 5],
        ["2 rest", "", "0.8 s", "20", 2, 2],
    ]
    alone = table(renamed(ragged, lambda span: {"task": f"task {span.owner}"}), "designs")
    assert alone.values[:, 1:].tolist() == [["a and b", "0.8 or 2 s", "20 to 40", 13, 6]]


def test_nothing_follows_a_subject_s_last_scan(ragged):
    edge = table(ragged, "edge-values", export.View(subject=4, edge=(2, 3)))
    assert edge["Scan in run"].tolist() == [*range(1, 41), *range(1, 35)]
    assert_allclose(edge["Correlation"], ragged.correlation(4)[:74, 2, 3], atol=1e-6)
    analyses = export.Analyses(graphs=bpmm.graph_measures(ragged, step=7))
    assert table(ragged, "graph-subjects", None, analyses).groupby("Subject")["Scan"].max().tolist() == [
        max(scan + 1 for scan in analyses.graphs.scans if scan < length) for length in LENGTHS
    ]
    for key in ("subgroup-memberships", "graph-subgroups"):
        means = table(ragged, key, None, analyses)
        assert means.notna().all(axis=None) and means.query("Subgroup == 1")["Scan"].max() <= 80


def test_means_name_their_runs_only_where_everyone_has_them_at_the_same_scans(ragged):
    mixed = table(ragged, "subgroup-memberships")
    assert "Design" not in mixed and "do not line up" in mixed.attrs["notes"][0]
    assert mixed.query("Subgroup == 1")["Subjects"].tolist() == [3] * 40 + [2] * 40
    one_order = bpmm.select_runs(ragged, [0, 1, 4, 5, 6, 7])
    edge = table(one_order, "edge-values", export.View(edge=(0, 1)))
    assert edge["Design"].tolist() == ["1 wm AB"] * 40 + ["1 wm BA"] * 40 + ["2 rest"] * 20
    assert edge["Subjects"].tolist() == [3] * 40 + [2] * 40 + [1] * 20
    assert edge["Correlation"][50] == pytest.approx(
        np.mean([ragged.correlation(i)[50, 0, 1] for i in (0, 3)])
    )


@pytest.mark.parametrize("kind", ["npz", "mat", "large mat"])
def test_the_networks_file_says_where_the_runs_lie(ragged, kind, tmp_path, monkeypatch):
    monkeypatch.setattr(networks, "_PIECE", 33 * 16)
    monkeypatch.setattr(matlab, "MOST_V5_BYTES", 100 if kind == "large mat" else 10**9)
    export.write_networks(ragged, path := tmp_path / f"networks.{kind[-3:]}")
    if kind == "large mat":
        with h5py.File(path) as file:
            found = {name: file[name][()].T for name in ("Graph", "Runs", "RunTR")}
    else:
        found = loadmat(path) if kind == "mat" else dict(np.load(path))
        assert found["RunNames"][7].item() == found["Designs"][2].item() == "2 rest"
    whole = np.stack([ragged.correlation(subject) for subject in range(6)])
    assert_allclose(found["Graph"].T, whole, atol=1e-6)
    assert np.isfinite(found["Graph"]).any(axis=(0, 1)).sum(axis=0).tolist() == LENGTHS
    assert found["Runs"][7:10].tolist() == [[4, 81, 100, 3], [5, 1, 40, 2], [5, 41, 74, 1]]
    assert found["RunTR"][6:8, 0].tolist() == [2, 0.8]


def test_labelled_arrays_have_each_subject_s_own_runs(ragged, tmp_path):
    fit = ragged.to_xarray(networks=True)
    at = fit.sel(subject="p3", scan=90)
    assert [at[name].item() for name in ("run", "session", "task", "run_scan", "run_time")] == [
        *("2 rest", "2", "rest", 10, 8.0)
    ]
    assert fit.run.notnull().sum("scan").values.tolist() == LENGTHS and "time" not in fit.coords
    for measure in ("correlation", "partial_correlation"):
        whole = np.stack([getattr(ragged, measure)(subject) for subject in range(6)])
        assert_allclose(fit[measure].isel(scan=[90, 3, 50]), whole[:, [90, 3, 50]], atol=1e-12)
    by_design = fit.memberships.groupby("design").mean().sel(design="2 rest")
    assert_allclose(by_design, ragged.memberships[[3, 5], 80:].mean(axis=(0, 1)), rtol=1e-5)
    fit.to_netcdf(tmp_path / "fit.nc")
    assert xr.load_dataset(tmp_path / "fit.nc").design.sel(subject="p1", scan=0) == "1 wm BA"
    assert bpmm.select_runs(ragged, [0, 1]).to_xarray().sizes["subgroup"] == 2


def test_the_methods_state_the_runs_and_only_what_was_done_with_them(ragged):
    text = export.methods(ragged)
    for fact in (
        "13 runs of 20 to 40 scans (TR 0.8 or 2 s), 1 to 3 per subject",
        "sessions were “1” (6 subjects) and “2” (2 subjects)",
        "3 designs: “1 wm AB” (6 runs of 34 to 40 scans)",
        "left out 1 censored or missing scan (0.21%)",  # of 474
        "Each run was scaled by itself",
        "its own λ",
    ):
        assert fact in text
    assert not [claim for claim in ("Nothing was pooled", "To choose H", "cleaned by") if claim in text]
    cleaned = replace(ragged, cohort=bpmm.clean(ragged.cohort, detrend=True))
    assert "cleaned by itself, in these steps. Removed a linear trend." in export.methods(cleaned)
    alone = export.methods(renamed(ragged, lambda span: {"task": f"task {span.owner}"}))
    assert "No two subjects shared one" in alone and "Nothing was pooled" in alone
    assert "shared a clock" not in alone and "its own λ" not in alone


def test_part_of_a_fit_says_that_it_is_one(ragged):
    part = bpmm.select_runs(bpmm.select_runs(ragged, range(5, 13)), [2, 7])
    assert export.methods(part).count("selected after the fit, which used all 13 runs of 6 subjects") == 1
    assert table(part, "subgroup-memberships")["Subgroup"].unique().tolist() == [2]
    assert "selected after" not in export.methods(bpmm.select_runs(ragged, range(13)))


def test_a_view_of_one_design_leaves_the_lists_whole(ragged):
    view = export.View(subject=4, edge=(2, 3), runs="1 wm AB")
    edge = table(ragged, "edge-values", view)
    assert_allclose(edge["Correlation"], ragged.correlation(4)[40:74, 2, 3], atol=1e-6)
    assert edge["Design"].unique().tolist() == ["1 wm AB"]
    assert table(ragged, "subject-changes", view).equals(table(ragged, "subject-changes"))


def test_one_run_each_gets_nothing_new(result):
    tables = export.tables(result)
    assert not {"runs", "designs"} & {item.key for item in tables}
    assert not {"Run", "Design", "Scan in run"} & {name for item in tables for name in item.table()}
    assert "design" not in export.methods(result)
    named = replace(result, cohort=result.cohort.replace(covariates=pd.DataFrame({"session": range(12)})))
    assert named.to_xarray().session.dims == ("subject",)


def test_the_report_the_cards_and_the_terminal_show_the_designs_as_text(ragged, monkeypatch):
    monkeypatch.setitem(export.report.__globals__, "figures", lambda *given: export.figures(*given)[:1])
    name = "<script>[bold]"
    result = renamed(ragged, lambda span: {"session": name})
    console = Console(width=200)
    with console.capture() as terminal:
        console.print(describe_cohort(result.cohort))
    pages = [Page(export.report(result)), Page(result._repr_html_()), Page(result.cohort._repr_html_())]
    assert not [tag for page in pages for tag, _ in page.tags if tag == "script"]
    for text in (*(page.text for page in pages), terminal.get()):
        assert f"{name} wm BA" in text and "13 runs of 20 to 40 scans" in text
    assert all("end to end" in text for text in (pages[1].text, str(table(ragged, "composition").attrs)))
    assert "1 scan (0.2%), in 1 subject" in pages[2].text


def test_each_design_lists_its_changes_on_its_own_clock():
    result = ragged_result()
    for number, planted in ((1, [11, 31]), (2, [26, 46])):
        own = table(result, f"subgroup-changes-{number}")
        assert own.loc[own["Subgroup"] == 1, "Scan"].tolist() == planted
