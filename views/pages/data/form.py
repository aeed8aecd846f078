"""The left of the Data page, where files are given, and the notice that answers them."""

from pathlib import Path
from typing import Any

import panel as pn
import param

from bpmm_core.cohort import Cohort
from bpmm_core.io.metadata.study_tables import was_used

from ...access import plain
from ...components import Actions, Fragment, card
from ...intake import Intake
from ...recipe import SIDE_FILES
from ...uploads import listed
from ...wording import CHOICE_NAMES, read_number

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".mat")
_MOST_NEARBY = 12


class Form(pn.viewable.Viewer):
    typing = param.String(doc="The side file whose box for a path is open.")
    unfolded = param.Boolean(False, doc="Whether the rarer corrections are shown.")

    def __init__(self, intake: Intake, local_files: bool) -> None:
        super().__init__()
        self._intake, self._local = intake, local_files

    def __panel__(self) -> pn.Column:
        intake = self._intake
        actions: Actions = {
            "upload_begin": intake.begin_upload,
            "upload_parts": intake.continue_upload,
            "upload_end": intake.finish_upload,
            "upload_failed": lambda why: intake.refuse_upload(f"The browser could not open a file. {why}"),
            "remove": lambda role: intake.give(role),
            "tr": lambda text: intake.amend(tr=read_number(text) if text.strip() else None),
            "orientation": lambda orientation: intake.amend(orientation=orientation),
            "variable": lambda name: intake.amend(variable=name.strip() or None),
            "encoding": lambda name: intake.amend(encoding=name or None),
            "find_tables": lambda _: intake.toggle_search(),
            "unfold": lambda _: self.param.update(unfolded=not self.unfolded),
            "open": self._open,
            "type": lambda role: self.param.update(typing="" if role == self.typing else role),
        }
        form = Fragment("form.form", actions)
        form.follow(
            self._values, intake.param.recipe, intake.param.loaded, self.param.typing, self.param.unfolded
        )
        return card(form, grow=1, flex="0 0 292px", overflow_y="auto")

    def _values(self) -> dict[str, Any]:
        sources, loaded = self._intake.sources, self._intake.loaded
        return {
            "sources": sources,
            "cohort": loaded.cohort if loaded and loaded.sources == sources else None,
            "roles": SIDE_FILES,
            "was_found": _was_found,
            "local": self._local,
            "typing": self.typing,
            "nearby": self._nearby() if self.typing and self._local else [],
            "unfolded": self.unfolded,
            "names": CHOICE_NAMES,
        }

    def _open(self, role: str, text: str) -> None:
        # "Copy as path" on Windows adds the quotes.
        if path := text.strip().strip('"'):
            self.typing = ""
            self._intake.give(role, plain(path))

    def _nearby(self) -> list[Path]:
        """Files that lie in the folder of the series or the one above, as a study's tables tend to."""
        series = self._intake.sources.series
        if not series or self.typing == "confounds":
            return []
        wanted = (".nii", ".nii.gz") if self.typing == "atlas" else _TABLES
        folders = series[:1] if self._intake.uploads.holds(series[0]) else (series[0], series[0].parent)
        found: list[Path] = []
        for folder in filter(self._intake.may_open, folders):
            files = listed(folder, lambda path: path.name.lower().endswith(wanted) and path not in series)
            # A folder with many holds the subjects' own files.
            found += filter(self._intake.may_open, files) if len(files) <= _MOST_NEARBY else []
        return found


def _was_found(cohort: Cohort, role: str) -> bool:
    """Whether a side file that was not given came with the series."""
    if role == "confounds":
        return bool(cohort.confounds)
    if role == "covariates":
        return any(origin.covariate_id for origin in cohort.origins or ())
    return was_used(cohort.notes, role)


def demo_actions(intake: Intake) -> Actions:
    return {"demo": lambda _: intake.load_demo(), "trial": lambda _: intake.load_trial()}


def notice(intake: Intake) -> Fragment:
    actions: Actions = {
        "answer": lambda place: intake.answer(int(place)),
        "dismiss": lambda _: intake.dismiss(),
        "checked": lambda _: intake.param.update(check_events=False),
        "way_out": lambda _: intake.follow(intake.way_out or intake.recipe),
    }
    return Fragment("form.notice", actions).follow(
        lambda: {"intake": intake, "names": CHOICE_NAMES},
        *(
            intake.param[name]
            for name in ("problem", "question", "way_out", "check_events", "recipe", "loaded")
        ),
        *(intake.runner.param.running, intake.uploads.param.role, intake.uploads.param.percent),
    )
