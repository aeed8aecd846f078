"""Dynamic connectivity regression, subject by subject.

After Cribben, Wager and Lindquist (2013), Frontiers in Computational Neuroscience 7, 143. It reports partial
correlations.

- A stretch of scans is scored by the least BIC along a graphical lasso path, each graph being refitted
  without a penalty on its own zeros.
- The run is split where BIC falls most, and so is each part, until no split lowers it.
- Each split is scored again between its neighbours, and dropped unless its gain stands out among stationary
  bootstrap resamples of those scans. The weakest is tested first.
- Each segment keeps those of its edges that are also chosen in 75% of 20 resamples of its scans.

Only the article's abstract and the manual of an R function for the 2012 version, `detectGlasso`, were
consulted. They confirm BIC, binary splitting, a least segment length and the stationary bootstrap. The refit,
the order of pruning, the resampling of edges and every number here were not checked against the article, nor
the results against its software.

- BIC: Deviance plus log(segment length) for each edge, mean and variance. A change of mean or variance alone
  can therefore split a run.
- Penalties: Up to 16, each 0.75 of the last, on the segment's correlations. The path ends when BIC rises
  twice running, or a region's edges exceed half the scans.
- Shortest segment: 30 scans, or a quarter of a shorter run, but at least 10. Faster changes are missed.
- Bootstrap: 79 resamples, of which at most one may reach the gain (2.5%, one-sided). The mean block length is
  the cube root of the scans. The split is not searched for again in a resample, so the test is liberal.
- Shortcuts: Every eighth scan is tried as a split, then all within 7 of the best. The search solves to a
  tolerance of 0.005, and its fits keep only edges that both regions' regressions select.
- Censored scans: Left out, and the rest joined up.
- An edge's change points: Those of the network at which its Fisher z moves by more than the 95% margin.
"""

import numpy as np

from ...preprocess.series import Series
from ...work import Work
from .dcr_search import RESAMPLES, find_changes, shortest_segment, stable_network
from .rival import Found
from .segments import Segments, from_covariances


def estimate(series: Series, rng: np.random.Generator, work: Work) -> Found:
    seeds, courses = rng.spawn(len(series.values)), []

    def one(subject: int) -> Segments:
        observed = series.observed[subject]
        scans = series.values[subject][observed].astype(np.float64)
        cuts = find_changes(scans, seeds[subject], work.check)
        changes = np.flatnonzero(observed)[cuts]
        covariances = np.array(
            [stable_network(part, seeds[subject], work.check) for part in np.split(scans, cuts)]
        )
        return from_covariances(changes, covariances, observed, partial=True, inflation=series.inflation)

    work.report("Splitting each run", 0.0)
    for course in work.stream(one, range(len(seeds))):
        courses.append(course)
        work.report("Splitting each run", len(courses) / len(seeds))
    note = (
        f"BIC chose the graphs and the splits. Each split was tested on {RESAMPLES} bootstrap resamples. "
        f"No segment is shorter than {shortest_segment(int(series.observed.sum(axis=1).min()))} scans, "
        "so faster changes are missed."
    )
    return Found(courses, (note,))
