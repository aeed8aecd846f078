"""People's states, found in parts of their scans that share no step.

Whitening two runs together forces their occupancies apart, so a reliability needs each part by itself.
"""

from contextlib import nullcontext

import numpy as np

from ...matrices import Array
from ...preprocess.series import prepare_cohort, standardise
from ...result import Result
from ...work import Work, working
from .em import EM, given_path, posterior
from .people import Person, people_of, principal_axes

# Rounds in which a part's lasting network and its states are estimated in turn.
_ROUNDS = 3


def paths_apart(result: Result, parts: Array, work: Work | None = None) -> Array:
    """Each part's likeliest states, from its own scans and the other people's states alone.

    Parameters
    ----------
    result : Result
        A fit of recurring states.
    parts : ndarray of int, shape (N, T)
        The part that each scan belongs to, such as its run or half. Negative scans belong to none.
    work : Work, optional
        For threads and cancelling.

    Returns
    -------
    ndarray of int, shape (N, T)
        −1 outside the parts, and in a part with fewer than two observed scans. No covariate guides them.
    """
    if (states := result.states) is None:
        raise ValueError("only a fit of recurring states has paths")
    with working() if work is None else nullcontext(work) as work:
        order, series = prepare_cohort(result.cohort, result.choices.prewhiten, work)
        axes = principal_axes(series, work)[:, : states.evidence.n_axes]
        people = people_of(series, axes, work)
        em = EM(people, np.zeros((len(people), 0)), result.choices.smoothness, series.inflation, work)
        pairs = zip(people, result.memberships[order], strict=True)
        model = em.maximise([given_path(person, own[: len(person.scans)]) for person, own in pairs])

        def decode(i: int) -> Array:
            found, own = np.full(parts.shape[1], -1), parts[order[i], : len(people[i].scans)]
            prior = model.shapes.without(model.scatters[i]), model.logit.weights[i], model.smoothness
            for label in np.unique(own[own >= 0]):
                scans = np.flatnonzero(own == label)
                if people[i].observed[scans].sum() < 2:
                    continue
                part, absorbed = _part(people[i], series.values[i], axes, scans), None
                for _ in range(_ROUNDS):
                    path = posterior(part, *prior, series.inflation, absorbed)
                    absorbed = model.absorbed_by(part, path.states)
                found[scans] = path.states.argmax(axis=1)
            return found

        return np.array(work.map(decode, range(len(people))))[np.argsort(order)]


def _part(person: Person, values: Array, axes: Array, scans: Array) -> Person:
    """These scans as a person of their own, with a seam wherever they are not consecutive in one run."""
    is_first = (np.diff(scans, prepend=-2) > 1) | np.isin(scans, [run.start for run in person.runs])
    bounds = np.r_[np.flatnonzero(is_first), len(scans)].tolist()
    with np.errstate(invalid="ignore"):  # a region may be flat in so few scans
        scaled = np.nan_to_num(standardise(values[scans], person.observed[scans]))
    return Person.of(scaled.astype(np.float32) @ axes, tuple(map(slice, bounds, bounds[1:])))
