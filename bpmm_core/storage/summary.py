"""What a list of saved fits shows, which is read without the data."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from ..result import Result
from ..settings import Settings
from .plain import plain, typed


@dataclass(frozen=True)
class Summary:
    """What a saved result says of itself.

    Attributes
    ----------
    cohort_name : str
        The study's name.
    simulated : bool
        Whether the data are simulated.
    n_subjects, n_scans, n_regions, n_components, n_subgroups : int
        N, T, V, H and K.
    settings : Settings
        What was asked of `fit`.
    seconds : float
        How long the fit took.
    software : dict of str to str
        The versions of the packages that made the fit.
    saved_at : str
        The time of saving, in ISO 8601 and UTC.
    provenance : dict
        What was given to `Result.save`.
    n_runs : int
        Of all subjects together.
    """

    cohort_name: str
    simulated: bool
    n_subjects: int
    n_scans: int
    n_regions: int
    n_components: int
    n_subgroups: int
    settings: Settings
    seconds: float
    software: dict[str, str]
    saved_at: str
    provenance: dict[str, Any]
    n_runs: int

    @property
    def name(self) -> str:
        """The "name" in `provenance`, or else the cohort's."""
        name = self.provenance.get("name")
        return name if isinstance(name, str) and name else self.cohort_name

    @property
    def saved(self) -> datetime:
        """The time of saving, with its zone."""
        return datetime.fromisoformat(self.saved_at)


def summary_document(result: Result) -> dict[str, Any]:
    n_subjects, n_scans, n_regions = result.cohort.timeseries.shape
    summary = Summary(
        result.cohort.name,
        result.cohort.simulated,
        n_subjects,
        n_scans,
        n_regions,
        result.memberships.shape[2],
        result.choices.n_subgroups,
        result.settings,
        result.seconds,
        dict(result.software),
        datetime.now(UTC).isoformat(),
        {},
        len(result.cohort.spans),
    )
    return plain(summary) | {"provenance": dict(result.provenance)}


def summary_of(document: dict[str, Any]) -> Summary:
    summary: Summary = typed(Summary, document)
    if summary.saved.tzinfo is None:
        raise ValueError("the time of saving has no zone")
    return summary
