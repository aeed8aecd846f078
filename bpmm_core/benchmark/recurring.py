"""A simulated resting study: patients and controls pass through the same four states, at their own times."""

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..errors import InputError
from ..matrices import Array
from ..notes import Note
from .design import require_whole
from .simulate import Simulation, draw_series, recurring_states
from .systems import REGIONS, SYSTEMS, Couplings, coupled_network

# How closely regions follow their system's signal, and which systems are coupled.
_STATES: tuple[tuple[float, Couplings], ...] = (
    (0.55, ()),
    (1.0, (("Default", "Control", -0.6), ("Default", "Salience", -0.6), ("Control", "Salience", 0.6))),
    (1.0, (("Motor", "Visual", 0.75), ("Salience", "Motor", -0.55), ("Salience", "Visual", -0.55))),
    (1.0, (("Default", "Control", 0.7), ("Salience", "Visual", 0.65), ("Motor", "Visual", -0.45))),
)
_SITES = ("North", "South")
_TR = 2.0


def rest_cohort() -> Cohort:
    """The resting demo: `simulate_recurring` with its defaults.

    Returns
    -------
    Cohort
        48 simulated people × 300 scans × 24 regions, with a TR of 2 s.
    """
    return simulate_recurring().cohort.replace(name="Resting demo (simulated)")


def simulate_recurring(
    n_subjects: int = 48,
    n_scans: int = 300,
    n_regions: int = len(REGIONS),
    *,
    occupancy: tuple[float, float] = (0.15, 0.4),
    dwell: tuple[float, float] = (30.0, 30.0),
    seed: int = 0,
) -> Simulation:
    """Simulate controls and patients at rest, in four states that recur. State 0 is weakly connected.

    Each person and each site also has a lasting network. Age and head motion affect nothing.

    Parameters
    ----------
    n_subjects, n_scans, n_regions : int, default=48, 300, 24
        N, T and V. Half of the people are patients, and the regions lie in five networks.
    occupancy : (float, float), default=(0.15, 0.4)
        The expected share of time in state 0, for controls and for patients. The others share the rest.
    dwell : (float, float), default=(30.0, 30.0)
        The mean number of scans between two switches, for controls and for patients.
    seed : int, default=0
        The same seed gives the same answer.

    Returns
    -------
    Simulation
        Its `cohort` has the covariates "diagnosis", "age", "mean_fd" and "site". `states`, (N, T), is each
        scan's true state, and `groups` is 1 for patients.

    Raises
    ------
    InputError
        If a size is too small, an occupancy is not a share, or a dwell time is too short for it.
    """
    require_whole("n_subjects", n_subjects, 2)
    require_whole("n_scans", n_scans, 10)
    require_whole("n_regions", n_regions, len(SYSTEMS))
    require_whole("seed", seed, 0)
    people, timing, networks, scans = np.random.default_rng(seed).spawn(4)
    # Dealt together, so that each site has as many patients as controls.
    sites, groups = np.divmod(people.permutation(n_subjects) % (2 * len(_SITES)), 2)
    states = np.array([_path(timing, n_scans, occupancy[group], dwell[group]) for group in groups])
    regions = _regions(n_regions)
    covariances = _networks(networks, list(regions.values()), sites)
    motion = people.lognormal(np.log(0.1), 0.3, (n_subjects, 1)) * people.gamma(16, 1 / 16, states.shape)
    cohort = Cohort(
        draw_series(scans, covariances, states, autocorrelation=0.3),
        pd.DataFrame(
            {
                "diagnosis": np.where(groups, "patient", "control"),
                "age": people.integers(20, 66, n_subjects),
                "mean_fd": motion.mean(axis=1).round(3),
                "site": np.take(_SITES, sites),
            }
        ),
        subjects=[f"sim-{number + 1:02d}" for number in range(n_subjects)],
        regions=regions,
        networks=regions.values(),
        confounds=[pd.DataFrame({"framewise_displacement": own}) for own in motion],
        name="Simulated resting study",
        simulated=True,
        tr=_TR,
        notes=Note("Simulated with four states that recur. These are no real people's brains.", "simulated"),
    )
    return Simulation(cohort, groups, tuple(covariances), states, recurs=True)


def _regions(n_regions: int) -> dict[str, str]:
    """Each one's system, by its name."""
    if n_regions == len(REGIONS):
        return REGIONS
    sizes = map(len, np.array_split(np.arange(n_regions), len(SYSTEMS)))
    return {f"{name} {at + 1}": name for name, size in zip(SYSTEMS, sizes, strict=True) for at in range(size)}


def _networks(rng: np.random.Generator, systems: list[str], sites: Array) -> list[Array]:
    """(S, V, V) for each person."""
    loadings = rng.uniform(0.65, 0.9, len(systems))
    of_sites = rng.normal(0, 0.15, (len(_SITES), len(systems), 1))
    lasting = (np.hstack([of_sites[site], rng.normal(0, 0.15, (len(systems), 3))]) for site in sites)
    return [
        np.array([coupled_network(systems, gain * loadings, pairs, quirks) for gain, pairs in _STATES])
        for quirks in lasting
    ]


def _path(rng: np.random.Generator, n_scans: int, occupancy: float, dwell: float) -> Array:
    if not 0 <= occupancy < 1:
        raise InputError(f"An occupancy is {occupancy!r}. Use a share from 0 to below 1.")
    shares = np.r_[occupancy, np.full(len(_STATES) - 1, (1 - occupancy) / (len(_STATES) - 1))]
    return recurring_states(rng, shares, dwell, n_scans)
