"""From the files that the user gives to the cohort that will be fitted."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import param

from bpmm_core import AmbiguousInput, InputError
from bpmm_core.preprocess.remedies import Remedy, UnfitSubjects
from bpmm_core.wording import listing

from ..server.access import Access
from ..server.jobs import Runner, explain
from ..server.uploads import Uploads, listed
from .data_settings import CleaningSettings, ReadingSettings
from .fits import Fit
from .loaded import Loaded, carry_out, restored
from .recipe import SIDE_FILES, TRIAL_SESSIONS, USE_ALL, Question, Recipe, Sources

__all__ = ["Loader", "Loaded", "Sources"]

_ABOUT_SERIES = (
    "variable",
    "split_by",
    "pick",
    "runs",
    "lengths",
    "matches",
    "trial",
    "rest",
    "held",
    "pairing",
    "atlas_space",
)
# What can mend a refusal, by the argument that was refused. A text's encoding always can.
_MENDS = {
    "series": {"atlas", "orientation", "keep_nuisance", "find_tables", *_ABOUT_SERIES},
    "events": {"tr", "events_offset"},
}


class Loader(param.Parameterized):
    """One visitor's data. Each change makes a new recipe, and `loaded` follows only if that works."""

    recipe = param.ClassSelector(class_=Recipe, default=Recipe(), doc="What was last asked for.")
    loaded = param.ClassSelector(class_=Loaded, default=None)
    problem = param.String(doc="Why the last change failed.")
    refusals = param.Integer(0, doc="Counts them, so that a box with a refused value is drawn anew.")
    check_events = param.Boolean(False, doc="Whether another run was picked since the events were given.")
    question = param.ClassSelector(class_=Question, default=None)
    way_out = param.ClassSelector(
        class_=Recipe, default=None, doc="The failed recipe, with a last remedy added."
    )
    stopping = param.Event(doc="Just before the change under way is given up.")
    previous = param.ClassSelector(
        class_=Loaded, default=None, doc="The last study that was prepared, and then replaced by another."
    )

    def __init__(self) -> None:
        super().__init__()
        self.runner, self.uploads = Runner(), Uploads()
        self.is_fitted: Callable[[Loaded], bool] = lambda loaded: False
        self.was_typed = False  # whether a box was changed since the last files were given
        self._form_before: Recipe | None = None  # while another study is being read
        self._refused: Recipe | None = None  # while its refusal is on show
        self.access: Access | None = None  # set by the page; a Python caller may read anything
        self.open_saved: Callable[[Path], None] | None = None  # for a saved fit that is given as series
        self.suits: Callable[[str], None] = lambda _: None  # is told the dynamics that a demo has

    @property
    def sources(self) -> Sources:
        return self.recipe.sources

    @property
    def reviewed(self) -> Recipe:
        """The recipe of the cohort on show. The form may hold files that are not read yet."""
        return self.recipe if self.question is None and self._is_same_study else self._settled

    @property
    def adds_events(self) -> bool:
        """Whether events join those given before, as each run may have a table of its own."""
        is_split = self._is_same_study and self.loaded is not None and self.loaded.was_read_as_runs
        return bool(self.sources.runs) or is_split

    def load_demo(self) -> None:
        self.start(Recipe())
        self.suits("timed")

    def load_rest(self) -> None:
        self.start(Recipe(Sources(rest=True)))
        self.suits("recurring")

    def load_trial(self) -> None:
        self.start(Recipe(Sources(trial=TRIAL_SESSIONS[0])))
        self.suits("timed")

    def open_series(self, *paths: Path) -> None:
        if self._has_lost(self._settled.sources.series, paths):
            self.follow(self._settled.reading(series=paths, **self._lost_side_files()))
            return
        # Another run's task times or TR would fit the new series without an error, and be wrong.
        is_fresh = not self._settled.sources.series
        earlier = self.sources.without(*_ABOUT_SERIES) if is_fresh else Sources()
        if self.sources.series:
            earlier = earlier.without("orientation")
        self.start(Recipe(replace(earlier, series=paths)), reread=True)

    def start(self, recipe: Recipe, reread: bool = False) -> None:
        """Goes to another study, or to the same one unprepared. `go_back` undoes that."""
        before = self._form_before or self.recipe
        self.follow(recipe, reread)
        self._form_before = before

    def restore(self, fit: Fit) -> None:
        """Goes to the data of a fit, as they were read and prepared, without reading any file."""
        if self.loaded and self.loaded.prepared is fit.result.cohort:
            self.dismiss()
            return

        def done(loaded: Loaded) -> None:
            self._form_before = self.recipe
            self._accept(loaded)

        self.dismiss()
        self.runner.start("Restoring the data", lambda _: restored(fit), done, self._refuse)

    def go_back(self) -> None:
        if (previous := self.previous) is not None:
            self.dismiss()
            self._form_before, self.previous = self.recipe, None
            self._accept(previous)

    def read_again(self) -> None:
        """From data that a fit holds only as it was given them, to the files that those came from."""
        if self.loaded and (origin := self.loaded.origin) and origin[0]:
            self.start(origin[0])

    def give(self, role: str, *paths: Path) -> None:
        """Takes the "series", or the files of one of `SIDE_FILES`. With no paths it removes those."""
        self.was_typed = False
        try:
            self._check(paths, Access.check)
        except InputError as error:
            self._complain(str(error))
            return
        if role == "series" and self.open_saved and [path.suffix for path in paths] == [".nc"]:
            self.open_saved(paths[0])
            return
        if role == "series":
            self.open_series(*paths)
            return
        side = SIDE_FILES[role]
        if len(paths) > 1 and not side.several:
            self._complain(f"{side.title} takes one file, and got {len(paths)}.")
            return
        if role == "events":
            self.check_events = False
            # `load` takes FSL's files one by one, and a single path can name only their folder.
            paths = tuple(file for path in paths for file in listed(path, self._may_be_file) or [path])
            if paths and self.adds_events:
                # With its folder's name, since each run's folder may have FSL files of the same names.
                anew = {path.parts[-2:] for path in paths}
                paths = (*(old for old in self.sources.events if old.parts[-2:] not in anew), *paths)
        cleared = {name: getattr(Sources(), name) for name in side.corrections}
        given = paths if side.several else next(iter(paths), None)
        if self._refused and [path.name for path in paths] == [
            path.name for path in self._refused.sources.series
        ]:
            self._refused = None  # it was no time series, and is now given as what it is
        self._amend({**cleared, role: given}, reread=True)

    def amend(self, **changes: Any) -> None:
        """Changes arguments of `load`, for the files in the form."""
        self._amend(changes)

    def enter(self, name: str, text: str) -> None:
        """Takes the text of a control of `ReadingSettings` or `CleaningSettings`."""
        self.was_typed = True
        is_cleaning = name in CleaningSettings.param
        try:
            value = (CleaningSettings if is_cleaning else ReadingSettings).read(name, text)
        except InputError as error:
            self._complain(str(error))
            return
        if is_cleaning:
            self.clean(**{name: value})
        elif name == "tr":
            # What was said about another number does not hold for this one.
            self.amend(tr=value, tr_unit=self.sources.tr_unit if value == self.sources.tr else None)
        elif name != "find_tables":
            self.amend(**{name: value})
        elif value != self.sources.find_tables:
            self.toggle_search()

    def toggle_search(self) -> None:
        """Switches `find_tables`. The corrections to a found covariate table go with it."""
        stale = () if self.sources.covariates else SIDE_FILES["covariates"].corrections
        cleared = {name: getattr(Sources(), name) for name in stale}
        self.amend(**cleared, find_tables=not self.sources.find_tables)

    def answer(self, choice: int) -> None:
        if self.question is not None:
            self.follow(self.recipe.answering(self.question, self.question.choices[choice]))

    def use_all(self) -> None:
        if self.question is not None and self.question.allows_all:
            self.follow(self.recipe.answering(self.question, USE_ALL))

    def answer_again(self, place: int, choice: str) -> None:
        asked = self._settled.asked[place]
        self.check_events |= asked.option == "pick" and bool(self.reviewed.sources.events)
        self.follow(self.reviewed.answering(asked, choice))

    def correct(self, **changes: Any) -> None:
        """Changes arguments of `load`, for the cohort on show."""
        self.follow(self.reviewed.reading(**changes))

    def correct_entry(self, option: str, name: str, value: str | None) -> None:
        """Changes one of the "matches" or the "types"."""
        recipe = self.reviewed.reading(**{option: {**getattr(self.reviewed.sources, option), name: value}})
        # Or an earlier remedy would overrule the new type.
        self.follow(recipe.undoing("as_category", [name]) if option == "types" else recipe)

    def remedy(self, *remedies: Remedy) -> None:
        self.follow(self.reviewed.adding(remedies))

    def undo(self, kind: str, names: Iterable[str]) -> None:
        self.follow(self.reviewed.undoing(kind, names))

    def undo_all(self) -> None:
        self.follow(replace(self.reviewed, remedies=()))

    def toggle(self, kind: str, position: int) -> None:
        """Leaves out a "subject" or a "region", or takes it back in."""
        if self.loaded is None:
            return
        name, recipe = getattr(self.loaded.cohort, f"{kind}s")[position], self.reviewed
        runs = self.loaded.runs_of(position) if kind == "subject" else []
        if runs and recipe.left_out("run").issuperset(runs):
            self.follow(recipe.undoing("drop_run", runs).undoing("drop_subject", [name]))
        elif name in recipe.left_out(kind):
            self.undo(f"drop_{kind}", [name])
        else:
            self.remedy(Remedy(f"drop_{kind}", name))

    def toggle_run(self, position: int) -> None:
        """Leaves out one run, or takes it back in, and its subject with it."""
        if (loaded := self.loaded) is None:
            return
        name, recipe = loaded.run_names[position], self.reviewed
        subject = loaded.whole.subjects[loaded.whole.spans[position].owner]
        if name in recipe.left_out("run") or subject in recipe.left_out("subject"):
            self.follow(recipe.undoing("drop_run", [name]).undoing("drop_subject", [subject]))
        else:
            self.remedy(Remedy("drop_run", name))

    def toggle_runs(self, positions: Iterable[int], title: str) -> None:
        """Leaves out everyone's run of this title, or takes them back in."""
        if (loaded := self.loaded) is None:
            return
        recipe = self.reviewed
        remedy = Remedy("drop_run", (loaded.run_names[at] for at in positions), f"Leave out {title}")
        if not recipe.left_out("run").issuperset(remedy.target):
            self.remedy(remedy)
            return
        # Those that had been left out one by one stay out, unless that is all of them.
        others = replace(recipe, remedies=tuple(one for one in recipe.remedies if one != remedy))
        is_back = not others.left_out("run").issuperset(remedy.target)
        self.follow(others if is_back else recipe.undoing("drop_run", remedy.target))

    def leave_out_blockers(self, kind: str) -> None:
        """Leaves out every "subject", or every "region", that blocks the fit."""
        if self.loaded is not None and (names := self.loaded.blocking(kind)):
            self.remedy(Remedy(f"drop_{kind}", names))

    def clean(self, **changes: Any) -> None:
        try:
            cleaning = replace(self.reviewed.cleaning, **changes)
        except InputError as error:
            self._complain(str(error))
        else:
            self.follow(replace(self.reviewed, cleaning=cleaning))

    def begin_upload(self, role: str, size: int) -> bool:
        """Like `continue_upload`, says whether the browser should go on."""
        self.was_typed = False
        return self._uploading(lambda: self.uploads.begin(role, size))

    def continue_upload(self, parts: Iterable[tuple[str, bytes]]) -> bool:
        return self._uploading(lambda: self.uploads.write(parts))

    def finish_upload(self) -> None:
        role = self.uploads.role
        if paths := self.uploads.finish():
            self.give(role, *paths)

    def refuse_upload(self, why: str) -> None:
        self.uploads.stop()
        self._complain(why)

    def upload_series(self, files: Mapping[str, bytes]) -> None:
        self._upload_whole("series", files)

    def upload(self, role: str, name: str, content: bytes) -> None:
        self._upload_whole(role, {name: content})

    def follow(self, recipe: Recipe, reread: bool = False) -> None:
        """`reread` is for files given anew, which may have changed on the disk since they were read."""
        earlier = self.loaded
        is_read = earlier is not None and earlier.sources == recipe.sources
        if reread and is_read:
            earlier, is_read = None, False
        self._ask_for(recipe)
        stage = "Preparing" if is_read else "Reading"

        def work(_: object) -> Loaded:
            if not is_read:
                self._check_present(recipe, earlier)
                self._check(recipe.sources.paths, Access.check_tree)
            return carry_out(recipe, earlier)

        self.runner.start(stage, work, self._accept, self._refuse)

    def may_open(self, path: Path) -> bool:
        return self.access is None or self.uploads.holds(path) or self.access.admits(path)

    def dismiss(self) -> None:
        """Gives up on the files in hand, and returns to those of the loaded cohort."""
        self.uploads.stop()
        self.param.trigger("stopping")
        self.runner.cancel()
        self._form_before = None
        self._ask_for(self._settled)

    def close(self) -> None:
        self.runner.abandon()
        self.uploads.close()

    @property
    def _settled(self) -> Recipe:
        return Recipe() if self.loaded is None else self.loaded.recipe

    @property
    def _is_same_study(self) -> bool:
        return (
            self.loaded is not None
            and self.sources.series == self.loaded.sources.series
            and (bool(self.sources.series) or self.sources.is_blank)
        )

    def _check(self, paths: Iterable[Path], check: Callable[[Access, Path], None]) -> None:
        for path in paths:
            if self.access is not None and not self.uploads.holds(path):
                check(self.access, path)

    def _may_be_file(self, path: Path) -> bool:
        """A link out of the root is kept, to be refused alike whatever lies at its end."""
        return not self.may_open(path) or path.is_file()

    def _check_present(self, recipe: Recipe, earlier: Loaded | None) -> None:
        """A saved fit outlasts its files, and always its uploads."""
        known = earlier.sources.paths if earlier else []
        if lost := [path.name for path in recipe.sources.paths if path in known and self._is_lost(path)]:
            raise InputError(
                f"This change needs files that are no longer where they were: {listing(lost, 3)}. Give them "
                "again. Time series with the same names keep their preparation."
            )

    def _is_lost(self, path: Path) -> bool:
        """One that may not be read counts as lost, whether it exists or not."""
        return not (self.may_open(path) and os.path.exists(path))  # noqa: PTH110 (Path's can raise)

    def _has_lost(self, old: tuple[Path, ...], new: tuple[Path, ...]) -> bool:
        """Whether `new` are the files of a reopened fit, from another place."""
        is_alike = [path.name for path in old] == [path.name for path in new]
        return bool(old) and is_alike and old != new and all(map(self._is_lost, old))

    def _lost_side_files(self) -> dict[str, Any]:
        """The arguments that forget them."""
        lost = (role for role in SIDE_FILES if any(map(self._is_lost, self._settled.sources.files(role))))
        names = (name for role in lost for name in (role, *SIDE_FILES[role].corrections))
        return {name: getattr(Sources(), name) for name in names}

    def _amend(self, changes: Mapping[str, Any], reread: bool = False) -> None:
        """A change that may be what a refusal advised is tried on the refused files."""
        recipe, refused = self.recipe.reading(**changes), self._refused
        if not recipe.sources.series:
            self.runner.cancel()
            self._ask_for(recipe)
        if refused and self._may_mend(refused.sources, changes):
            is_new = refused.sources.series != self.sources.series
            (self.start if is_new else self.follow)(refused.reading(**changes), reread)
        elif recipe.sources.series:
            self.follow(recipe, reread)

    def _may_mend(self, refused: Sources, changes: Mapping[str, Any]) -> bool:
        if refused.series and not self.sources.series:
            return True
        roles = [role for role in ("series", *SIDE_FILES) if refused.files(role) != self.sources.files(role)]
        # A side file comes with the clearing of its corrections, which are no change of their own.
        given = changes.keys() & SIDE_FILES.keys() or changes.keys()
        return any(given & {"encoding", *_MENDS.get(role, ())} for role in roles)

    def _ask_for(self, recipe: Recipe) -> None:
        self._refused = None
        self.param.update(recipe=recipe, problem="", question=None, way_out=None)

    def _upload_whole(self, role: str, files: Mapping[str, bytes]) -> None:
        parts = [(PureWindowsPath(name).name, content) for name, content in files.items()]
        if self.begin_upload(role, sum(map(len, files.values()))) and self.continue_upload(parts):
            self.finish_upload()

    def _uploading(self, step: Callable[[], None]) -> bool:
        try:
            step()
        except InputError as error:
            self.refuse_upload(str(error))
        return bool(self.uploads.role)

    def _accept(self, loaded: Loaded) -> None:
        old, is_start, self._form_before = self.loaded, self._form_before is not None, None
        is_lost = is_start and old and old.recipe != loaded.recipe and old.recipe.is_prepared
        # Going from fit to fit loses nothing, since each is the way back to its own data.
        if old and loaded.is_restored and self.is_fitted(old):
            is_lost = False
        self.param.update(loaded=loaded, recipe=loaded.recipe, previous=old if is_lost else self.previous)

    def _complain(self, message: str, **also: Any) -> None:
        problem = self.uploads.hide_folder(message)
        self.param.update(**{"problem": problem, "way_out": None, "refusals": self.refusals + 1} | also)

    def _refuse(self, error: Exception) -> None:
        if isinstance(error, AmbiguousInput):
            question = self.uploads.hide_folder(error.question)
            self.question = Question(question, error.option, error.choices, error.allows_all)
            return
        way_out = self.recipe.adding(error.remedies) if isinstance(error, UnfitSubjects) else None
        recipe = self._form_before or (self._settled if self._is_same_study else self.recipe)
        self._refused, self._form_before = self.recipe, None
        labels = ReadingSettings.labels() | CleaningSettings.labels()
        self._complain(explain(error, labels), recipe=recipe, way_out=way_out)
