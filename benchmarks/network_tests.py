"""False findings for scores, components and networks: `python benchmarks/network_tests.py [COHORTS]`.

Each simulated cohort has 30 people, 100 scans and 18 regions in three networks. Nothing that is tested has an
effect, but age does, and it goes with the groups and with the scores. People differ along whole networks, so
that edges are correlated. The small group, and people with high skewed scores, vary twice as much.
"""

import sys
from collections import defaultdict

import numpy as np
import pandas as pd
from edge_tests import ALPHA, COMMON, SYSTEMS, own_z, scan
from scipy import stats

import bpmm_core as bpmm
from bpmm_core.analysis.systems import NetworkPairs
from bpmm_core.benchmark.recurring import simulate_recurring
from bpmm_core.inference.edges import Procedure, Tester
from bpmm_core.inference.subjects import contrast_for, slope_for
from bpmm_core.work import working

N_SUBJECTS, N_SCANS = 30, 100
NETWORKS = [f"Network {number + 1}" for number in SYSTEMS]
PAIRS = NetworkPairs.of(NETWORKS)
CORRECTIONS = {
    "Edges, FDR": {},
    "Edges, max": {"correction": "max"},
    "Components": {"correction": "nbs"},
    "Components, |t| > 2": {"correction": "nbs", "threshold": 2.0},
    "Networks, FDR": {"unit": "network"},
    "Networks, max": {"unit": "network", "correction": "max"},
}


def designs(rng):
    """Each one's name, the subjects' values and the contrast."""
    age, few = rng.normal(size=N_SUBJECTS), np.arange(N_SUBJECTS) < 9
    skewed = np.exp(0.8 * rng.normal(size=N_SUBJECTS) + 0.3 * age)
    people = pd.DataFrame({"few": few, "age": age + few, "skewed": skewed})
    people["score"] = rng.normal(size=N_SUBJECTS) + 0.6 * people["age"]
    aging = 0.03 * (people[["age"]].to_numpy() - people["age"].mean())

    def cohort(mean=0.0, spread=1.0):
        shared = rng.standard_normal((N_SUBJECTS, len(PAIRS.rows)))[:, PAIRS.of_edge]
        own = 0.03 * np.reshape(spread, (-1, 1)) * (shared + rng.standard_normal(shared.shape))
        return own_z(scan(rng, COMMON + mean + own, people, N_SCANS))

    plain, aged = cohort(), cohort(aging)
    for name, z, score, nuisance in (
        ("Score", plain, "score", []),
        ("Score, adjusted", aged, "score", ["age"]),
        ("Skewed score, adjusted", cohort(aging, 1 + (skewed > np.median(skewed))), "skewed", ["age"]),
    ):
        yield name, z, slope_for(people, nuisance, score)[0]
    yield "Groups of 15", plain, contrast_for(people, [], np.arange(N_SUBJECTS) % 2 == 1)
    yield "Groups of 9 and 21, adjusted", cohort(aging, 1 + few), contrast_for(people, ["age"], few)
    yield "Paired", cohort() - plain, contrast_for(people, [])
    yield "Paired, adjusted", aged - plain, contrast_for(people, ["age"])


def smallest_p(z, contrast, options, work):
    """As the `compare_` functions go on from the subjects' values, which are here measured only once."""
    pairs = PAIRS if "unit" in options else None
    tester = Tester(Procedure(**options), tuple(NETWORKS), np.arange(len(NETWORKS)), [], {}, work, pairs)
    return tester.table(pairs.means(z) if pairs else z, contrast, [0, 0], ["", ""], "")["p_adjusted"].min()


def screened(seed):
    """Age and head motion affect nothing in these resting cohorts."""
    cohort = simulate_recurring(16, 100, 6, seed=seed).cohort
    found = bpmm.screen_covariates(
        cohort, ["age", "mean_fd"], dynamics="recurring", n_components=3, seed=seed
    )
    return bool(found.survivors)


def main(n_cohorts):
    found = defaultdict(lambda: defaultdict(int))
    with working(n_threads=1) as work:
        for seed in range(n_cohorts):
            for design, z, contrast in designs(np.random.default_rng(seed)):
                for name, options in CORRECTIONS.items():
                    options = options | {"n_permutations": 500, "seed": seed}
                    found[design][name] += smallest_p(z, contrast, options, work) < ALPHA
    low, high = np.array(stats.binom.interval(0.95, n_cohorts, ALPHA)) / n_cohorts
    print(f"Share of {n_cohorts} null cohorts with any finding. Chance gives {low:.3f} to {high:.3f}.")
    print((pd.DataFrame(found).T / n_cohorts).to_string(), flush=True)
    print(f"Screening of a recurring fit: {np.mean([*map(screened, range(n_cohorts))]):.3f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
