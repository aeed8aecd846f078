"""The trial demo: a simulated study shaped like section 5 of the paper, scanned before and after."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..matrices import Array, to_correlation
from ..notes import Note
from .simulate import Simulation, draw_series

# The paper's regions and MNI coordinates, each in one of five made-up systems that share a signal.
_REGIONS = (
    ("R Cerebellum 1", (5, -62, -57), 0),
    ("R Inf. Temporal", (41, -27, -30), 1),
    ("R Angular", (44, -56, 12), 2),
    ("R Mid. Frontal", (23, 56, -6), 3),
    ("R Mid. Temporal 1", (53, -12, -9), 1),
    ("L Precuneus 1", (-9, -74, 57), 4),
    ("L Cingulate", (-9, -33, 39), 2),
    ("R Precuneus", (6, -80, 48), 4),
    ("R Cerebellum 2", (35, -53, -27), 0),
    ("R Mid. Temporal 2", (60, -45, -6), 1),
    ("R Inf. Frontal", (59, 9, 9), 3),
    ("R Retrosplenial", (9, -47, 18), 2),
    ("R Supramarginal", (41, -36, 33), 2),
    ("R Pars Triangularis", (47, 47, -9), 3),
    ("L Precuneus 2", (-6, -71, 45), 4),
    ("L Cuneus", (-15, -80, 27), 4),
    ("L Sup. Frontal", (-17, -18, 69), 3),
    ("R Mid. Temporal 3", (60, -36, 0), 1),
)
_SYSTEMS = np.array([system for *_, system in _REGIONS])
_SYSTEM_NAMES = ("Cerebellar", "Temporal", "Medial", "Frontal", "Parietal")
_CEREBELLAR, _TEMPORAL, _MEDIAL, _FRONTAL, _PARIETAL = range(len(_SYSTEM_NAMES))
_TR, _N_SCANS, _BLOCK = 5.83, 74, 8
_ONSETS = (3, 15, 26, 39, 51, 63)
_DELAY = 1  # scans by which the haemodynamic response trails the task
_N_AEROBIC, _N_CONTROL, _N_MEN = 14, 19, 11

_OLDER = 70  # years; people beyond it do the task with another network

# Signals that systems share, each as the systems' weights on it.
Signal = Mapping[int, float]
_REST: tuple[Signal, ...] = ({_MEDIAL: 1.5, _PARIETAL: 1.5}, {_FRONTAL: 1.5, _TEMPORAL: -1.5})
_TASK: tuple[Signal, ...] = ({_FRONTAL: 1.5, _TEMPORAL: 1.5}, {_MEDIAL: 1.5, _PARIETAL: -1.5})
_OLDER_TASK: tuple[Signal, ...] = ({_FRONTAL: 1.5, _PARIETAL: 1.5}, {_MEDIAL: 1.5, _TEMPORAL: -1.5})
# How much of the frontal and the medial regions' mean signal the cerebellum takes on after training.
_TRAINING: Signal = {_FRONTAL: 0.44, _MEDIAL: -0.44}


def trial_cohorts(seed: int = 0) -> tuple[Cohort, Cohort]:
    """33 simulated people, before and after. Only the aerobic arm changes, in its cerebellar edges.

    Parameters
    ----------
    seed : int, default=0
        The same seed gives the same answer.

    Returns
    -------
    before, after : Cohort
        Each 33 subjects × 74 scans × 18 regions, with the covariates "age", "sex" and "arm".
    """
    before, after = trial_simulations(seed)
    return before.cohort, after.cohort


def trial_simulations(seed: int = 0, effect: float = 1.0) -> tuple[Simulation, Simulation]:
    """The simulated sessions of `trial_cohorts`, with their known answers.

    Parameters
    ----------
    seed : int, default=0
        The same seed gives the same answer.
    effect : float, default=1.0
        Scales the planted change. At 0, both sessions come from the same networks.

    Returns
    -------
    before, after : Simulation
        Each session with its true groups, networks and change points.
    """
    rng = np.random.default_rng(seed)
    n_subjects = _N_AEROBIC + _N_CONTROL
    people = pd.DataFrame(
        {
            "age": rng.integers(60, 81, n_subjects),
            "sex": rng.permutation(["M"] * _N_MEN + ["F"] * (n_subjects - _N_MEN)),
            "arm": rng.permutation(["aerobic"] * _N_AEROBIC + ["control"] * _N_CONTROL),
        }
    )
    older, trained = (people["age"] > _OLDER).to_numpy(), (people["arm"] == "aerobic").to_numpy()
    working = np.isin(np.arange(_N_SCANS), np.add.outer(_ONSETS, _DELAY + np.arange(_BLOCK)))
    states = np.tile(working.astype(int), (n_subjects, 1))
    quirks = rng.normal(0, 0.25, (n_subjects, len(_REGIONS), 3))
    usual = [
        np.array([_covariance(signals, own) for signals in (_REST, _OLDER_TASK if old else _TASK)])
        for old, own in zip(older, quirks, strict=True)
    ]

    def session(name: str, gains: Array) -> Simulation:
        covariances = [_trained(own, gain) for own, gain in zip(usual, gains, strict=True)]
        cohort = Cohort(
            draw_series(rng, covariances, states, autocorrelation=0.1),
            people,
            subjects=[f"sim-{number + 1:02d}" for number in range(n_subjects)],
            regions=[region for region, *_ in _REGIONS],
            coordinates=[place for _, place, _ in _REGIONS],
            networks=np.take(_SYSTEM_NAMES, _SYSTEMS).tolist(),
            name=f"Trial, {name} (simulated)",
            simulated=True,
            tr=_TR,
            events=pd.DataFrame(
                {"onset": np.multiply(_ONSETS, _TR), "duration": _BLOCK * _TR, "trial_type": "Fluency"}
            ),
            notes=Note(
                "Simulated in the shape of the trial in Kundu et al. (2021). These are no real "
                "people's brains. In the aerobic arm, the cerebellum's edges change between the sessions.",
                "simulated",
            ),
        )
        return Simulation(cohort, older.astype(int), tuple(covariances), states)

    return session("before", np.zeros(n_subjects)), session("after", effect * trained)


def _weights(signal: Signal) -> Array:
    return np.array([signal.get(system, 0.0) for system in _SYSTEMS])


def _covariance(signals: tuple[Signal, ...], quirks: Array) -> Array:
    """Each system's own signal, the shared ones, the person's weak factors, and noise."""
    factors = np.c_[0.5 * np.eye(len(_SYSTEM_NAMES))[_SYSTEMS], *map(_weights, signals), quirks]
    return to_correlation(factors @ factors.T + 0.8 * np.eye(len(_REGIONS)))


def _trained(covariances: Array, gain: float) -> Array:
    """Mixing into the cerebellum leaves every other region's signal, and so their correlations, alone."""
    sources = gain * _weights(_TRAINING) / np.bincount(_SYSTEMS)[_SYSTEMS]
    mixing = np.eye(len(_REGIONS)) + np.outer(_SYSTEMS == _CEREBELLAR, sources)
    return to_correlation(mixing @ covariances @ mixing.T)
