"""A cohort's runs and designs, as people read them. Scans count from 1."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..preprocess.gaps import incomplete_scans
from ..run_designs import SAME_DESIGN
from ..runs import Span
from ..wording import count, listing

_MOST_CONDITIONS, _MOST_BLOCKS = 8, 12


def describe_size(cohort: Cohort) -> list[str]:
    """`6 subjects`, `300 scans` or `12 runs of 150 scans`, and `20 regions`."""
    n_subjects, n_scans, n_regions = cohort.timeseries.shape
    scans = describe_runs(cohort.spans) if cohort.has_runs else count(n_scans, "scan")
    return [count(n_subjects, "subject"), scans, count(n_regions, "region")]


def describe_runs(spans: Sequence[Span]) -> str:
    """`12 runs of 140 to 150 scans`."""
    return f"{count(len(spans), 'run')} of {extent(span.n_scans for span in spans)} scans"


def describe_tr(spans: Iterable[Span]) -> str:
    """`2 s`, `0.72 or 2 s`, `2 s or unknown`, or nothing if no run has a TR."""
    trs = {span.tr for span in spans}
    known = list(dict.fromkeys(f"{tr:g}" for tr in sorted(filter(None, trs))))
    if not known:
        return ""
    text = " or ".join(known) if len(known) < 3 else f"{known[0]} to {known[-1]}"
    return f"{text} s{' or unknown' * (None in trs)}"


def extent(numbers: Iterable[int]) -> str:
    """`3`, or `2 to 5`."""
    low, *others = sorted(set(numbers))
    return f"{low} to {others[-1]}" if others else str(low)


def design_table(cohort: Cohort) -> pd.DataFrame:
    """A row for each design that people share, and one for all the runs whose design nobody else has."""
    groups = [(design.name, list(design.runs)) for design in cohort.designs if design.shared]
    alone = [design for design in cohort.designs if not design.shared]
    if alone:
        names = listing((design.name for design in alone), 2)
        groups.append((f"{names} (not shared)", [run for design in alone for run in design.runs]))
    rows = []
    for name, runs in groups:
        spans = [cohort.spans[run] for run in runs]
        rows.append(
            {
                "Design": name,
                "Conditions": _conditions(spans),
                "TR": describe_tr(spans),
                "Scans": extent(span.n_scans for span in spans),
                "Runs": len(spans),
                "Subjects": len({span.owner for span in spans}),
            }
        )
    table = without_blanks(pd.DataFrame(rows))
    table.attrs["sentence"] = f"The runs of a design have {SAME_DESIGN}."
    return table


def run_table(cohort: Cohort) -> pd.DataFrame:
    """A row for each run, with its visit's covariates last."""
    spans, lost = cohort.spans, [incomplete_scans(series) for series in cohort.timeseries]
    rows = [
        {
            "Subject": cohort.subjects[span.owner],
            "Run": span.label,
            "Design": cohort.designs[design].name,
            "Session": span.session,
            "Task": span.task,
            "First scan": span.start + 1,
            "Last scan": span.stop,
            "Scans": span.n_scans,
            "Censored or missing": int(lost[span.owner][span.scans].sum()),
            "TR (s)": span.tr,
            "Events": None if span.events is None else len(span.events),
            "Start on the events' clock (s)": None if span.events is None else span.first_scan_time,
            "File": span.file,
            "Confounds file": span.confounds_file,
        }
        for span, design in zip(spans, cohort.design_of_runs, strict=True)
    ]
    table = without_blanks(pd.DataFrame(rows).astype({"Events": "Int64"}))
    visits = pd.DataFrame([dict(span.covariates) for span in spans], index=table.index)
    visits = visits.rename(columns=lambda name: f"{name} (covariate)" if name in rows[0] else name)
    table = pd.concat([table, visits], axis=1)
    table.attrs["sentence"] = "The first and last scan count along the subject's runs end to end, from 1."
    return table


def without_blanks(table: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that are empty in every row."""
    return table.drop(columns=[name for name, own in table.items() if (own.isna() | own.isin([""])).all()])


def _conditions(spans: Iterable[Span]) -> str:
    """A few blocks are listed in their order, which tells counterbalanced designs apart."""
    tables = (span.events for span in spans if span.events is not None)
    orders = [
        tuple(own["trial_type"].to_numpy()[np.argsort(own["onset"].to_numpy(), kind="stable")])
        for own in tables
    ]
    longest = max(orders, key=len, default=())
    if len(longest) <= _MOST_BLOCKS and all(order == longest[: len(order)] for order in orders):
        return ", ".join(longest)
    return listing(sorted({kind for order in orders for kind in order}), _MOST_CONDITIONS)


def has_several_each(cohort: Cohort) -> bool:
    """Whether anyone has more than one run."""
    return len(cohort.spans) > len(cohort.subjects)


def has_several_sessions(cohort: Cohort) -> bool:
    """Whether anyone has runs of more than one session."""
    return len({(span.owner, span.session) for span in cohort.spans}) > len(cohort.subjects)
