"""The warning about head motion, for a fit whose change points were found anew."""

from dataclasses import replace

from ..preprocess.motion import motion_notes
from ..result import Result


def with_motion_note(result: Result) -> Result:
    """The result with a warning in its `notes` if its present change points call for one, else without."""
    changes = [result.change_points(subject) for subject in range(len(result.subgroups))]
    return replace(result, notes=motion_notes(result.notes, result.cohort, changes))
