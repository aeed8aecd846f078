"""A cohort's preparation in a few words, by which a list tells one fit from its neighbours."""

from bpmm_core.cohort import Cohort
from bpmm_core.notes import Note, of_kind
from bpmm_core.wording import count, listing

_MOST_NAMED = 2


def brief_cleaning(cohort: Cohort) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, map(_step, cohort.cleaning))))


def brief_exclusions(cohort: Cohort) -> tuple[str, ...]:
    told = (note.values for note in of_kind(cohort.notes, "left_out"))
    return tuple(_named(one["names"], one.get("what", "subject")) for one in told if one.get("names"))


def _step(note: Note) -> str:
    """Nothing for a note that only tells what came of a step."""
    match note.kind, note.values:
        case "drop_first", {"n_scans": n_scans}:
            return f"first {count(n_scans, 'scan')} dropped"
        case "censored_scans", {"names": names}:
            return f"{count(len(names), 'scan')} censored"
        case "fd_threshold", {"threshold": float() | int() as threshold}:
            return f"FD above {threshold:g} mm censored"
        case "confounds", {"names": names}:
            return f"{_named(names, 'confound')} regressed"
        case "regions", {"names": names}:
            return f"{count(len(names), 'region')} kept"
        case "filter", values:
            edges = {"high-pass": values.get("high_pass"), "low-pass": values.get("low_pass")}
            return ", ".join(f"{name} {hertz:g} Hz" for name, hertz in edges.items() if hertz)
        case "text", _:
            return str(note)
    words = {
        "detrend": "detrended",
        "remove_task": "task removed",
        "remove_shared": "shared response removed",
    }
    return words.get(note.kind, "")


def _named(names: tuple[str, ...], noun: str) -> str:
    if len(names) > _MOST_NAMED:
        return count(len(names), noun)
    # A bare number could be a subject's id, an atlas's label or a count.
    numbered = any(str(name).isdigit() for name in names)
    return f"{noun}{'s' * (len(names) > 1)} " * numbered + listing(names)
