"""The network-based statistic, scores, and pairs of networks, against other programs."""

import bct
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import bpmm_core as bpmm
from bpmm_core.inference.linear import sign_flips
from bpmm_core.inference.own_values import own_values
from bpmm_core.matrices import from_edges, to_edges

NETWORKS = np.array(["Visual"] * 4 + ["Default"] * 3 + ["Lone"] + ["Visual"] * 2)


def cohort(seed, n_subjects=30, coupling=0.0):
    """`coupling`, which may differ between people, joins regions 0 to 3, and less so 5 and 6."""
    rng = np.random.default_rng(seed)
    series = rng.normal(size=(n_subjects, 60, 10))
    for regions, share in ((slice(4), 1), (slice(5, 7), 0.9)):
        series[..., regions] += (
            share * np.reshape(coupling, (-1, 1, 1)) * rng.normal(size=(n_subjects, 60, 1))
        )
    rank = np.arange(n_subjects)
    people = pd.DataFrame({"group": rank % 2, "age": 20 + rank**1.5, "motion": rank / 20 + rank % 3})
    return bpmm.Cohort(series, people, networks=NETWORKS)


def own_z(data):
    return np.array([np.arctanh(to_edges(np.corrcoef(own.T))) for own in data.timeseries])


def robust(values, *columns):
    """Of the last column."""
    design = sm.add_constant(np.column_stack(columns))
    return [sm.OLS(one, design).fit(cov_type="HC2") for one in values.T]


@pytest.mark.parametrize("paired", [False, True])
def test_components_and_their_p_are_those_of_bctpy(paired):
    if paired:
        before, after = cohort(0, 15), cohort(1, 15, 0.42)
        table = bpmm.compare_sessions(before, after, correction="nbs", threshold=2.2)
        first, second = own_z(before), own_z(after)
    else:  # of equal size, since only then is bctpy's pooled t also Welch's
        data = cohort(4, coupling=0.5 * (np.arange(30) % 2))
        table = bpmm.compare_groups(data, "group", correction="nbs", threshold=2.2)
        first, second = own_z(data)[::2], own_z(data)[1::2]
    p, labels, null = bct.nbs_bct(from_edges(first).T, from_edges(second).T, 2.2, 400, paired=paired, seed=0)
    labels = to_edges(labels).astype(int) - 1
    assert len(p) > 1 and p.min() < 0.05 < p.max()
    assert np.array_equal(labels < 0, table["component"] < 0)
    assert len({*zip(labels, table["component"], strict=True)}) == len(p) + 1
    # Three standard errors of bctpy's 400 permutations, at their widest.
    np.testing.assert_allclose(table["p_adjusted"], np.r_[p, 1][labels], atol=3 * 0.5 / np.sqrt(len(null)))
    found = bpmm.components(table)
    assert found["edges"].tolist() == sorted(np.bincount(labels[labels >= 0]), reverse=True)
    assert found["p_adjusted"][0] == pytest.approx(p.min(), abs=0.015)
    assert "does not make any one of its edges significant" in table.attrs["sentence"]


def largest_component(t, threshold):
    graph = nx.Graph(from_edges(np.abs(t) > threshold, 0))
    return max(graph.subgraph(nodes).size() for nodes in nx.connected_components(graph))


def test_with_few_pairs_the_p_is_that_of_every_flipping():
    before, after = cohort(0, 8), cohort(1, 8, 0.5)
    found = bpmm.components(bpmm.compare_sessions(before, after, correction="nbs", threshold=2.5))
    flips = 1 - 2 * np.array(list(np.ndindex(*[2] * 8)))
    t = stats.ttest_1samp(flips[..., None] * (own_z(after) - own_z(before)), 0, axis=1).statistic
    null = np.array([largest_component(one, 2.5) for one in t])
    assert found["edges"][0] == null[0]
    np.testing.assert_allclose(found["p_adjusted"], [np.mean(null >= size) for size in found["edges"]])


def test_an_adjusted_score_has_the_components_of_refitting_flipped_residuals():
    data = cohort(3, coupling=np.arange(30) / 70)
    z, people = own_z(data), data.covariates
    options = {"correction": "nbs", "threshold": 2.0, "n_permutations": 100}
    found = bpmm.components(bpmm.compare_scores(data, "age", nuisance=["motion"], **options))
    others, design = (sm.add_constant(people[names].to_numpy()) for names in (["motion"], ["motion", "age"]))
    fitted, inverse = others @ np.linalg.pinv(others) @ z, np.linalg.pinv(design)
    null = []
    for flips in [np.ones(30), *sign_flips(30, 100, 0)]:
        values, hat = fitted + flips[:, None] * (z - fitted), design @ inverse
        variance = (inverse[-1] ** 2 / (1 - hat.diagonal())) @ (values - hat @ values) ** 2
        null.append(largest_component(inverse[-1] @ values / np.sqrt(variance), 2))
    assert found["edges"][0] == null[0]
    np.testing.assert_allclose(found["p_adjusted"], [np.mean(np.array(null) >= n) for n in found["edges"]])


