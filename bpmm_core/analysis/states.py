"""Whether a fit's recurring states can be believed: beyond chance, repeatable, and no artefact."""

import numpy as np
import pandas as pd
from scipy import stats

from ..errors import InputError
from ..matrices import Array
from ..preprocess.imbalance import ALPHA, traits
from ..preprocess.motion import displacements
from ..preprocess.series import observed_scans
from ..result import Result
from ..states import LEVEL, StateEvidence, States
from ..wording import count, listing, p_text
from .answers import Answer

# Two halves find the same state if their versions of it correlate this much.
AGREES = 0.5
# A state is one person's if they have over this share of its scans.
_ONE_PERSON = 0.5
_LEAST_PEOPLE = 5
_LINKS = {
    "motion_p": "goes with how much a person moves",
    "scan_motion_p": "goes with the scans in which people move",
    "site_p": "goes with the site",
}


def state_table(result: Result) -> pd.DataFrame:
    """Each recurring state's size, and what speaks for and against it.

    Parameters
    ----------
    result : Result
        A fit with ``dynamics="recurring"``.

    Returns
    -------
    pandas.DataFrame
        A row per "state", from 0. "occupancy" is its share of the observed scans, and "n_subjects" counts
        those who are ever in it. "agreement" is the correlation between two halves of the cohort.
        "largest_share" is the part of its scans that one person has, who is "largest_subject".

        "motion_r" is Spearman's correlation of people's occupancy with their mean head motion.
        "scan_motion" is how much more people move while in it than otherwise, in mm. Their p-values,
        and "site_p" from Kruskal and Wallis's test, are "motion_p" and "scan_motion_p". All three have
        Bonferroni's correction over the states and the tests, and are NaN if that trait is unknown.

    Raises
    ------
    InputError
        If the fit has no recurring states.
    """
    states, cohort = states_of(result), result.cohort
    n_states = len(states.edges)
    visits = (states.paths[..., None] == np.arange(n_states)) & observed_scans(cohort.timeseries)[..., None]
    counts = visits.sum(axis=1)
    table = pd.DataFrame(
        {
            "occupancy": counts.sum(axis=0) / counts.sum(),
            "n_subjects": np.count_nonzero(counts, axis=0),
            "agreement": states.evidence.agreement or np.nan,
            "largest_share": counts.max(axis=0) / np.maximum(counts.sum(axis=0), 1),
            "largest_subject": [cohort.subjects[i] for i in counts.argmax(axis=0)],
        }
    )
    found, shares = traits(cohort), counts / counts.sum(axis=1, keepdims=True)
    sites = [trait.values for trait in found if trait.kind == "site"]
    table[["motion_r", "motion_p"]] = [_with_motion(own, found[-1].values) for own in shares.T]
    table[["scan_motion", "scan_motion_p"]] = _while_moving(result, visits)
    table["site_p"] = [_with_site(own, sites[0]) if sites else np.nan for own in shares.T]
    table[list(_LINKS)] = np.minimum(table[list(_LINKS)] * table[list(_LINKS)].count().sum(), 1)
    return table.rename_axis("state")


def state_answers(result: Result) -> list[Answer]:
    """Three questions about a fit's recurring states, each with a verdict and its reason.

    Parameters
    ----------
    result : Result
        A fit with ``dynamics="recurring"``.

    Returns
    -------
    list of Answer
        On stationary copies, on two halves of the cohort, and on artefacts. With one state, only the first.
    """
    table, evidence = state_table(result), states_of(result).evidence
    first = _beyond_copies(evidence, len(table))
    return [first, _in_both_halves(table), _artefacts(table)] if len(table) > 1 else [first]


def state_findings(result: Result) -> list[str]:
    """The sentences of `state_answers`, each of which can stand alone.

    Parameters
    ----------
    result : Result
        A fit with ``dynamics="recurring"``.

    Returns
    -------
    list of str
        States count from 1 in them.
    """
    return [answer.text for answer in state_answers(result)]


def states_of(result: Result) -> States:
    if result.states is None:
        raise InputError("This fit has no recurring states. Fit again with dynamics='recurring'.")
    return result.states


def _with_motion(shares: Array, motion: pd.Series) -> tuple[float, float]:
    known = motion.notna().to_numpy()
    if known.sum() < _LEAST_PEOPLE or np.ptp(shares[known]) == 0 or motion.nunique() < 2:
        return np.nan, np.nan
    test = stats.spearmanr(shares[known], motion[known])
    return float(test.statistic), float(test.pvalue)


