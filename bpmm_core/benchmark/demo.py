"""The demo: a simulated task study, small enough to fit while an audience watches."""

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..notes import Note
from .simulate import Simulation, draw_series, jittered_states
from .systems import REGIONS, coupled_network

_TR, _N_SCANS = 2.0, 240
_BLOCKS = {"Memory": (50, 100), "Attention": (145, 195)}

# Each group's change times, and the pairs of networks that are coupled in each of its segments.
_REST = (("Default", "Salience", -0.35),)
_MEMORY = (("Control", "Visual", 0.55), ("Control", "Default", -0.45))
_ATTENTION = (("Salience", "Visual", 0.55), ("Salience", "Motor", 0.45))
_EFFORT = (("Control", "Default", 0.55), ("Control", "Salience", 0.4))
_DROWSY = (("Motor", "Visual", 0.6), ("Default", "Motor", -0.35))
_PLANS = (
    ((52, 102, 147, 197), (_REST, _MEMORY, _REST, _ATTENTION, _REST)),
    ((58, 118, 153, 213), (_REST, _EFFORT, _REST, _MEMORY, _REST)),
    ((52, 80, 170), (_REST, _MEMORY, _DROWSY, _EFFORT)),
)
_SIZES, _AGES, _PATIENT_SHARES = (14, 12, 10), (29, 66, 48), (0.1, 0.15, 0.9)
# The planted changes are weak. In this draw all of them can be found; the benchmark averages over others.
_SHOWN = 3


def demo_cohort(seed: int = _SHOWN) -> Cohort:
    """36 simulated people in three groups that differ in age and diagnosis, but not in sex.

    Parameters
    ----------
    seed : int, default=3
        Picks the draw. The planted changes are weak, and in the default draw all of them can be found.

    Returns
    -------
    Cohort
        36 subjects × 240 scans × 24 regions, with two task blocks and a TR of 2 s.
    """
    return demo_simulation(seed).cohort


def demo_simulation(seed: int = _SHOWN) -> Simulation:
    """The simulated cohort of `demo_cohort`, with its known answer.

    Parameters
    ----------
    seed : int, default=3
        Picks the draw.

    Returns
    -------
    Simulation
        The cohort with its true groups, networks and change points.
    """
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.repeat(np.arange(len(_SIZES)), _SIZES))
    loadings = rng.uniform(0.55, 0.9, len(REGIONS))
    systems, covariances, states = list(REGIONS.values()), [], []
    for group in groups:
        times, couplings = _PLANS[group]
        quirks = rng.normal(0, 0.15, (len(REGIONS), 3))
        covariances.append(
            np.array([coupled_network(systems, loadings, pairs, quirks) for pairs in couplings])
        )
        states.append(jittered_states(rng, np.array([times]), 4, _N_SCANS)[0])
    patient = rng.random(len(groups)) < np.take(_PATIENT_SHARES, groups)
    cohort = Cohort(
        draw_series(rng, covariances, np.array(states), autocorrelation=0.3),
        pd.DataFrame(
            {
                "age": rng.normal(np.take(_AGES, groups), 5).round().astype(int),
                "diagnosis": np.where(patient, "patient", "control"),
                "sex": rng.choice(["F", "M"], len(groups)),
            }
        ),
        subjects=[f"sim-{number + 1:02d}" for number in range(len(groups))],
        regions=REGIONS,
        networks=systems,
        name="Demo (simulated)",
        simulated=True,
        tr=_TR,
        events=pd.DataFrame(
            [(start * _TR, (stop - start) * _TR, name) for name, (start, stop) in _BLOCKS.items()],
            columns=["onset", "duration", "trial_type"],
        ),
        notes=Note("Simulated with three planted groups. These are no real people's brains.", "simulated"),
    )
    return Simulation(cohort, groups, tuple(covariances), np.array(states))
