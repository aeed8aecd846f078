"""The rows of the benchmark's tables: both estimators in the paper's four forms, and the competitors."""

from collections.abc import Iterable
from dataclasses import dataclass

from ...errors import InputError
from ...wording import listing

PAIRWISE, PRECISION = "idpac", "idpmac"
COMPETITORS = "competitors"


@dataclass(frozen=True)
class BenchmarkedMethod:
    title: str
    paper_name: str  # of the method whose reported numbers stand beside this one's
    family: str  # "joint", "published" or COMPETITORS
    models: tuple[str, ...]  # whose tables it appears in
    covariates: bool = False
    pools_subjects: bool = True


_FORMS = (
    ("idPAC", PAIRWISE, True),
    ("BPMM-PC", PAIRWISE, False),
    ("idPMAC", PRECISION, True),
    ("BPMM-PR", PRECISION, False),
)
METHODS = {
    f"{family}-{name.lower()}": BenchmarkedMethod(f"{name}, {family}", name, family, (model,), covariates)
    for family in ("joint", "published")
    for name, model, covariates in _FORMS
} | {
    "window": BenchmarkedMethod("Sliding window", "SD+GFL", COMPETITORS, (PAIRWISE,), pools_subjects=False),
    "ccpd": BenchmarkedMethod("CCPD", "CCPD", COMPETITORS, (PAIRWISE,)),
    "dcr": BenchmarkedMethod("DCR", "DCR", COMPETITORS, (PRECISION,), pools_subjects=False),
    "single": BenchmarkedMethod("SINGLE", "SINGLE", COMPETITORS, (PRECISION,), pools_subjects=False),
    "static": BenchmarkedMethod("Static", "", COMPETITORS, (PAIRWISE, PRECISION), pools_subjects=False),
}
FAMILIES = tuple(dict.fromkeys(method.family for method in METHODS.values()))


def choose_methods(names: Iterable[str]) -> list[str]:
    """The methods that are named, alone or by their family."""
    wanted, known = set(names), [*FAMILIES, *METHODS]
    if unknown := sorted(wanted.difference(known)):
        raise InputError(f"There is no method called {listing(unknown)}. Choose from {listing(known, 20)}.")
    return [key for key, method in METHODS.items() if wanted & {key, method.family}]
