"""Roughly how long a published fit will take, and how much memory.

The rates are those that benchmarks/published.py measures on one core of an AMD EPYC server.
"""

from ...cost import Cost
from ...settings import Hyperparameters, Settings
from .gibbs import BURN_IN
from .idpmac import BLOCK_SCANS
from .problem import SAMPLED_EDGES, component_candidates, iteration_limit

# What an edge, or the whole of idPMAC, usually needs to meet the relative stopping rule.
_USUAL_ITERATIONS = {"idpac": 100, "idpmac": 8}


def cost(shape: tuple[int, ...], n_rows: int, n_terms: int, settings: Settings) -> Cost:
    """`shape` is (N, T, V), and the logit's design has `n_rows` distinct rows of `n_terms` numbers."""
    n_subjects, n_scans, n_regions = shape
    n_networks, n_edges = n_subjects * n_scans, n_regions * (n_regions - 1) // 2
    constants, automatic = Hyperparameters.of(settings.hyperparameters), settings.n_components == "auto"
    searching = automatic and constants.component_rule == "criterion"
    tried = component_candidates(n_subjects) if settings.n_components == "auto" else [settings.n_components]
    n_iterations, n_components = iteration_limit(settings.model, constants), sum(tried) / len(tried)
    n_fits = len(tried) if searching else 1
    if constants.stopping == "relative":
        n_iterations = min(n_iterations, _USUAL_ITERATIONS[settings.model])

    seconds = n_networks * n_regions**2 * (100 + n_regions / 2) * 1e-9  # repair and change points
    n_pooled = (constants.start == "pooled") * n_fits + (automatic and not searching) * len(tried)
    seconds += n_pooled * n_scans * (n_edges + 100) * (8 * n_subjects + n_components * n_scans / 5) * 1e-9
    held = 2 * n_networks * n_edges + 32 * n_networks * n_regions
    per_thread = 40 * n_scans * (n_edges + 2 * n_scans)
    if settings.model == "idpac":
        n_fitted = min(n_edges, SAMPLED_EDGES) * len(tried) if searching else 0
        n_fitted += 0 if searching and n_edges <= SAMPLED_EDGES else n_edges
        seconds += n_fitted * n_networks * 300e-9  # the start and the BIC
        logit = n_rows * n_scans * n_components * (5 + n_terms**2 / 8)
        seconds += n_fitted * n_iterations * (n_networks * (8 + 2.5 * n_components) + logit) * 1e-9
    else:
        sweep = n_regions**2 * (30 + n_regions * (0.7 + n_regions / 18))
        rest = n_regions**2 * (25 + 4 * n_components)
        seconds += n_fits * n_iterations * n_networks * ((BURN_IN + constants.n_draws) * sweep + rest) * 1e-9
        held *= 3 if searching else 1
        held += 2 * n_networks * n_regions**2 + 8 * max(tried) * n_scans * n_regions * (
            n_regions + n_subjects
        )
        per_thread = max(per_thread, 80 * BLOCK_SCANS * n_regions**2, 32 * n_networks * n_regions)
    return Cost(seconds, held, per_thread)
