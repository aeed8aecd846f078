"""The recurring states of a fit, and the evidence for them."""

from dataclasses import dataclass, field, replace

import numpy as np

from .matrices import Array, from_edges

# Of the test against stationary copies. It is strict because several H may have been tried.
LEVEL = 0.01


@dataclass(frozen=True)
class StateEvidence:
    """How states that were learned from half of the people fare in the other half.

    Attributes
    ----------
    n_states : int
        How many were tried. Where the fit has one state, it is the number that did best.
    n_axes : int
        Along how many of the cohort's principal axes the states were found.
    gain : float
        Their log-likelihood over that of one network, in nats a scan, averaged over held-out people.
    copy_gain : float
        The same in stationary copies of those people, which have their spectra and static networks.
    margin : float
        Half the width of the 95% interval of `gain` less `copy_gain`.
    p_value : float
        The larger of two, each one-sided: for that difference, and for the one from rotated copies, which
        keep a person's own course in time and share no pattern with anyone.
    agreement : tuple of float
        For each state, the correlation between the two halves' versions of its difference from the average.
        Empty if there is one state.
    """

    n_states: int
    n_axes: int
    gain: float
    copy_gain: float
    margin: float
    p_value: float
    agreement: tuple[float, ...]

    @property
    def is_clear(self) -> bool:
        """Whether the states beat both kinds of copies."""
        return self.p_value < LEVEL


@dataclass(frozen=True, eq=False)
class States:
    """H networks that anyone can be in at any scan, numbered from 0 by falling occupancy.

    Attributes
    ----------
    edges : ndarray of shape (H, E)
        Each state's values above the diagonal, in the fit's measure, for a person with the cohort's average
        lasting network.
    shares : ndarray of shape (H,)
        Of the fitted scans, by probability. They weigh the average network.
    evidence : StateEvidence
        Whether the states are more than chance.
    paths : ndarray of int, shape (N, T)
        The likeliest state at each scan, and −1 after a person's last.
    """

    edges: Array
    shares: Array
    evidence: StateEvidence
    paths: Array = field(default_factory=lambda: np.zeros((0, 0), int))

    def network(self, state: int) -> Array:
        """One state's network.

        Parameters
        ----------
        state : int
            From 0.

        Returns
        -------
        ndarray of shape (V, V)
            With ones on the diagonal.
        """
        return from_edges(self.edges[state])

    def difference(self, state: int) -> Array:
        """One state's network, less the average of all, each weighed by its share of the scans.

        Parameters
        ----------
        state : int
            From 0.

        Returns
        -------
        ndarray of shape (V, V)
            With zeros on the diagonal.
        """
        return from_edges(self.edges[state] - self.shares @ self.edges, 0.0)

    def _following(self, memberships: Array) -> "States":
        return replace(self, paths=np.where(np.isnan(memberships[..., 0]), -1, memberships.argmax(axis=-1)))
