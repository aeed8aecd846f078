"""What the Methods and the table of settings say of a study with runs."""

from collections import Counter
from collections.abc import Iterator

from ..analysis.run_tables import describe_runs, describe_tr, extent, has_several_each, has_several_sessions
from ..cohort import Cohort
from ..notes import of_kind
from ..result import Result
from ..run_designs import SAME_DESIGN
from ..wording import count, listing

_MOST_NAMES = 12


def compares_shares(result: Result) -> bool:
    """Whether `similarity` is of subjects' shares of time in each component, and not scan by scan."""
    wholes = (note.values for note in of_kind(result.cohort.notes, "part_of_fit"))
    had_runs = result.cohort.has_runs or any(whole["n_runs"] > whole["n_subjects"] for whole in wholes)
    return had_runs and result.settings.estimator == "joint"


def describe_similarity(result: Result) -> str:
    """What `Result.similarity` holds, as a phrase."""
    if result.states is not None:
        return "The overlap of two subjects' occupancies"
    if compares_shares(result):
        return "The chance that two subjects are in the same component, at a scan drawn from each"
    return "The share of scans that two subjects spend in the same component"


def runs_given(cohort: Cohort, designs: bool = True) -> Iterator[str]:
    """Without `designs` for a fit in which they play no part."""
    spans = cohort.spans
    timing = f" (TR {tr})" if (tr := describe_tr(spans)) else ""
    yield f"There {'was' if len(spans) == 1 else 'were'} {describe_runs(spans)}{timing}, {_each(cohort)}."
    for part in ("session", "task"):
        people = Counter(name for name, _ in dict.fromkeys((getattr(one, part), one.owner) for one in spans))
        if len(people) > 1:
            parts = (
                f"{'an unnamed one' if name is None else f'“{name}”'} ({count(size, 'subject')})"
                for name, size in people.items()
            )
            yield f"The {part}s were {listing(parts, _MOST_NAMES)}."
    if not designs:
        return
    if len(cohort.designs) == 1:
        yield "All were taken to follow one design."
        return
    yield f"Runs were taken to follow one design if they had {SAME_DESIGN}."
    shared = [design for design in cohort.designs if design.shared]
    n_alone = len(spans) - sum(len(design.runs) for design in shared)
    if shared:
        parts = (f"“{one.name}” ({describe_runs([spans[run] for run in one.runs])})" for one in shared)
        kind = "shared design" if n_alone else "design"
        yield f"That gave {count(len(shared), kind)}: {listing(parts, _MOST_NAMES)}."
    if n_alone:
        yield (
            f"Nobody else had the design of {count(n_alone, 'run')}."
            if shared
            else "No two subjects shared one."
        )


def runs_fitted(result: Result) -> Iterator[str]:
    """What the joint estimator does with runs, as far as it applies to these."""
    cohort, settings = result.cohort, result.settings
    n_shared = sum(design.shared for design in cohort.designs)
    if has_several_each(cohort):
        yield (
            f"Each run was scaled{' and prewhitened' * result.choices.prewhiten} by itself, and no change "
            "point was placed between two runs. A subject had one static network and one component over all "
            "their runs, and was left out with all of them when scored against the states."
        )
    if has_several_sessions(cohort):
        yield "So the fitted networks and their intervals show no lasting difference between sessions."
    if n_shared:
        yield "Runs of the same design shared a clock and their states."
    if n_shared < len(cohort.designs):
        yield "Nothing was pooled over time for a run whose design nobody else had."
    if n_shared > 1 and settings.n_components == "auto":
        yield "To choose H, subjects were compared within designs."
    if n_shared > 1 and settings.smoothness == "auto":
        yield "Each shared design had its own λ."
    if cohort.lengths.min() < cohort.lengths.max():
        yield "Nothing was reported after a subject's last scan."


def run_settings(cohort: Cohort) -> list[tuple[str, str, str, str]]:
    """Rows of setting, asked, used and why."""
    names = listing((design.name for design in cohort.designs), _MOST_NAMES)
    return [
        ("Runs", "", str(len(cohort.spans)), f"{describe_runs(cohort.spans)}, {_each(cohort)}."),
        ("Designs", "auto", str(len(cohort.designs)), f"{names}. The runs of each have {SAME_DESIGN}."),
    ]


def _each(cohort: Cohort) -> str:
    return f"{extent(Counter(span.owner for span in cohort.spans).values())} per subject"
