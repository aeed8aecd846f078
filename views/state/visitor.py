"""One visitor's settings, fits and place in the dashboard."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import param

import bpmm_core
from bpmm_core.analysis.motion import with_motion_note
from bpmm_core.analysis.support import shares_nothing
from bpmm_core.cohort import Cohort
from bpmm_core.cost import LONG_SECONDS
from bpmm_core.diagnostics import Diagnostics, forecast_checks
from bpmm_core.fitting import fit_cost, settings_of
from bpmm_core.layout.text import shorten
from bpmm_core.parallel import open_executor
from bpmm_core.settings import Hyperparameters

from ..server.jobs import Job, Runner, explain
from ..server.queues import ANALYSES, FITS
from ..server.uploads import Uploads
from .analyses import Analysis, AnalysisResult, SubgroupStudy, rival_analyses, same_subgroups
from .fit_settings import ChangeRuleSettings, FitSettings
from .fits import Fit
from .loaded import carry_out
from .loader import Loader
from .open_fits import LONGEST_NAME, OpenFits
from .overview import survey
from .recipe import Recipe
from .records import CHECKS, MOVES, TWO_FITS, Record
from .shelf import Shelf
from .simulator import Simulator
from .watchers import parts
from .workspace import Workspace

__all__ = ["Fit", "FitSettings", "State"]

_WITHOUT = ", without the shared response"
_UNSETTLED = (
    "Nothing was fitted, since your last change to the data was not made. Settle or dismiss its message."
)
_OF_SWITCHES = ("tolerance", "lag")


class State(OpenFits):
    page: param.Selector[str] = param.Selector(
        objects=["Data", "Explore", "Subgroups", "Compare", "Diagnostics", "Simulate", "Export"]
    )
    message = param.String(doc="Why the last fit or check came to nothing.")
    failed = param.Boolean(False, doc="Whether `message` reports a failure.")
    checking = param.Integer(None, allow_None=True, doc="The number of the fit that is being diagnosed.")
    awaits_data = param.Boolean(False, doc="Whether Fit was pressed while the data were being changed.")

    def __init__(self, scheduler: str | None = None, workspace: Workspace | None = None) -> None:
        """Without a `workspace`, nothing is saved and every fit stays in memory."""
        super().__init__(workspace)
        self.loader, self.settings, self.runner = Loader(), FitSettings(), Runner(FITS)
        self.refinder = Runner(ANALYSES)  # of its own, so that new change points do not cancel a running fit
        self.comparer = Runner(ANALYSES)  # likewise, for the tests of the Compare page
        self.fit_uploads = Uploads()
        self.subgroups = SubgroupStudy()
        self.simulator = Simulator()
        self.shelf = Shelf(self.simulator, self.library)
        self.param.watch(lambda event: self.shelf.look() if event.new == "Simulate" else None, "page")
        self.rivals = rival_analyses()
        self._asked_changes: tuple[int, dict[str, Any]] = (0, {})
        self._scheduler = scheduler
        self.loader.open_saved = partial(self.open_file, tidy=self.loader.uploads.hide_folder)
        self.loader.suits = partial(self.settings.enter, "dynamics")
        self.loader.is_fitted = lambda loaded: any(fit.result.cohort is loaded.prepared for fit in self.fits)
        self.loader.param.watch(self._data_changed, "loaded")
        self.loader.param.watch(self._data_settled, ["problem", "question"])
        self.loader.runner.param.watch(self._fit_if_awaited, "running")
        self.loader.param.watch(lambda _: self.param.update(awaits_data=False), "stopping")
        self.subgroups.param.watch(self._keep_switches, list(_OF_SWITCHES))
        self.param.watch(self._forget_fit, "closing")
        self.param.watch(self._follow_fit, "fit")
        for analysis in self._analyses:
            self.record_answers(analysis)

    @property
    def is_fitting(self) -> bool:
        return (self.runner.running and self.checking is None) or self.refinder.running

    @property
    def is_blank(self) -> bool:
        """Whether the visitor has given and made nothing that they could miss."""
        has_data = (
            self.loader.loaded
            or self.loader.recipe != Recipe()
            or self.simulator.trial
            or self.simulator.power
        )
        return not (has_data or self.fits or any(runner.running for runner in self.runners()))

    @property
    def offers_states(self) -> bool:
        """Whether the fit on show found nothing at shared times, and states were not yet tried."""
        if self.fit is None or not shares_nothing(result := self.fit.result):
            return False
        return not any(one.result.states and one.result.cohort is result.cohort for one in self.fits)

    def runners(self) -> list[Runner]:
        return [part for part in parts(self) if isinstance(part, Runner)]

    def record_answers(self, analysis: Analysis) -> None:
        """Has each answer of an analysis with a `kind` listed, saved, reported and recalled."""

        def keep(number: int, outcome: AnalysisResult) -> None:
            if fit := self._in_memory(number):
                about, asked = [replace(fit, result=outcome.result)], outcome.asked
                self.records.keep(
                    analysis.kind,
                    analysis.title(asked),
                    analysis.page,
                    about,
                    asked,
                    outcome.value,
                    analysis.by_subgroups,
                )

        def kept(number: int) -> list[Record]:
            return self.records.of(fit, analysis.kind) if (fit := self._in_memory(number)) else []

        if analysis.kind:
            analysis.keep, analysis.kept = keep, kept

    def show_record(self, key: str) -> None:
        """Goes to the page of an analysis of the fit on show."""
        if self.fit is None or (record := self.records.items.get(key)) is None:
            return
        self.records.note(key)
        if record.page == "Subgroups":
            self.subgroups.follow(record, self.fit.result)
            for analysis in self.subgroups.analyses:
                analysis.outcome(
                    self.fit.number, self.fit.result, record.asked if analysis.kind == record.kind else None
                )
        if record.kind == MOVES and len(pair := [one.number for one in self.fits_of(record) if one]) == 2:
            self.subgroups.sessions = (pair[0], pair[1])
        if record.page in self.param.page.objects:
            self.page = record.page
        self.records.param.update(chosen=key)
        self.records.chosen = ""

    def delete(self, key: str) -> None:
        """What was found with this fit stays with the others. Two fits side by side found nothing."""
        entry = self.library.entries.get(key)
        super().delete(key)
        if entry and not any(other.uid == entry.uid for other in self.library.entries.values()):
            for record in self.records.naming(entry.uid):
                if record.kind == TWO_FITS:
                    self.records.remove(record.key)

    def remove_record(self, key: str) -> None:
        if self.fit is None or (record := self.records.items.get(key)) is None:
            return
        number = self.fit.number
        self.records.remove(key)
        for analysis in self._analyses:
            if (last := analysis.outcomes.get(number)) and last.value is record.answer:
                # As if cancelled, so that the page does not ask again by itself.
                analysis.outcomes = analysis.outcomes | {number: replace(last, value=None)}
        if record.kind == CHECKS:
            self.param.update(**self._amended(number, diagnostics=None))

    def can_open(self, page: str) -> bool:
        return self.fit is not None or page in ("Data", "Simulate", "Export")

    def fit_forecast(self) -> tuple[str, bool]:
        """What a published or a long fit would cost, or what stands in its way, and whether that is so."""
        loaded, is_published = self.loader.loaded, self.settings.estimator == "published"
        if loaded is None or loaded.blockers:
            return "", False
        if problem := self.settings.problem():
            return problem * is_published, True
        try:
            cost = fit_cost(loaded.prepared, settings_of(self.settings.arguments()))
            forecast = cost.on(cost.threads("This fit"))
        except bpmm_core.InputError as error:
            return explain(error, FitSettings.labels()), True
        is_told = is_published or forecast.seconds >= LONG_SECONDS
        return f"This fit will take {forecast}." * is_told, False

    def checks_forecast(self) -> str:
        cost = forecast_checks(self.fit.result) if self.fit and self._scheduler is None else None
        return f"They take {cost or 'about as long as twenty fits'}."

    def press_fit(self) -> None:
        """Fits what the boxes say: once their last change has been made, and not at all if it was refused."""
        loader = self.loader
        # A file that was refused before the click has had its message, and the data on show can be fitted.
        may_be_unseen = self.awaits_data or loader.was_typed
        self.awaits_data = loader.runner.running
        if self.awaits_data or self.runner.running:
            return
        if may_be_unseen and (loader.problem or loader.question):
            self.param.update(page="Data", message=_UNSETTLED, failed=True)
        else:
            self.start_fit()

    def start_fit(self) -> None:
        self.loader.runner.wait()
        loaded, arguments = self.loader.loaded, self.settings.arguments()
        if loaded is None:
            return
        if problem := self.settings.problem():
            self.param.update(message=problem, failed=True)
            return
        if loaded.blockers:
            message = (
                "The data cannot be fitted as they are. Settle the findings marked in red, under Overview."
            )
            self.param.update(page="Data", message=message, failed=True)
            return

        recipes = loaded.recipe.sessions()

        def fit_one(job: Job, place: int) -> Fit:
            def report(stage: str, fraction: float) -> None:
                job.report(stage, (place + fraction) / len(recipes))

            own = loaded if recipes[place] == loaded.recipe else carry_out(recipes[place])
            result = bpmm_core.fit(own.prepared, **arguments, progress=report, cancel=job.cancel)
            report("Drawing", 1.0)
            return Fit(0, result, survey(result), **own.provenance())

        def work(job: Job) -> list[Fit]:
            return [fit_one(job, place) for place in range(len(recipes))]

        self.param.update(message="", checking=None)
        self.runner.start("Starting", work, self._fitted, self._failed)

    def start_checks(self) -> None:
        if (fit := self.fit) is None:
            return

        def work(job: Job) -> Diagnostics:
            with open_executor(self._scheduler) as executor:
                return bpmm_core.diagnose(
                    fit.result, progress=job.report, cancel=job.cancel, executor=executor
                )

        def done(found: Diagnostics) -> None:
            self.records.keep(
                CHECKS, "Checks by refitting", "Diagnostics", [fit], {}, found, by_subgroups=True
            )
            self.param.update(**self._amended(fit.number, diagnostics=found), checking=None)

        self.param.update(message="", checking=fit.number)
        self.runner.start("Starting", work, done, self._failed)

    def find_changes(self, name: str, text: str) -> None:
        """Gives the fit on show a new value of one field of `ChangeRule`. An empty box is its default."""
        try:
            value = ChangeRuleSettings.read(name, text)
        except bpmm_core.InputError as error:
            self.param.update(message=str(error), failed=True)
        else:
            self._revise(name, "auto" if value is None else value)

    def regroup(self, n_subgroups: int | str) -> None:
        """Gives the fit on show another K, or "auto", without refitting."""
        self._revise("n_subgroups", n_subgroups)

    def refit(self, fit: Fit, covariates: Sequence[str], **settings: Any) -> None:
        """Fits the same cohort in the same way, whatever is loaded now, but with these covariates."""
        self._refit(fit, lambda: fit.result.cohort, fit.recipe, covariates=list(covariates), **settings)

    def refit_without_response(self, fit: Fit) -> None:
        """Fits the same cohort in the same way, whatever is loaded now, but without its shared response."""
        recipe = fit.recipe and replace(fit.recipe, cleaning=replace(fit.recipe.cleaning, remove_shared=True))
        title = shorten(fit.name, LONGEST_NAME - len(_WITHOUT)) + _WITHOUT
        self._refit(fit, partial(bpmm_core.clean, fit.result.cohort, remove_shared=True), recipe, title)

    def look_for_states(self) -> None:
        """Fits the cohort on show again, for recurring states, and leaves the sidebar set to those."""
        if (fit := self.fit) is not None:
            self.settings.enter("dynamics", "recurring")
            anew = dict.fromkeys(("n_components", "smoothness", "n_subgroups"), "auto")
            settings: dict[str, Any] = {
                "dynamics": "recurring",
                "estimator": "joint",
                "hyperparameters": None,
                **anew,
            }
            self._refit(fit, lambda: fit.result.cohort, fit.recipe, **settings)

    def _refit(
        self, fit: Fit, cohort: Callable[[], Cohort], recipe: Recipe | None, title: str = "", **settings: Any
    ) -> None:
        if self.runner.running:
            return
        arguments: dict[str, Any] = vars(fit.result.settings) | settings

        def work(job: Job) -> list[Fit]:
            result = bpmm_core.fit(cohort(), **arguments, progress=job.report, cancel=job.cancel)
            return [Fit(0, result, survey(result), None, recipe, title, fit.plan, data=fit.data)]

        self.param.update(message="", checking=None)
        self.runner.start("Starting", work, self._fitted, self._failed)

    def cancel(self) -> None:
        self.awaits_data = False
        if self.runner.running:
            self.runner.cancel()
            self.param.update(message="Cancelled.", failed=False, checking=None)

    def explore_simulation(self) -> None:
        """Adds the Simulate page's fit to the list, once, and opens it. The loaded data stay as they are."""
        if (trial := self.simulator.trial) is None:
            return
        if listed := [fit for fit in self.fits if fit.result.cohort is trial.result.cohort]:
            self.param.update(fit=listed[0], page="Explore")
        else:
            self._fitted([Fit(0, trial.result, trial.overview, plan=trial.plan)])

    def leave_page(self) -> None:
        """Stops what only the page that is going could finish. All other work goes on."""
        self.comparer.cancel()
        self.loader.uploads.stop()
        self.fit_uploads.stop()
        for runner in self.runners():
            runner.pause()

    def enter_page(self, opened: Path | None = None) -> None:
        for runner in self.runners():
            runner.resume()
        if opened is not None:
            self.open_file(opened)
        self.library.refresh()

    def close(self) -> None:
        for runner in self.runners():
            runner.abandon()
        self.loader.close()
        self.fit_uploads.close()
        self.library.close()

    def _open(self, fit: Fit) -> None:
        """The Data page and the sidebar go to this fit too, so that Fit would make it again."""
        self._show(fit=fit)
        self.loader.restore(fit)
        settings = fit.result.settings
        constants = vars(settings.hyperparameters or Hyperparameters())
        self.settings.take(vars(settings) | constants | {"covariates": list(settings.covariates)})

    def _show(self, **values: Any) -> None:
        if values["fit"] is None:
            page = self.page if self.page == "Simulate" else "Data"
        else:
            page = "Explore" if self.page in ("Data", "Simulate") else self.page
        self.param.update(**values, page=page)

    def _restored(self, fit: Fit) -> Fit:
        return replace(fit, diagnostics=self._checks(fit))

    def _checks(self, fit: Fit) -> Diagnostics | None:
        return next((record.answer for record in self.records.of(fit, CHECKS)), None)

    def _follow_fit(self, event: param.parameterized.Event) -> None:
        """The Subgroups page asks what was last asked of this fit, and so finds its answers again."""
        if (fit := self.fit) is None or (event.old and event.old.number == fit.number):
            return
        usual = {name: self.subgroups.param[name].default for name in _OF_SWITCHES}
        self.subgroups.take(usual | self.place(fit, "Subgroups"))
        for record in sorted(self.records.of(fit), key=lambda record: record.seen):
            if record.page == "Subgroups":
                self.subgroups.follow(record, fit.result)

    def _is_busy_with(self, number: int) -> bool:
        asked = [analysis.pending[0] for analysis in self._analyses if analysis.pending]
        return number in (self.checking, self.refinder.running and self._asked_changes[0], *asked)

    @property
    def _analyses(self) -> list[Analysis]:
        return [*self.subgroups.analyses, *self.rivals.values()]

    def _forget_fit(self, _: object) -> None:
        if not (number := self.closing):
            return
        if self.checking == number:
            self.cancel()
        if self._asked_changes[0] == number:
            self.refinder.cancel()
        if number in (self.subgroups.sessions or ()):
            self.subgroups.sessions = None
        for analysis in self._analyses:
            analysis.forget(number)

    def _data_changed(self, event: param.parameterized.Event) -> None:
        usable = event.new.covariates
        self.settings.covariates = [name for name in self.settings.covariates if name in usable]
        # A restored study only follows the fit that the user is looking at.
        self.param.update(page=self.page if event.new.is_restored else "Data", message="")

    def _data_settled(self, *_: object) -> None:
        if self.message == _UNSETTLED:
            self.message = ""

    def _fit_if_awaited(self, _: object) -> None:
        if self.awaits_data and not self.loader.runner.running:
            self.press_fit()

    def _keep_switches(self, *_: object) -> None:
        if self.fit is not None:
            self.keep_place(self.fit, "Subgroups", self.subgroups.changed(*_OF_SWITCHES))

    def _revise(self, name: str, value: Any) -> None:
        if (fit := self.fit) is None:
            return
        # An edit made while the last one is still being worked out must not undo that one.
        number, earlier = self._asked_changes
        asked = (earlier if self.refinder.running and number == fit.number else {}) | {name: value}
        self._asked_changes = (fit.number, asked)

        def work(job: Job) -> dict[str, Any]:
            result, rule = fit.result, dict(asked)
            if "n_subgroups" in rule:
                result = bpmm_core.with_subgroups(result, rule.pop("n_subgroups"))
            if rule:
                result = with_motion_note(result.with_changes(**rule, cancel=job.cancel))
            return {"result": result, "overview": survey(result)}

        def done(changed: dict[str, Any]) -> None:
            if not same_subgroups(fit.result, changed["result"]):
                # Checks, finished or not, speak of the subgroups as they were.
                changed["diagnostics"] = self._checks(replace(fit, **changed))
                if self.checking == fit.number:
                    self.cancel()
                    self.message = "The checks were stopped, since the subgroups changed."
                if self.subgroups.graph_tests.is_pending(fit.number, fit.result):
                    self.subgroups.graph_tests.drop()
            self._change(fit.number, **changed)

        def failed(error: Exception) -> None:
            self.param.update(message=explain(error, FitSettings.labels()), failed=True)

        self.message = ""
        self.refinder.start("Finding change points", work, done, failed)

    def _fitted(self, fits: Sequence[Fit]) -> None:
        """They have no numbers yet."""
        made = [replace(fit, number=self._next_number()) for fit in fits]
        for fit in made:
            self._keep(fit)
        self.param.update(fits=self._with(*made), fit=made[0], page="Explore")

    def _failed(self, error: Exception) -> None:
        self.param.update(message=explain(error, FitSettings.labels()), failed=True, checking=None)
