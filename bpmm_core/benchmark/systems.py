"""The named regions of the demos, and networks made by coupling their five systems."""

import numpy as np

from ..matrices import Array, to_correlation

Couplings = tuple[tuple[str, str, float], ...]  # two systems, and the correlation of their signals

_AREAS = {
    "Default": ("mPFC", "PCC", "Angular"),
    "Control": ("DLPFC", "IPS", "FEF"),
    "Salience": ("Insula", "dACC"),
    "Motor": ("M1", "SMA"),
    "Visual": ("V1", "Fusiform"),
}
SYSTEMS = tuple(_AREAS)
REGIONS = {f"{area} {side}": name for name, areas in _AREAS.items() for area in areas for side in "LR"}


def coupled_network(systems: list[str], loadings: Array, pairs: Couplings, quirks: Array) -> Array:
    """(V, V) correlations: a signal for each system, coupled in pairs, plus a person's own weak factors."""
    coupling = np.eye(len(SYSTEMS))
    for first, second, strength in pairs:
        a, b = SYSTEMS.index(first), SYSTEMS.index(second)
        coupling[a, b] = coupling[b, a] = strength
    factors = (np.array(SYSTEMS) == np.array(systems)[:, None]) * loadings[:, None]
    return to_correlation(factors @ coupling @ factors.T + np.diag(1 - loadings**2) + quirks @ quirks.T)