def test_a_threshold_that_no_edge_passes_is_an_answer():
    table = bpmm.compare_groups(cohort(0), "group", correction="nbs", threshold=15, n_permutations=100)
    assert bpmm.components(table).empty
    assert (table["p_adjusted"] == 1).all()


def test_a_scores_slope_is_that_of_statsmodels_among_those_who_have_it():
    data = cohort(3, coupling=np.arange(30) / 40)
    data = data.replace(
        covariates=data.covariates.assign(age=lambda table: table["age"].mask(table.index < 2))
    )
    table = bpmm.compare_scores(data, "age", nuisance=["motion"])
    z, people = own_z(data)[2:], data.covariates[2:]
    fits = robust(z, people["motion"], stats.zscore(people["age"], ddof=1))
    np.testing.assert_allclose(table["difference"], [fit.params[-1] for fit in fits], atol=1e-6)
    np.testing.assert_allclose(table["statistic"], [fit.tvalues[-1] for fit in fits], atol=1e-4)
    precision = np.linalg.inv(np.corrcoef([z[:, 0], people["age"], people["motion"]]))
    assert table["effect_size"][0] == pytest.approx(
        -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])
    )
    assert table["mean_second"][0] == pytest.approx(np.tanh(fits[0].params @ [1, people["motion"].mean(), 1]))
    assert "Left out 2 subjects with no age" in table.attrs["notes"][0]
    line = own_values([data], "age", nuisance=["motion"]).edge(0, 1)["mean"]
    expected = fits[0].fittedvalues - fits[0].params[1] * (people["motion"] - people["motion"].mean())
    np.testing.assert_allclose(np.arctanh(line), expected, atol=1e-6)


def test_motion_that_goes_with_a_score_is_warned_of_until_it_is_adjusted_for():
    def warnings(**more):
        notes = bpmm.compare_scores(cohort(0, 60), "age", **more).attrs["notes"]
        return [note for note in notes if note.kind == "imbalance"]

    assert "Adjust for motion" in warnings()[0]
    assert not warnings(nuisance=["motion"])


def test_networks_are_tested_on_each_persons_block_means():
    data = cohort(2, coupling=0.6 * (np.arange(30) % 2))
    table = bpmm.compare_groups(data, "group", unit="network", correction="bonferroni")
    assert table["n_edges"].tolist() == [15, 18, 6, 3, 3]  # the lone region has no edge within it
    z = from_edges(own_z(data), np.nan)
    for one in table.itertuples():
        block = z[:, one.row_network == NETWORKS][:, :, one.column_network == NETWORKS]
        means = np.nanmean(block, axis=(1, 2))
        welch = stats.ttest_ind(means[1::2], means[::2], equal_var=False)
        assert one.statistic == pytest.approx(welch.statistic, abs=1e-4)
    np.testing.assert_allclose(table["p_adjusted"], np.minimum(5 * table["p"], 1))
    assert "Bonferroni-corrected for 5 network pairs" in table.attrs["sentence"]


def test_sessions_can_be_adjusted_and_keep_to_the_networks_of_their_shared_regions():
    before, after = cohort(0), cohort(1, coupling=0.5).select(regions=[6, 5, 4, 1, 0])
    table = bpmm.compare_sessions(before, after, unit="network", nuisance=["age"])
    change = own_z(after.select(regions=[4, 3])) - own_z(before.select(regions=[0, 1]))
    design = np.c_[np.ones(30), before.covariates["age"] - before.covariates["age"].mean()]
    assert table["n_edges"].tolist() == [1, 6, 3]
    expected = sm.OLS(change[:, 0], design).fit(cov_type="HC2").tvalues[0]
    assert table["statistic"][0] == pytest.approx(expected, abs=1e-4)


def test_only_tests_of_whole_runs_are_called_static():
    events = pd.DataFrame({"onset": [5], "duration": 30, "trial_type": ["a"]})
    data = cohort(0).replace(tr=1, events=events)
    assert "static correlations" in bpmm.compare_groups(data, "group").attrs["sentence"]
    for timed in (
        bpmm.compare_scores(data, "age", condition="a"),
        bpmm.compare_conditions(data, "rest", "a"),
    ):
        assert "static" not in timed.attrs["sentence"] and not timed.attrs["static"]


@pytest.mark.parametrize(
    ("covariate", "options", "words"),
    [
        ("site", {}, "holds categories"),
        ("same", {}, "does not differ"),
        ("lone", {}, "All subjects but one"),
        ("age", {"nuisance": ["months"]}, "scores are confounded with months"),
        ("age", {"nuisance": ["age"]}, "is what is compared"),
        ("age", {"unit": "network"}, "no networks"),
        ("age", {"unit": "network", "correction": "nbs"}, "joins single edges"),
        ("age", {"correction": "nbs", "threshold": float("nan")}, "a t from 1 to 20"),
    ],
)
def test_what_cannot_be_tested_is_refused(covariate, options, words):
    data = cohort(0)
    more = {"site": [*"abc"] * 10, "same": 1.0, "lone": np.eye(30)[0], "months": 12 * data.covariates["age"]}
    with pytest.raises(bpmm.InputError, match=words):
        bpmm.compare_scores(
            bpmm.Cohort(data.timeseries, data.covariates.assign(**more)), covariate, **options
        )
