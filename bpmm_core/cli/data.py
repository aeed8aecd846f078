"""The options that read, mend and clean a cohort."""

import argparse
from collections.abc import Sequence

from ..cohort import Cohort
from ..errors import InputError
from ..io import LENGTHS, ORIENTATIONS, load
from ..io.metadata.event_times import EVENT_UNITS
from ..io.metadata.places import PAIRINGS
from ..io.metadata.timing import TR_UNITS
from ..preprocess.checks import series_problems
from ..preprocess.cleaning import Cleaning
from ..preprocess.confounds import GROUPS
from ..preprocess.faults import odd_scans, scan_findings
from ..preprocess.remedies import Remedy, apply_remedies
from ..wording import count
from .values import names, pair

_MOST_BLOCKERS = 5
# The option, and its help, for each kind of remedy. A category has --type.
_REMEDIES = {
    "drop_subject": ("--drop-subjects", "ids of subjects to leave out"),
    "drop_run": ("--drop-runs", 'runs to leave out, as in "sub-01 (run-2)"'),
    "split_runs": ("--split-runs", "split joined runs after these numbers of scans"),
    "censor_scan": ("--censor-scans", 'scans to censor, as in "scan 200 of sub-01"'),
    "drop_region": ("--drop-regions", "names of regions to leave out"),
    "drop_covariate": ("--drop-covariates", "covariates to leave out"),
    "fill_region": ("--fill-regions", "regions whose missing values to interpolate"),
}


def add_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("data").add_argument
    add("data", nargs="+", metavar="DATA", help="time series: files, a folder or a zip")
    add("--covariates", metavar="FILE", help="a table with a column of subject ids")
    add("--regions", metavar="FILE", help="a list or table of region names")
    add(
        "--orientation",
        choices=ORIENTATIONS,
        default="auto",
        metavar="ORDER",
        help="scans-by-regions, regions-by-scans, or three axes, as in subjects-by-scans-by-regions",
    )
    add("--variable", metavar="NAME", help="which array to take from a file of several")
    add("--split-by", metavar="NAME", help="the column or variable that says whose each scan is, or nothing")
    add("--keep-nuisance", action="store_true", help="read columns such as WM and csf as regions")
    add("--tr", type=float, metavar="SECONDS", help="the time between scans")
    add(
        "--events",
        action="append",
        metavar="FILE",
        help="the task design; repeat it for each run's or condition's",
    )
    add("--atlas", metavar="FILE", help="a label image, for 4-D NIfTI series")
    add(
        "--pick",
        action="append",
        default=[],
        metavar="NAME",
        help="an atlas, run, session or task; repeatable",
    )
    purpose = "all, to fit every run, session and task of each subject, or the names of some"
    add("--runs", type=names, action="extend", metavar="A,B", help=purpose)
    add("--lengths", choices=("keep", *LENGTHS), help="what to do about series of unequal length")
    add(
        "--confounds",
        action="append",
        metavar="PATH",
        help="fMRIPrep's tables: a file, folder or zip; repeatable",
    )
    add("--id-column", metavar="NAME", help="the covariate table's column of ids")
    add(
        "--match",
        type=pair,
        action="append",
        metavar="SUBJECT=ID",
        help="a subject's id in that table; repeatable",
    )
    add("--type", type=pair, action="append", metavar="COVARIATE=TYPE", help="number or category; repeatable")
    add("--pairing", choices=PAIRINGS, help="how places, such as CONN's Subject003, get ids")
    add("--atlas-space", metavar="NAME", help="the atlas's space, where its name misleads")
    add("--tr-unit", choices=TR_UNITS, help="the unit of --tr")
    add("--events-unit", choices=EVENT_UNITS, help="the unit of the events' times")
    add("--events-offset", type=float, default=0.0, metavar="SECONDS", help="added to every onset")
    add("--encoding", metavar="NAME", help="the code page of text files, such as cp1252")
    purpose = "use no covariates, regions, events or confounds but those named here"
    add("--no-find-tables", dest="find_tables", action="store_false", help=purpose)

    add = command.add_argument_group("remedies").add_argument
    for kind, (option, purpose) in _REMEDIES.items():
        add(option, dest=kind, action="append", default=[], metavar="A,B", help=purpose)

    add = command.add_argument_group("cleaning").add_argument
    add("--drop-first", type=int, default=0, metavar="N", help="censor the first N scans")
    purpose = "censor every blank scan, spike and bright first scan that the checks find"
    add("--censor-faults", action="store_true", help=purpose)
    add("--detrend", action="store_true", help="remove a linear trend")
    add("--high-pass", type=float, metavar="HZ", help="remove slower frequencies; needs the TR")
    add("--low-pass", type=float, metavar="HZ", help="remove faster frequencies; needs the TR")
    purpose = f"confounds to regress out: columns, or the groups {', '.join(GROUPS)}"
    add("--regress", type=names, action="extend", default=[], metavar="A,B", help=purpose)
    add("--fd-threshold", type=float, metavar="MM", help="censor scans with more framewise displacement")
    add("--remove-task", action="store_true", help="remove the evoked response; needs --events and --tr")
    add("--remove-shared", action="store_true", help="remove the response that people share; needs no events")
    add("--keep-regions", action="append", metavar="A,B", help="use only these regions")


