"""The left of the Data page, where files are given, and the notice that answers them."""

from pathlib import Path
from typing import Any

import panel as pn
import param

from bpmm_core.cohort import Cohort
from bpmm_core.io.metadata.study_tables import was_used
from bpmm_core.notes import of_kind

from ...server.access import plain
from ...server.uploads import listed
from ...state.data_settings import ReadingSettings
from ...state.loader import Loader
from ...state.recipe import SIDE_FILES
from ...ui.components import Actions, Fragment, card
from ...wording import CHOICE_NAMES

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".mat")
_MOST_NEARBY = 12


class Form(pn.viewable.Viewer):
    typing = param.String(doc="The side file whose box for a path is open.")
    unfolded = param.Boolean(False, doc="Whether the rarer corrections are shown.")

    def __init__(self, loader: Loader, local_files: bool) -> None:
        super().__init__()
        self._loader, self._local = loader, local_files

    def __panel__(self) -> pn.Column:
        loader = self._loader
        actions: Actions = {
            "upload_begin": loader.begin_upload,
            "upload_parts": loader.continue_upload,
            "upload_end": loader.finish_upload,
            "upload_failed": lambda why: loader.refuse_upload(f"The browser could not open a file. {why}"),
            "remove": lambda role: loader.give(role),
            "set": loader.enter,
            "unfold": lambda _: self.param.update(unfolded=not self.unfolded),
            "open": self._open,
            "type": lambda role: self.param.update(typing="" if role == self.typing else role),
        }
        form = Fragment("form.form", actions)
        followed = (loader.param.recipe, loader.param.loaded, loader.param.refusals, loader.param.question)
        form.follow(self._values, *followed, self.param.typing, self.param.unfolded)
        return card(form, grow=1, flex="0 0 292px", overflow_y="auto")

    def _values(self) -> dict[str, Any]:
        sources, loaded, question = self._loader.sources, self._loader.loaded, self._loader.question
        return {
            "sources": sources,
            "cohort": loaded.cohort if loaded and loaded.sources == sources else None,
            "roles": SIDE_FILES,
            "adds_events": self._loader.adds_events,
            "asks_of_events": question is not None and question.option == "events_unit",
            "was_found": _was_found,
            "was_unused": _was_unused,
            "local": self._local,
            "typing": self.typing,
            "nearby": self._nearby() if self.typing and self._local else [],
            "unfolded": self.unfolded,
            "settings": ReadingSettings.of(sources),
            "refusals": self._loader.refusals,
        }

    def _open(self, role: str, text: str) -> None:
        # "Copy as path" on Windows adds the quotes.
        if path := text.strip().strip('"'):
            self.typing = ""
            self._loader.give(role, plain(path))

    def _nearby(self) -> list[Path]:
        """Files that lie in the folder of the series or the one above, as a study's tables tend to."""
        series = self._loader.sources.series
        if not series or self.typing == "confounds":
            return []
        wanted = (".nii", ".nii.gz") if self.typing == "atlas" else _TABLES
        folders = series[:1] if self._loader.uploads.holds(series[0]) else (series[0], series[0].parent)
        found: list[Path] = []
        for folder in filter(self._loader.may_open, folders):
            files = listed(folder, lambda path: path.name.lower().endswith(wanted) and path not in series)
            # A folder with many holds the subjects' own files.
            found += filter(self._loader.may_open, files) if len(files) <= _MOST_NEARBY else []
        return found


def _was_found(cohort: Cohort, role: str) -> bool:
    """Whether a side file that was not given came with the series."""
    if role == "confounds":
        return bool(cohort.confounds and cohort.origins)
    if role == "covariates":
        return any(origin.covariate_id for origin in cohort.origins or ())
    return was_used(cohort.notes, role)


def _was_unused(cohort: Cohort, role: str) -> bool:
    return any(note.values["role"] == role for note in of_kind(cohort.notes, "unused_file"))


def notice(loader: Loader) -> Fragment:
    actions: Actions = {
        "answer": lambda place: loader.answer(int(place)),
        "use_all": lambda _: loader.use_all(),
        "dismiss": lambda _: loader.dismiss(),
        "read_again": lambda _: loader.read_again(),
        "checked": lambda _: loader.param.update(check_events=False),
        "way_out": lambda _: loader.follow(loader.way_out or loader.recipe),
    }
    return Fragment("form.notice", actions).follow(
        lambda: {"loader": loader, "names": CHOICE_NAMES},
        *(
            loader.param[name]
            for name in ("problem", "question", "way_out", "check_events", "recipe", "loaded")
        ),
        *(loader.runner.param.running, loader.uploads.param.role, loader.uploads.param.percent),
    )
