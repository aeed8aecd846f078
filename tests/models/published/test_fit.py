import math
import threading
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import bpmm_core as bpmm
from bpmm_core import cli
from bpmm_core.benchmark.simulate import Simulation, draw_series
from bpmm_core.diagnostics import forecast_checks, refits
from bpmm_core.export.methods import methods
from bpmm_core.matrices import from_edges, to_edges
from bpmm_core.models.published.repair import make_definite
from bpmm_core.records import Forecast
from bpmm_core.trajectory import RESOLUTION, encode
from bpmm_core.work import working

QUICK = {
    "idpac": {"max_iterations": 40, "window": 21},
    "idpmac": {"max_iterations": 3, "n_draws": 4, "window": 21},
}
RELEASED = {
    "start": "windows",
    "stopping": "absolute",
    "component_rule": "criterion",
    "change_tuning": "lowess",
}
MODELS = pytest.mark.parametrize("model", ["idpac", "idpmac"])


@pytest.fixture(scope="module")
def truth():
    """Two groups with strong networks, one changing at scan 50 and the other at 100."""
    rng, groups = np.random.default_rng(0), np.arange(12) % 2
    signs = np.array([[[1, 1, 1, 1, 1], [1, -1, 1, -1, 1]], [[1, 1, -1, -1, -1], [1, -1, -1, 1, 1]]])
    networks = 0.7 * signs[..., None] * signs[..., None, :] + 0.3 * np.eye(5)
    states = (np.arange(150) >= 50 + 50 * groups[:, None]).astype(int)
    cohort = bpmm.Cohort(draw_series(rng, list(networks[groups]), states), pd.DataFrame({"group": groups}))
    return Simulation(cohort, groups, tuple(networks[groups]), states)


def fit(cohort, model="idpac", **settings):
    settings = {"n_components": 2, "hyperparameters": QUICK[model], **settings}
    return bpmm.fit(cohort, model, "published", **settings)


@pytest.fixture(scope="module")
def fitted(truth):
    return cache(lambda model, *covariates: fit(truth.cohort, model, covariates=covariates, n_threads=1))


@pytest.fixture(scope="module")
def result(fitted):
    return fitted("idpac")


def assert_valid(result):
    for subject in range(len(result.subgroups)):
        for matrices in (
            result.correlation(subject),
            2 * np.eye(len(result.cohort.regions)) - result.partial_correlation(subject),
        ):
            assert np.array_equal(matrices, matrices.swapaxes(1, 2))
            assert np.all(np.diagonal(matrices, axis1=1, axis2=2) == 1)
            assert np.linalg.eigvalsh(matrices).min() > 0
    np.testing.assert_allclose(result.memberships.sum(axis=-1), 1)


@MODELS
@pytest.mark.parametrize("covariates", [["group"], []])
def test_each_variant_finds_the_groups_and_their_changes_and_beats_all_zeros(
    truth, fitted, model, covariates
):
    result = fitted(model, *covariates)
    for subject in range(12):
        assert result.change_points(subject) == pytest.approx(truth.change_points(subject), abs=1)
    true = to_edges(np.array([truth.correlation(i) for i in range(12)]))
    found = to_edges(np.array([result.correlation(i) for i in range(12)]))
    assert np.mean((found - true) ** 2) < 0.6 * np.mean(true**2)
    assert result.subgroups.tolist() in (truth.groups.tolist(), (1 - truth.groups).tolist())
    assert result.covariate_effects.shape == (1 + len(covariates), 2)
    assert f"{model} (published)" in repr(result)
    curve = result.choices.curves["smoothness"]
    assert result.choices.smoothness == curve.x[np.argmin(curve.y)]
    assert_valid(result)


@MODELS
def test_neither_threads_nor_the_order_of_subjects_matter(truth, fitted, model):
    one, three = fitted(model), fit(bpmm.Cohort(truth.cohort.timeseries[::-1]), model, n_threads=3)
    assert one.convergence == three.convergence
    np.testing.assert_array_equal(one.correlation(0), three.correlation(11))
    np.testing.assert_array_equal(one.similarity, three.similarity[::-1, ::-1])
    np.testing.assert_array_equal(one.change_penalties, three.change_penalties[::-1])
    reseeded = fit(truth.cohort, model, seed=1)
    assert np.array_equal(one.correlation(0), reseeded.correlation(0)) == (model == "idpac")