def read_cohort(options: argparse.Namespace) -> Cohort:
    cohort = load(
        options.data,
        options.covariates,
        orientation=options.orientation,
        variable=options.variable,
        regions=options.regions,
        events=options.events,
        tr=options.tr,
        atlas=options.atlas,
        pick=options.pick,
        runs=options.runs,
        lengths=options.lengths,
        confounds=options.confounds,
        id_column=options.id_column,
        matches=options.match and {subject: given or None for subject, given in options.match},
        types=options.type and dict(options.type),
        pairing=options.pairing,
        atlas_space=options.atlas_space,
        tr_unit=options.tr_unit,
        events_unit=options.events_unit,
        events_offset=options.events_offset,
        encoding=options.encoding,
        find_tables=options.find_tables,
        split_by=options.split_by,
        keep_nuisance=options.keep_nuisance,
    )
    known = (*cohort.subjects, *cohort.regions, *map(str, cohort.covariates))
    cleaning = Cleaning(
        options.drop_first,
        options.detrend,
        tuple(options.regress),
        options.fd_threshold,
        options.remove_task,
        options.keep_regions and _listed(options.keep_regions, known),
        options.high_pass,
        options.low_pass,
        options.remove_shared,
    )
    remedies = [Remedy(kind, _listed(getattr(options, kind), known)) for kind in _REMEDIES]
    if options.censor_faults:
        mended = apply_remedies(cohort, remedies)
        findings = scan_findings(mended, odd_scans(mended))
        remedies += [remedy for finding in findings for remedy in finding.remedies]
    return cleaning.apply(apply_remedies(cohort, remedies))


def _listed(texts: list[str], known: Sequence[str]) -> tuple[str, ...]:
    """Names between commas. Some atlases have commas in their names, so the longest known name wins."""
    found = []
    for text in texts:
        parts = text.split(",")
        while parts:
            runs = range(len(parts), 1, -1) if any("," in name for name in known) else ()
            size = next((size for size in runs if ",".join(parts[:size]).strip() in known), 1)
            found.append(",".join(parts[:size]).strip())
            del parts[:size]
    return tuple(filter(None, found))


def flag(remedy: Remedy) -> str:
    return f'{_REMEDIES[remedy.kind][0]} "{",".join(remedy.target)}"'


def refuse_blockers(cohort: Cohort) -> None:
    """`fit` would refuse too, but cannot name the options that mend the matter."""
    blockers = [finding for finding in series_problems(cohort) if finding.blocking]
    if not blockers:
        return
    lines = [finding.message for finding in blockers[:_MOST_BLOCKERS]]
    if len(blockers) > len(lines):
        lines.append(f"And {count(len(blockers) - len(lines), 'more problem')}.")
    offered = [remedy for finding in blockers for remedy in finding.remedies]
    flags = [
        flag(Remedy(kind, targets))
        for kind in _REMEDIES
        if (targets := [name for remedy in offered if remedy.kind == kind for name in remedy.target])
    ]
    if flags:
        lines.append(f"To leave them out, add {' or '.join(flags)}.")
    raise InputError("\n".join(lines))