def _with_site(shares: Array, site: pd.Series) -> float:
    parts = [own.to_numpy() for _, own in pd.Series(shares).groupby(site, sort=False)]
    if not 1 < len(parts) < site.count() or np.ptp(np.concatenate(parts)) == 0:
        return np.nan
    return float(stats.kruskal(*parts).pvalue)


def _while_moving(result: Result, visits: Array) -> Array:
    """(H, 2) people's displacement in a state less that outside it, and Wilcoxon's p-value over people."""
    excess: list[list[float]] = [[] for _ in range(visits.shape[-1])]
    for subject, own in enumerate(visits):
        if (moved := displacements(result.cohort, subject)) is not None:
            known = np.flatnonzero(~np.isnan(moved) & own[: len(moved)].any(axis=1))
            for found, inside in zip(excess, own[known].T, strict=True):
                if 0 < inside.sum() < len(inside):
                    found.append(moved[known[inside]].mean() - moved[known[~inside]].mean())
    return np.array(
        [
            (np.mean(own), stats.wilcoxon(own).pvalue)
            if np.count_nonzero(own) >= _LEAST_PEOPLE
            else (np.nan,) * 2
            for own in excess
        ]
    )


def _beyond_copies(evidence: StateEvidence, n_states: int) -> Answer:
    question, excess = (
        "Are the states more than stationary data would give?",
        evidence.gain - evidence.copy_gain,
    )
    figures = (
        f"In held-out people {count(evidence.n_states, 'state')} gain {evidence.gain:.3f} nats a scan over "
        f"one network, and in their stationary copies {evidence.copy_gain:.3f}: a difference of "
        f"{excess:.3f} ± {evidence.margin:.3f}. The stricter of the tests against stationary and rotated "
        f"copies gives {p_text(evidence.p_value)}, where under {LEVEL:g} is needed."
    ).replace(" -", " −")
    if n_states == 1:
        return Answer("states", question, "neutral", f"This fit has one state, so nobody switches. {figures}")
    if not evidence.is_clear:
        text = f"The states do not clearly exceed copies of the data, so they may be chance. {figures}"
        return Answer("states", question, "caution", text)
    part = (
        f" About {evidence.copy_gain / evidence.gain:.0%} of their gain would arise with no dynamics at all."
    )
    text = (
        f"The states exceed stationary copies. {figures}{part * (evidence.copy_gain > 0.05 * evidence.gain)}"
    )
    return Answer("states", question, "good", text)


def _in_both_halves(table: pd.DataFrame) -> Answer:
    question, agreement = "Do two halves of the cohort find the same states?", table.agreement
    figures = f"their versions correlate {agreement.min():.2f} to {agreement.max():.2f}".replace(
        " -", " −"
    ).replace("-", "−")
    if (weak := np.flatnonzero(agreement < AGREES)).size:
        text = f"Two halves of the cohort do not both find {_named(weak)}: over all states, {figures}."
        return Answer("halves", question, "caution", text)
    return Answer("halves", question, "good", f"Two halves of the cohort find the same states: {figures}.")


def _artefacts(table: pd.DataFrame) -> Answer:
    question = "Does any state go with motion, site or one person?"
    links = [
        f"State {state + 1} {words} ({p_text(p_value)})."
        for column, words in _LINKS.items()
        for state, p_value in enumerate(table[column])
        if p_value < ALPHA
    ]
    links += [
        f"State {state + 1} is mostly one person's: {name} has {share:.0%} of its scans."
        for state, (name, share) in enumerate(zip(table.largest_subject, table.largest_share, strict=True))
        if share > _ONE_PERSON
    ]
    if links:
        return Answer("artefacts", question, "caution", " ".join(links))
    is_tested = {
        "head motion": table[["motion_p", "scan_motion_p"]].notna().any(axis=None),
        "site": table.site_p.notna().any(),
    }
    text = f"No state was found to go with {' or '.join([*filter(is_tested.get, is_tested), 'one person'])}."
    if untested := [name for name, tested in is_tested.items() if not tested]:
        text += f" {listing(untested).capitalize()} could not be checked."
    return Answer("artefacts", question, "good", text)


def _named(states: Array) -> str:
    return f"state{'s' * (len(states) > 1)} {listing(states + 1, 20)}"
