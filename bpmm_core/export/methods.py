"""The Methods of a paper, written from what a result and its analyses record."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from ..analysis.answers import chosen_values, setting_labels
from ..analysis.run_tables import extent, has_several_each
from ..analysis.state_summary import has_subgroups
from ..analysis.support import describe_resolution, is_assessed
from ..analysis.switches import has_task, switch_counts
from ..cohort import Cohort
from ..inference.condition_states import condition_states, has_conditions
from ..models.joint.directions import MAX_AXES
from ..notes import of_kind
from ..preprocess.imbalance import describe_imbalances
from ..preprocess.likeness import preparation
from ..preprocess.series import observed_scans
from ..records import OWN_SUPPORT, SHARED_SUPPORT
from ..result import Result
from ..settings import Hyperparameters
from ..wording import count, listing, model_name
from .choices import Analyses
from .citations import BENJAMINI, HOLM, KUNDU, NICHOLS, RUBINOV, ZALESKY, Bibliography
from .findings import imbalances, tested
from .relations import relation_methods
from .run_methods import compares_shares, run_settings, runs_fitted, runs_given
from .state_methods import state_model, state_outcome

_PACKAGE = "bpmm-explorer"
_CORRECTIONS = {"fdr": BENJAMINI, "holm": HOLM, "max": NICHOLS, "nbs": ZALESKY}


def methods(result: Result, analyses: Analyses | None = None) -> str:
    """Write the Methods of a paper from what a result and its analyses record.

    Parameters
    ----------
    result : Result
        A fit.
    analyses : Analyses, optional
        Finished analyses of this result, to include.

    Returns
    -------
    str
        The paragraphs and their references, as plain text.
    """
    parts, references = paragraphs(result, analyses)
    return "\n\n".join([*parts, "References", *references]) + "\n"


def paragraphs(result: Result, analyses: Analyses | None = None) -> tuple[list[str], list[str]]:
    """Those on the data, the model and any tests, and the references that they cite."""
    works = Bibliography()
    analyses = analyses or Analyses()
    parts = (
        _data(result.cohort, result.states is None),
        _model(result, works),
        [*_tests(result, analyses, works), *analyses.methods],
    )
    texts = [text for part in parts if (text := " ".join(part))]
    bare = {*_tests(result, Analyses(), Bibliography())} if analyses.more else set()
    for one in analyses.more:
        if own := [text for text in (*_tests(result, one, works), *one.methods) if text not in bare]:
            texts.append(" ".join([f"{one.name}."] * bool(one.name) + own))
    return texts, works.references


def settings_table(result: Result) -> pd.DataFrame:
    settings, reasons = result.settings, result.choices.reasons
    labels, is_timed = setting_labels(settings.dynamics), result.states is None
    rows = [
        *(run_settings(result.cohort)[: 1 + is_timed] if result.cohort.has_runs else ()),
        ("Model", "", f"{_model_name(result)} ({result.measure})", ""),
        ("Estimator", "", settings.estimator, "") if is_timed else ("Dynamics", "", "recurring states", ""),
        ("Covariates", "", ", ".join(settings.covariates) or "none", ""),
        *(
            (labels[name], "auto" if getattr(settings, name) == "auto" else "set", value, reasons[name])
            for name, value in chosen_values(result).items()
        ),
        ("Seed", "", str(settings.seed), ""),
        *((name, "", value, "") for name, value in _hyperparameters(result).items()),
    ]
    return pd.DataFrame(rows, columns=["Setting", "Asked", "Used", "Why"])


def _model_name(result: Result) -> str:
    return model_name(result.settings.model, result.settings.covariates)


def _hyperparameters(result: Result) -> dict[str, str]:
    if result.settings.estimator != "published":
        return {}
    values = asdict(constants := Hyperparameters.of(result.settings.hyperparameters))
    by_criterion = result.settings.n_components == "auto" and constants.component_rule == "criterion"
    values["smoothness_grid"] = ", ".join(f"{value:g}" for value in values["smoothness_grid"])
    unused = {
        **dict.fromkeys(("diagonal_rate", "n_draws"), result.settings.model == "idpac"),
        "smoothness_grid": result.settings.smoothness != "auto",
        "subgroup_rule": result.settings.n_subgroups != "auto",
        "component_rule": result.settings.n_components != "auto",
        "window": (constants.start, constants.change_tuning, by_criterion) == ("pooled", "subset", False),
    }
    return {name: str(value) for name, value in values.items() if not unused.get(name)}


def _data(cohort: Cohort, is_timed: bool) -> Iterator[str]:
    n_subjects, n_scans, n_regions = cohort.timeseries.shape
    data = (
        f"The data were {'simulated ' * cohort.simulated}time series of {count(n_regions, 'region')} in "
        f"{count(n_subjects, 'subject')}"
    )
    if cohort.has_runs:
        yield f"{data}."
        yield from runs_given(cohort, is_timed)
    else:
        timing = "" if cohort.tr is None else f" (TR {cohort.tr:g} s)"
        yield f"{data}, with {count(n_scans, 'scan')} each{timing}."
    yield from preparation(cohort)
    read = [one.n_scans for one in cohort.origins or ()]
    if read and not has_several_each(cohort) and read != cohort.lengths.tolist():
        yield f"As read, the runs had {extent(read)} scans."
    if not cohort.cleaning:
        yield "No cleaning was applied in BPMM Explorer before the fit."
    elif cohort.has_runs:
        yield "Each run was cleaned by itself, in these steps."
    else:
        yield "They were cleaned in these steps."
    yield from cohort.cleaning
    if n_missing := int(cohort.lengths.sum() - observed_scans(cohort.timeseries).sum()):
        share = n_missing / cohort.lengths.sum()
        yield f"In all, the fit left out {count(n_missing, 'censored or missing scan')} ({100 * share:.2g}%)."


def _model(result: Result, works: Bibliography) -> Iterator[str]:
    settings, choices, software = result.settings, result.choices, dict(result.software)
    given, is_mixed = (
        listing(settings.covariates, 1000) if settings.covariates else "",
        choices.n_components > 1,
    )
    role = "guiding the mixture weights" if is_mixed else "offered to guide the mixture weights"
    guides = f"with {given} {role}" if given else "without covariates"
    yield (
        f"Dynamic {result.measure}s were estimated with the Bayesian product mixture model "
        f"({_model_name(result)}; {works.cite(KUNDU)}), "
        f"{guides}, in BPMM Explorer {software.pop(_PACKAGE, '(version unknown)')}."
    )
    if settings.estimator == "published":
        constants = "; ".join(f"{name} = {value}" for name, value in _hyperparameters(result).items())
        yield f"The estimator was the paper's EM algorithm as that software implements it ({constants})."
        yield "The paper gives no start for it. It started from " + (
            "H pools of subjects with similar networks and covariates, each with one network between two of "
            "the changes that its members' scans showed together."
            if _hyperparameters(result)["start"] == "pooled"
            else "each subject's sliding windows."
        )
    elif result.states is not None:
        yield from state_model(result)
    else:
        yield (
            "The estimator was that software's joint one, which differs from the paper's algorithm: each "
            "component is a chain of network states that all edges leave together, and each subject passes "
            "through the states with their own timing."
        )
        # Fits that state no resolution are older, and used every edge.
        if choices.resolution is not None and len(result.cohort.regions) > MAX_AXES:
            yield (
                f"The states were found along the cohort's {MAX_AXES} leading principal axes and the "
                "regions' variances, and their networks were then estimated on every edge."
            )
        if result.cohort.has_runs:
            yield from runs_fitted(result)
    unit, cost = ("component", "smoothness") if result.states is None else ("state", "cost of a switch")
    nouns = [f"number of {unit}s (H)", f"{cost} (λ)", *["number of subgroups (K)"] * has_subgroups(result)]
    for noun, (name, value) in zip(nouns, chosen_values(result).items(), strict=False):
        asked = getattr(settings, name)
        if asked == "auto":
            yield f"The {noun} was chosen automatically. {choices.reasons[name]}"
        elif asked == getattr(choices, name):
            yield f"The {noun} was set to {asked:g}."
        else:
            yield f"The {noun} was set to {asked:g}, and came out as {value}."
    if given and not is_mixed:
        yield f"With one {unit}, the covariates had nothing to guide and did not affect the fit."
    how = "decided automatically" if settings.prewhiten == "auto" else "fixed in the settings"
    yield f"Prewhitening was {how}. {choices.reasons['prewhiten']}"
    yield result.convergence.message
    yield from _changes(result) if result.states is None else state_outcome(result)
    versions = listing((f"{name} {version}" for name, version in software.items()), 100)
    yield f"The random seed was {settings.seed}{f', and the fit ran on {versions}' * bool(software)}."


def _changes(result: Result) -> Iterator[str]:
    similarity = "the share of scans that each two subjects spent in the same component"
    if compares_shares(result):
        similarity = "the chance that each two subjects were in the same component, at a scan drawn from each"
    yield (
        f"Subgroups came from K-means on {similarity}."
        if result.choices.n_subgroups > 1
        else "The whole cohort formed one subgroup."
    )
    if result.change_reason:
        yield (
            "Change points came from a total variation fit to each subject's networks. "
            f"{result.change_reason}"
        )
    else:
        where = " in a run of one design, counting those who had it" * (
            len(result.cohort.designs) > 1 or has_several_each(result.cohort)
        )
        yield (
            "A subject's change points were where their likeliest state changed, or where their own "
            "scans showed a further change. A subgroup's were "
            f"those that over half of its members made at about the same time{where}."
        )
    yield from _assessment(result)


def _assessment(result: Result) -> Iterator[str]:
    if is_assessed(result):
        yield (
            "A shared change was called a change of coupling if it was still found after the cohort's shared "
            "response had been regressed out, and was otherwise put down to activation. Where there was no "
            "such response, all were changes of coupling."
        )
        yield (
            "The support of a subgroup's change was the share of bootstrap resamples of its members in which "
            "the pooled search found it again, and a change of coupling also had to remain there without the "
            "response. That of a subject's was the share of stationary (phase-randomised) copies of their "
            "component's members with no change as clear as it was in the subject's own scans. A change that "
            "was only one subject's own had its strength, one minus its p-value, as its support. A change "
            "was supported from "
            f"{SHARED_SUPPORT:.0%} for a subgroup and {OWN_SUPPORT:.0%} for a subject, and only supported "
            "changes of coupling were counted as findings."
        )
    if resolution := describe_resolution(result):
        yield f"The time resolution was {resolution}: closer shared changes could not be told apart."


def _sessions_prepared(facts: Mapping[Any, Any]) -> Iterator[str]:
    """Two cohorts have a history each, and the fit's own is at most one of them."""
    if "cleaning" not in facts:
        return
    sessions = dict(
        zip(("first", "second"), zip(facts["preparation"], facts["cleaning"], strict=True), strict=True)
    )
    if sessions["first"] == sessions["second"]:
        sessions = {"": sessions["first"]}
    for which, (notes, steps) in sessions.items():
        who = f"The {which} session" if which else "Each session"
        if notes or steps:
            yield from (f"{who} was prepared in these steps.", *notes, *steps)
        if not steps:
            yield f"{who} had no cleaning in BPMM Explorer."


