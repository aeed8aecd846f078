"""How often a default fit finds what is not there: python benchmarks/nulls.py [--cohorts 100] [KIND ...]"""

import argparse

import numpy as np

import bpmm_core as bpmm
from bpmm_core.benchmark.nulls import NULLS
from bpmm_core.records import OWN_SUPPORT, SHARED_SUPPORT

COLUMNS = (
    "Any shared change",
    "Any called coupling",
    "Any of those supported",
    "Any subgroups",
    "Any outliers named",
    "Changes per person",
    "Supported, not activation",
)


def false_findings(cohort: bpmm.Cohort, seed: int) -> list[float]:
    result = bpmm.fit(cohort, seed=seed, n_threads=1)
    shared = [one for k in range(result.choices.n_subgroups) for one in result.subgroup_changes(k)]
    coupling = [one for one in shared if one.kind != "activation"]
    own = [one for i in range(len(cohort.subjects)) for one in result.changes(i)]
    supported = [one for one in own if one.kind != "activation" and (one.support or 0) >= OWN_SUPPORT]
    return [
        bool(shared),
        bool(coupling),
        any((one.support or 0) >= SHARED_SUPPORT for one in coupling),
        result.choices.n_subgroups > 1,
        any(note.kind == "outliers" for note in result.notes),
        len(own) / len(cohort.subjects),
        len(supported) / len(cohort.subjects),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(NULLS))
    parser.add_argument("--cohorts", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.cohorts)
    print(f"| Cohorts | {' | '.join(COLUMNS)} |\n" + "| --- " * (1 + len(COLUMNS)) + "|")
    for kind in options.kinds:
        means = np.mean([false_findings(NULLS[kind](seed), seed) for seed in seeds], axis=0)
        cells = [*(f"{share:.0%}" for share in means[:-2]), *(f"{mean:.2f}" for mean in means[-2:])]
        print(f"| {kind.capitalize()} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
