"""The state of the Compare page: what is asked, what was found, and which part of that is on show."""

from dataclasses import replace
from typing import Any

import param

from bpmm_core.analysis.systems import has_networks
from bpmm_core.benchmark.rivals import METHODS, Rival
from bpmm_core.cohort import Cohort
from bpmm_core.errors import InputError
from bpmm_core.fitting import refuse_runs
from bpmm_core.inference import conditions, session_names
from bpmm_core.layout.edge_sets import EdgeSet

from ...server.jobs import Job, explain
from ...state.analyses import Analysis, AnalysisResult
from ...state.records import COMPARISON, RELATION, TWO_FITS, Record
from ...state.visitor import Fit, State
from . import kept, offers
from .request import CompareSettings, ComparisonResult, Request, carry_out

SESSION = "session:"  # begins a session's value in a menu, since its name may be a fit's number too
_SHOWN = ("alpha", "view", "edge", "region")  # what a record remembers of how it was looked at


class CompareState(param.Parameterized):
    """Every change of the request shows its record, or else runs its test in the background."""

    request = param.ClassSelector(class_=Request, default=Request())
    alpha = param.Number(
        0.05,
        bounds=(0, 1),
        inclusive_bounds=(False, True),
        label="Level",
        doc="An edge differs if its adjusted p is below this",
    )
    outcome = param.ClassSelector(
        class_=ComparisonResult, default=None, doc="Of `request`, once it is known."
    )
    message = param.String(doc="Why there is no outcome.")
    failed = param.Boolean(False, doc="Whether `message` reports a failure.")
    view = param.String(doc="The name of the finding on show.")
    edge = param.Tuple(None, length=2, allow_None=True)
    region = param.Integer(None, allow_None=True)

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state, self.runner = state, state.comparer
        self.settings = CompareSettings()
        self._seen: tuple[int, int] | None = None  # the fit on show, and the number of fits
        self._kind_chosen = False
        self._record: Record | None = None  # of `outcome`
        self.param.watch(self._note, ["outcome", *_SHOWN])

    @property
    def fits(self) -> list[Fit]:
        by_number = {fit.number: fit for fit in self.state.fits}
        return [by_number[number] for number in self.request.fits if number in by_number]

    @property
    def gone(self) -> dict[int | str, str]:
        """The menus' entry for a fit of the request that was deleted."""
        if kept.GONE not in self.request.fits:
            return {}
        name = self._record.about[self.request.fits.index(kept.GONE)].name if self._record else "A fit"
        return {kept.GONE: f"{name} (deleted)"}

    @property
    def cohort(self) -> Cohort:
        if self._record and self.gone:
            return kept.cohort_of(self._record, self.state.fits_of(self._record))
        return self.fits[0].result.cohort

    @property
    def lacking(self) -> bool:
        """Whether the fits hold nothing of the kind that is asked for."""
        request = self.request
        if self.gone:
            return True
        if request.kind == "fits":
            return not (request.rival or offers.are_alike(*self.fits))
        if request.kind == "scores":
            return request.covariate is None
        return (
            len(set(request.sessions or request.fits if request.kind == "sessions" else request.levels)) < 2
        )

    @property
    def rivals_refusal(self) -> str:
        """Why no competitor can run on the first fit's data, if none can."""
        try:
            refuse_runs(self.cohort, "Each of the other methods")
        except InputError as error:
            return str(error)
        return ""

    @property
    def analysis(self) -> Analysis:
        """What runs the chosen competitor."""
        return self.state.rivals[self.request.rival or ""]

    @property
    def answer(self) -> AnalysisResult | None:
        """What came of the chosen competitor on the first fit's data, if it was run."""
        fit = self.fits[0]
        return self.analysis.outcome(fit.number, fit.result) if self.request.rival else None

    @property
    def rival(self) -> Rival | None:
        return self.answer.value if self.answer else None

    @property
    def pair_record(self) -> Record | None:
        """That of the two estimates side by side."""
        if self.request.rival:
            return next(iter(self.state.records.of(self.fits[0], f"rival:{self.request.rival}")), None)
        return self.state.records.find(TWO_FITS, self.fits, {})

    @property
    def findings(self) -> dict[str, EdgeSet]:
        return self.outcome.findings(self.alpha) if self.outcome else {}

    @property
    def finding(self) -> EdgeSet:
        return self.findings[self.view]

    def catch_up(self) -> None:
        """Starts from the fit on show, if that or the list of fits has changed."""
        state = self.state
        if state.fit is None or self._seen == (seen := (state.fit.number, len(state.fits))):
            return
        is_new, self._seen = self._seen is None or self._seen[1] != seen[1], seen
        shown = self.request.fits[:1] if self.request.rival else self.request.fits
        if state.fit.number in shown and not self.gone and (not is_new or not self.lacking):
            return
        latest = sorted(state.records.of(state.fit), key=lambda record: -record.seen)
        if not any(self.show_record(record.key) for record in latest):
            # What suited one study need not suit the next.
            is_alike = bool(self.fits) and self.cohort.regions == state.fit.result.cohort.regions
            self._kind_chosen = self._kind_chosen and is_alike
            self._start(self.request.kind if self._kind_chosen else self._usual_kind(state.fit))

    def show_record(self, key: str) -> bool:
        """Says whether that record is one of this page's."""
        if (record := self.state.records.items.get(key)) is None:
            return False
        if record.kind == RELATION:
            self._start("dynamics")
            return True
        fits = self.state.fits_of(record)
        request = kept.request_of(record, fits)
        if request is None or (record.kind != COMPARISON and None in fits):
            return False
        self.settings.param.update(
            {name: one for name, one in vars(request).items() if name in self.settings.param}, refused={}
        )
        with param.parameterized.batch_call_watchers(self):
            self.request = request
            if record.kind == COMPARISON:
                self._recall(record, kept.outcome_of(record, request, fits))
            else:
                self.run()
        return True

    def pick_kind(self, kind: str) -> None:
        self._kind_chosen = True
        if kind != self.request.kind:
            self._start(kind)

    def pick_fit(self, place: int, number: int) -> None:
        if self.request.sessions:
            self._leave_sessions(place, number)
            return
        rival = None if place else self.request.rival
        # Beside a competitor the second fit is out of sight, so there is nothing to swap with.
        is_replacing = place and self.request.rival
        fits = (self.request.fits[0], number) if is_replacing else _put(self.request.fits, place, number)
        self.ask(fits=fits, rival=rival)
        self.state.param.update(fit=self.fits[0])

    def pick_session(self, place: int, name: str) -> None:
        """One of the sessions, or runs, of the fit on show."""
        shown = self.state.fit
        assert shown is not None
        pair = self.request.sessions or offers.usual_sessions(shown.result.cohort)
        self.ask(fits=(shown.number,), sessions=_put(pair, place, name))

    def pick_side(self, place: int, value: str) -> None:
        """From a menu of fits' numbers, sessions and competitors. A competitor waits for `run_rival`."""
        if value.startswith(SESSION):
            self.pick_session(place, value.removeprefix(SESSION))
        elif value in METHODS:
            self.ask(rival=value)
        else:
            self.state.with_fit(value, lambda fit: self.pick_fit(place, fit.number))

    def run_rival(self) -> None:
        fit = self.fits[0]
        self.analysis.ask(fit.number, fit.result, {"method": self.request.rival})

    def pick_level(self, place: int, name: str) -> None:
        self.ask(levels=_put(self.request.levels, place, name))

    def toggle_nuisance(self, name: str) -> None:
        chosen = self.request.nuisance
        self.ask(nuisance=tuple(one for one in chosen if one != name) if name in chosen else (*chosen, name))

    def enter(self, name: str, text: str) -> None:
        """Takes the text of a control of `settings`."""
        self.settings.enter(name, text)
        with param.parameterized.batch_call_watchers(self):
            self._take(self._settled(replace(self.request, **{name: getattr(self.settings, name)})))
            self.run()

    def ask(self, **changes: Any) -> None:
        request = self._settled(replace(self.request, **changes))
        if request != self.request:
            with param.parameterized.batch_call_watchers(self):
                self._take(request)
                self.run()

    def run(self) -> None:
        request, fits = self.request, self.fits
        results = {fit.number: fit.result for fit in fits}

        def work(job: Job) -> ComparisonResult:
            return carry_out(request, results, progress=job.report, cancel=job.cancel)

        def failed(error: Exception) -> None:
            self.param.update(message=explain(error), failed=True)

        def done(outcome: ComparisonResult) -> None:
            self._record = kept.keep(self.state, outcome, fits)
            self._found(outcome)

        self.param.update(outcome=None, message="")
        if request.kind == "fits" and not (request.rival or self.lacking):
            self.state.records.note(kept.keep_pair(self.state, fits).key)
        if request.kind == "fits" or self.lacking:
            self.runner.cancel()
        elif request.typed and (problem := self.settings.problem(*request.typed)):
            self.runner.cancel()
            self.param.update(message=problem, failed=True)
        elif record := self.state.records.find(COMPARISON, fits, kept.asked_by(request)):
            self._recall(record, kept.outcome_of(record, request, fits))
        else:
            self.runner.start("Testing", work, done, failed)

    def cancel(self) -> None:
        if self.runner.running:
            self.param.update(message="The test was cancelled.", failed=False)
            self.runner.cancel()

    def pick_view(self, view: str) -> None:
        if view in self.findings:
            with param.parameterized.batch_call_watchers(self):
                self.param.update(view=view, region=None)
                self._pick_clearest()

    def pick_edge(self, row: int, column: int) -> None:
        region = self.region if self.region in (row, column) else None
        self.param.update(edge=(min(row, column), max(row, column)), region=region)

    def pick_region(self, region: int | None) -> None:
        """Also picks the region's clearest edge. Picking a region again lets go of it."""
        with param.parameterized.batch_call_watchers(self):
            self.region = None if region == self.region else region
            if self.region is not None and self.outcome:
                self._pick_clearest()

    def _take(self, request: Request) -> None:
        self.settings.param.update(
            {name: one for name, one in vars(request).items() if name in self.settings.param}
        )
        self.request = request

    def _leave_sessions(self, place: int, number: int) -> None:
        """For two fits: the one that was picked, and on the other side the one that held the sessions."""
        held = self.fits[0]
        fits = [held.number] * 2
        if number == held.number:
            fits = [*offers.pair_with(held, self.state.fits, offers.are_sessions)]
        self.ask(fits=_put(tuple(fits), place, number), sessions=())
        self.state.param.update(fit=self.fits[0])

    def _pick_clearest(self) -> None:
        if edge := self.finding.first_edge(self.region):
            self.pick_edge(*edge)

    def _found(self, outcome: ComparisonResult) -> None:
        findings = outcome.findings(self.alpha)
        keeps = self.view in findings and findings[self.view].chosen.any()
        filled = (name for name, finding in findings.items() if finding.chosen.any())
        with param.parameterized.batch_call_watchers(self):
            self.outcome = outcome
            self.pick_view(self.view if keeps else next(filled, list(findings)[-1]))

    def _recall(self, record: Record, outcome: ComparisonResult) -> None:
        self.runner.cancel()
        self._record, shown = record, {name: record.shown[name] for name in _SHOWN if name in record.shown}
        with param.parameterized.batch_call_watchers(self):
            self.param.update(message="", alpha=shown.get("alpha", self.alpha))
            self._found(outcome)
            if shown.get("view") in self.findings:
                self.param.update(shown)

    def _note(self, *_: object) -> None:
        if self._record and self.outcome:
            self.state.records.note(self._record.key, **{name: getattr(self, name) for name in _SHOWN})

    def _usual_kind(self, shown: Fit) -> str:
        if shown.result.states is not None:
            return "dynamics"
        # Runs of one visit are there to be pooled, so only sessions are compared unasked.
        if session_names(shown.result):
            has_sessions = offers.has_visits(shown.result.cohort)
        else:
            has_sessions = any(offers.are_sessions(shown, fit) for fit in self.state.fits)
        if has_sessions:
            return "sessions"
        if offers.groupings(shown.result.cohort):
            return "groups"
        if conditions(shown.result):
            return "conditions"
        return "scores" if offers.scores(shown.result.cohort) else "sessions"

    def _start(self, kind: str) -> None:
        shown = self.state.fit
        assert shown is not None
        suits = {"sessions": offers.are_sessions, "fits": offers.are_alike}.get(kind)
        sessions = offers.usual_sessions(shown.result.cohort) if kind == "sessions" else ()
        self.ask(
            kind=kind,
            fits=offers.pair_with(shown, self.state.fits, suits)
            if suits and not sessions
            else (shown.number,),
            sessions=sessions,
            covariate=offers.usual_covariate(kind, shown.result.cohort),
            levels=(),
            rival=None,
            measure=shown.result.measure,
        )

    def _settled(self, request: Request) -> Request:
        """Without whatever its fits do not have."""
        fits = [fit for number in request.fits for fit in self.state.fits if fit.number == number]
        cohort = fits[0].result.cohort
        if request.covariate is not None and request.covariate not in offers.covariates(request.kind, cohort):
            request = replace(request, covariate=None)
        if request.kind in ("groups", "scores") and request.covariate is None:
            request = replace(request, covariate=offers.usual_covariate(request.kind, cohort))
        if not has_networks(cohort):
            request = replace(request, unit="edge")
        if request.unit == "network" and request.correction == "nbs":
            request = replace(
                request, correction="max"
            )  # it too permutes, and limits the chance of any error
        known, usable = offers.levels(request, cohort), offers.nuisances(request, cohort)
        usual = offers.usual_levels(request, cohort)
        shared = offers.shared_conditions(fits, request.sessions)
        is_timed = request.kind != "conditions" and request.condition in shared
        return replace(
            request,
            levels=request.levels if request.levels and set(request.levels) <= set(known) else usual,
            condition=request.condition if is_timed else None,
            nuisance=tuple(name for name in request.nuisance if name in usable),
        )


def _put(values: tuple[Any, ...], place: int, value: object) -> tuple[Any, ...]:
    """Choosing what the other box holds swaps the two."""
    return tuple(
        value if at == place else values[place] if old == value else old for at, old in enumerate(values)
    )