def _tests(result: Result, analyses: Analyses, works: Bibliography) -> Iterator[str]:
    if (
        result.states is None
        and has_task(result.cohort)
        and len(counts := switch_counts(result, analyses.tolerance, analyses.lag))
    ):
        yield works.citing(counts.attrs["sentence"], HOLM)
    if has_conditions(result):
        yield condition_states(result, analyses.lag).attrs["sentence"]
    if analyses.graphs or analyses.graph_tests:
        yield (
            "The graph measures were characteristic path length, mean clustering coefficient and "
            f"global efficiency ({works.cite(RUBINOV)})."
        )
    if analyses.graphs:
        yield analyses.graphs.sentence
    if analyses.graph_tests:
        yield works.citing(analyses.graph_tests.sentence, HOLM)
    if analyses.screening:
        yield works.citing(analyses.screening.sentence, _CORRECTIONS[analyses.screening.correction])
        yield analyses.screening.sensitivity
    for comparison in analyses.comparisons:
        if comparison.sessions:
            before, after = comparison.sessions
            yield f"In the comparison, before was “{before}” and after was “{after}”."
        yield from _sessions_prepared(tested(comparison)[-1].table.attrs)
        notes: dict[str, None] = {}
        for test in tested(comparison):
            facts = test.table.attrs
            sentence = facts.get("procedure", facts["sentence"])
            yield works.citing(sentence, _CORRECTIONS.get(facts["correction"]))
            notes |= dict.fromkeys(note for note in facts["notes"] if note not in facts.get("cautions", ()))
        yield from notes
        yield test.criterion
        if test.is_static:
            yield "This test is static: it says nothing about how connectivity changes within a run."
    yield from relation_methods(analyses.relation, works)
    if warnings := [*of_kind(result.notes, "imbalance"), *imbalances(analyses)]:
        yield from describe_imbalances(warnings)
    if (found := analyses.diagnostics) is not None:
        checks = {
            f"by a test for shared dynamics against {len(found.dynamics.null)} cohorts with each "
            "subject shifted in time": found.dynamics.null,
            "by its error on held-out blocks of scans beside a static network's and sliding "
            "windows'": found.held_out.errors,
            f"by the stability of the subgroups in {found.stability.n_resamples} refits to subsamples "
            "of the subjects": found.stability.agreement,
        }
        if done := [words for words, outcome in checks.items() if outcome]:
            yield f"The fit was checked {listing(done)}."
        if found.dynamics.without_response is not None:
            yield "The test for shared dynamics was repeated with the cohort's shared response regressed out."