@pytest.mark.parametrize(
    ("model", "choices", "numbers", "changes", "edge_changes"),
    [
        ("idpac", (5, 20), (359.562376, 2.155488, 0.815943, 17.174198), [28], [16, 28, 45]),
        (
            "idpmac",
            (2, 100),
            (7999.7057, 0.9987, 0.051391, 2.355099),
            [20, 25, 28, 32, 44, 50],
            [25, 29, 32, 50],
        ),
    ],
)
def test_the_earlier_choices_give_the_numbers_recorded_before_they_were_settings(
    model, choices, numbers, changes, edge_changes
):
    series = np.random.default_rng(0).normal(size=(5, 60, 4))
    series[:3, 30:, 0] += 2 * series[:3, 30:, 1]
    series[1, 5:9] = np.nan
    cohort = bpmm.Cohort(series, pd.DataFrame({"age": [1.0, 2, 3, 7, 9]}))
    constants = RELEASED | {"max_iterations": 4, "n_draws": 2, "window": 11}
    found = fit(cohort, model, covariates=["age"], n_components="auto", hyperparameters=constants)
    assert (found.choices.n_components, found.choices.smoothness) == choices
    assert (
        found.convergence.objective[-1],
        found.choices.curves["n_components"].y[-1],
        found.correlation(0)[40, 0, 1],
        found.change_penalties[0],
    ) == pytest.approx(numbers, rel=1e-4)
    assert found.change_points(0).tolist() == changes
    assert found.edge_change_points(0, 0, 1).tolist() == edge_changes
    assert not found.convergence.converged and "gains less than 0.0001" in found.convergence.message
    assert "sliding windows" in methods(found) and "by the lowess rule" in methods(found)
    again = found.with_changes(found.change_penalties[3])
    np.testing.assert_array_equal(again.change_points(3), found.change_points(3))


@MODELS
def test_a_default_fit_stops_at_the_first_small_change_and_says_so(truth, model):
    cohort = truth.cohort.select(subjects=range(6), regions=range(2 if model == "idpac" else 5))
    found = fit(cohort, model, hyperparameters=None)
    n_values = 6 * 150 * (1 if model == "idpac" else 10)
    steps = np.abs(np.diff(found.convergence.objective)) / n_values
    assert found.convergence.converged and steps[-1] < 1e-4 <= steps[:-1].min()
    assert "for each edge of each scan" in methods(found) and "best subset" in methods(found)


@pytest.mark.parametrize(
    ("model", "n_regions", "rule"),
    [("idpac", 11, "criterion"), ("idpmac", 3, "criterion"), ("idpac", 3, "held-out")],
)
def test_h_has_the_smallest_score_and_gives_the_fit_that_asking_would(model, n_regions, rule):
    constants = QUICK[model] | {"component_rule": rule}
    cohort, fractions = bpmm.Cohort(np.random.default_rng(0).normal(size=(4, 30, n_regions))), []
    found = fit(
        cohort,
        model,
        n_components="auto",
        hyperparameters=constants,
        progress=lambda _, part: fractions.append(part),
    )
    curve = found.choices.curves["n_components"]
    assert curve.x == (2, 3, 4)
    assert found.choices.n_components == curve.x[np.argmin(curve.y)]
    asked = fit(cohort, model, n_components=found.choices.n_components)
    np.testing.assert_array_equal(found.correlation(0), asked.correlation(0))
    assert np.diff(fractions).min() > -1e-12


def test_k_can_be_tied_to_h(truth):
    tied = fit(truth.cohort, n_components=3, hyperparameters=QUICK["idpac"] | {"subgroup_rule": "components"})
    assert (fit(truth.cohort, n_components=3).choices.n_subgroups, tied.choices.n_subgroups) == (2, 3)


@MODELS
def test_censored_scans_get_estimates_and_no_change_points(truth, model):
    series = truth.cohort.timeseries.copy()
    series[0, :75] = series[1, 75:] = series[:, 120:123] = np.nan
    result = fit(bpmm.Cohort(series, truth.cohort.covariates), model, covariates=["group"]).with_changes(0.5)
    assert_valid(result)
    assert result.change_points(0).min() > 75 > result.change_points(1).max()
    # The covariate puts the subject with its group, whose first edge is positive there.
    assert result.correlation(0)[20, 0, 2] > 0.1


@MODELS
@pytest.mark.parametrize("shape", [(1, 10, 2), (3, 12, 14)])
def test_tiny_cohorts_and_twin_regions_give_valid_networks(model, shape):
    series = np.random.default_rng(0).normal(size=shape)
    series[..., 1], series[-1] = series[..., 0], series[0]
    assert_valid(fit(bpmm.Cohort(series), model, n_components="auto"))


def test_only_invalid_networks_are_repaired():
    codes = encode(np.array([[[0.9, 0.9, -0.9], [0.3, 0.2, 0.1]]]))
    with working() as work:
        assert make_definite(codes, "idpac", work) == 0.5
    assert np.linalg.eigvalsh(from_edges(codes[0, 0] * RESOLUTION)).min() > 0.005
    np.testing.assert_allclose(codes[0, 1] * RESOLUTION, [0.3, 0.2, 0.1], atol=RESOLUTION)


def test_the_result_gives_networks_and_changes_but_invents_no_uncertainty(result):
    trace, change = result.edge_trace([0, 2], 0, 1), result.changes(0)[0]
    assert trace.estimate[7] == pytest.approx(result.network([0, 2], 7)[0, 1])
    assert np.isnan([trace.lower, trace.upper]).all()
    assert change.first == change.scan == change.last
    assert np.isnan(change.strength)
    for scans in (
        result.change_points(0),
        result.edge_change_points(0, 0, 1),
        result.subgroup_change_points(result.subgroups[0]),
    ):
        assert np.abs(scans - 50).min() <= 4


