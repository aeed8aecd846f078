"""The Runs tab: which runs share a design, and the grid of subjects by runs."""

from collections import Counter
from itertools import groupby
from string import ascii_uppercase
from typing import Any

from natsort import natsorted

from bpmm_core.cohort import Cohort
from bpmm_core.preprocess.remedies import run_name
from bpmm_core.runs import Span

from ...state.loaded import Loaded
from ...state.recipe import Recipe

_FEW_COLUMNS = 12


def columns(cohort: Cohort) -> dict[str, list[int]]:
    """Each column's title, and the positions of its runs."""
    places: list[int] = []
    for span in cohort.spans:
        places.append(places[-1] + 1 if span.start else 0)
    titles = [span.label or "Run" for span in cohort.spans]
    # Sessions that are named by their dates would each get a column that is empty for everyone else.
    if len(set(titles)) > max(_FEW_COLUMNS, 2 * (max(places) + 1)):
        titles = [f"Run {place + 1}" for place in places]
    found: dict[str, list[int]] = {title: [] for title in natsorted(set(titles))}
    for at, title in enumerate(titles):
        found[title].append(at)
    # By the latest place, since a run comes earlier in someone who lacks those before it.
    return dict(sorted(found.items(), key=lambda column: max(places[at] for at in column[1])))


def grid(loaded: Loaded, recipe: Recipe) -> dict[str, Any]:
    """What is in or out comes from the recipe as last asked for, so that a click shows at once."""
    cohort, names, letters = loaded.whole, loaded.run_names, _letters(loaded.whole)
    runs_out, subjects_out, titled = recipe.left_out("run"), recipe.left_out("subject"), columns(cohort)
    rows: list[list[dict[str, Any] | None]] = [[None] * len(titled) for _ in cohort.subjects]
    for place, (title, runs) in enumerate(titled.items()):
        for at in runs:
            span = cohort.spans[at]
            table = cohort.confounds[span.owner] if cohort.confounds else None
            rows[span.owner][place] = {
                "position": at,
                "span": span,
                "label": span.label or title,
                "design": letters[cohort.design_of_runs[at]],
                "has_confounds": table is not None and table.iloc[span.scans].notna().to_numpy().any(),
                "is_in": names[at] not in runs_out and cohort.subjects[span.owner] not in subjects_out,
            }
    heads = [
        {
            "title": title,
            "is_in": not runs_out.issuperset(names[at] for at in runs),
            "usual": Counter(cohort.spans[at].n_scans for at in runs).most_common(1)[0][0],
        }
        for title, runs in titled.items()
    ]
    return {"heads": heads, "rows": list(zip(cohort.subjects, rows, strict=True))}


def designs(loaded: Loaded) -> dict[str, Any]:
    """A row for each design that people share, with the runs of it that are kept."""
    whole, prepared = loaded.whole, loaded.prepared
    # The other pages name the designs of what was fitted.
    fitted = {
        run_name(prepared.subjects[span.owner], span.label): prepared.designs[design]
        for span, design in zip(prepared.spans, prepared.design_of_runs, strict=True)
    }
    rows = []
    for design, letter in zip(whole.designs, _letters(whole), strict=True):
        if letter:
            kept = [fitted[name] for at in design.runs if (name := loaded.run_names[at]) in fitted]
            spans = [whole.spans[at] for at in design.runs]
            rows.append(
                {
                    "letter": letter,
                    "name": kept[0].name if kept else "Left out",
                    "n_kept": len(kept),
                    "spans": spans,
                    "order": _order(max(spans, key=lambda span: span.n_scans)),
                }
            )
    alone = [name for name, design in fitted.items() if not design.shared]
    return {"rows": rows, "alone": alone, "is_none_shared": len(alone) == len(fitted)}


def _letters(cohort: Cohort) -> list[str]:
    """For each design, or none for one that nobody shares. They stay as they are when runs are left out."""
    letters, n_shared = [], 0
    for design in cohort.designs:
        lap, place = divmod(n_shared, len(ascii_uppercase))
        letters.append(f"{ascii_uppercase[place]}{lap + 1 if lap else ''}" if design.shared else "")
        n_shared += design.shared
    return letters


def _order(span: Span) -> list[str]:
    """The conditions as they follow each other, which tells counterbalanced designs apart."""
    if span.events is None:
        return []
    names = span.events.sort_values("onset", kind="stable")["trial_type"]
    repeats = ((name, len(list(same))) for name, same in groupby(names))
    return [f"{name} ×{times}" if times > 1 else name for name, times in repeats]