def test_change_points_are_found_anew_without_refitting(result):
    none, many = result.with_changes(1e6, edge_penalty=1e6), result.with_changes(0.05)
    assert (
        none.change_points(0).size
        == none.subgroup_change_points(0).size
        == none.edge_change_points(0, 0, 1).size
        == 0
    )
    assert many.change_points(0).size > result.change_points(0).size
    strict = many.with_changes(frequency=0.99)
    assert strict.change_rule == replace(many.change_rule, frequency=0.99)
    assert strict.subgroup_change_points(0).size < many.subgroup_change_points(0).size
    assert "λ_u is 0.05, as you asked" in strict.change_reason
    np.testing.assert_array_equal(many.with_changes("auto").change_penalties, result.change_penalties)


def test_wrong_settings_are_refused_by_name(truth, result):
    for wrong in (
        {"alpha": 1},
        {"variance_scale": 0},
        {"n_draws": 1.5},
        {"smoothness_grid": []},
        {"window": "wide"},
        {"start": "random"},
        {"stopping": ["relative"]},
    ):
        with pytest.raises(bpmm.InputError, match=next(iter(wrong))):
            fit(truth.cohort, hyperparameters=wrong)
    for wrong in ({"penalty": -1}, {"frequency": 50}, {"frequency": "half"}, {"edge_penalty": np.nan}):
        with pytest.raises(bpmm.InputError, match=next(iter(wrong))):
            result.with_changes(**wrong)
    with pytest.raises(bpmm.InputError, match="published estimator"):
        bpmm.fit(truth.cohort, hyperparameters={})
    with pytest.raises(bpmm.InputError, match="published estimator"):
        replace(result, change_rule=None).with_changes(1.0)


class CancelAfter(threading.Event):
    """Becomes set at its n-th reading."""

    def __init__(self, n_readings):
        super().__init__()
        self.left = n_readings

    def is_set(self):
        self.left -= 1
        return self.left < 0


@MODELS
def test_cancel_is_heard_inside_the_em(truth, model):
    endless, stages = {"max_iterations": 10**9, "tolerance": 1e-300, "n_draws": 10**9}, []
    cancel = CancelAfter(math.inf)

    def progress(stage, _):
        stages.append(stage)
        if stage.startswith("Running the EM"):
            cancel.left = min(cancel.left, 40)

    with pytest.raises(bpmm.Cancelled):
        fit(
            truth.cohort,
            model,
            hyperparameters=endless,
            cancel=cancel,
            n_threads=1,
            progress=progress,
        )
    assert stages[-1].startswith("Running the EM")


def test_cancel_reaches_a_refit_that_is_under_way(truth, result):
    with pytest.raises(bpmm.Cancelled):
        refits.cancellable(lambda cohort: refits.refit(cohort, result.settings), CancelAfter(20))(
            truth.cohort
        )


def test_the_checks_keep_the_chosen_settings_and_say_what_they_cost(result):
    assert refits.refit_settings(result).smoothness == result.choices.smoothness
    assert forecast_checks(result).seconds > 5 * bpmm.forecast(result.cohort, **vars(result.settings)).seconds
    verdicts = {answer.key: answer.verdict for answer in bpmm.diagnose(result).answers}
    assert verdicts["dynamics"] == verdicts["stability"] == "good"


def test_the_forecast_grows_with_the_work_and_reads_plainly(truth):
    cost = bpmm.forecast(truth.cohort, n_components=4, n_threads=1).seconds
    searching = bpmm.forecast(truth.cohort, n_threads=1, hyperparameters={"component_rule": "criterion"})
    assert searching.seconds > 4 * cost > bpmm.forecast(truth.cohort, n_threads=1).seconds > cost
    assert bpmm.forecast(truth.cohort, n_components=4, n_threads=2).seconds == pytest.approx(cost / 2)
    assert str(Forecast(0.1, 4.4e8)) == "about 5 seconds and 0.4 GB of memory"
    assert str(Forecast(7300, 2e9)) == "about 2 hours and 2.0 GB of memory"


def test_the_command_runs_it_with_hyperparameters_and_a_change_rule(truth, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "300")
    np.save(tmp_path / "study.npy", truth.cohort.timeseries)
    command = ["fit", str(tmp_path / "study.npy"), "--orientation", "subjects-by-scans-by-regions"]
    options = "--components 2 --set max_iterations=7 --set smoothness_grid=4,8.5 --set stopping=absolute"
    options += " --change-penalty 3 --change-frequency 0.3"
    assert cli.main([*command, "--estimator", "published", *options.split()]) == 0
    out, err = capsys.readouterr()
    for text in (
        "published estimator",
        "7 iterations",
        "from 4 to 8.5",
        "λ_u is 3, as you asked",
        "than 30%",
    ):
        assert text in out
    assert "The fit will take about" in err
    with pytest.raises(SystemExit):
        cli.main([*command, *options.split()])
    assert "need --estimator published" in capsys.readouterr().err
