"""What is asked under Dynamics on the Compare page, and what came of it."""

from dataclasses import dataclass, replace
from typing import Any

import param

from bpmm_core import relation
from bpmm_core.analysis.subject_measures import KINDS, kinds_of
from bpmm_core.cohort import Cohort
from bpmm_core.inference import group_levels, session_names
from bpmm_core.inference.relation import Relation
from bpmm_core.preprocess.checks import usable_covariates
from bpmm_core.preprocess.design import is_quantity
from bpmm_core.result import Result
from bpmm_core.wording import listing

from ...server.jobs import explain
from ...state.records import RELATION, Record
from ...state.visitor import Fit, State
from . import offers
from .request import CompareSettings, Request


@dataclass(frozen=True)
class Asked:
    """The keywords of `relate`. Empty ones are not given."""

    covariate: str = ""
    levels: tuple[str, ...] = ()  # none for a score
    sessions: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    nuisance: tuple[str, ...] = ()
    blocks: str = ""
    blocks_are: str = "auto"
    measures: str = ""
    lag: float = CompareSettings.lag

    @property
    def arguments(self) -> dict[str, Any]:
        usual = vars(Asked())
        idle = {"lag": not self.conditions, "blocks_are": not self.blocks}
        return {name: one for name, one in vars(self).items() if one != usual[name] and not idle.get(name)}

    @property
    def within(self) -> str:
        """The keyword that names each person's two sides, if they have any."""
        return "sessions" if self.sessions else "conditions" if self.conditions else ""

    @property
    def sides(self) -> tuple[str, ...]:
        return self.sessions or self.conditions

    @property
    def name(self) -> str:
        parts = [
            " to ".join(self.sides),
            ": ".join(filter(None, (self.covariate, " against ".join(reversed(self.levels))))),
            self.nuisance and f"adjusted for {listing(self.nuisance)}",
            self.blocks and f"in blocks of {self.blocks}",
            self.measures and KINDS[self.measures].lower(),
            "lag" in self.arguments and f"lag {self.lag:g}",
        ]
        return f"Dynamics, {', '.join(str(part) for part in parts if part)}"


class DynamicsState(param.Parameterized):
    """Every change of the question shows its record, or else runs its test in the background."""

    asked = param.ClassSelector(class_=Asked, default=Asked())
    found = param.ClassSelector(class_=Relation, default=None, doc="The answer, as it is being looked at.")
    message = param.String(doc="Why there is no answer.")
    failed = param.Boolean(False, doc="Whether `message` reports a failure.")

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state, self.runner, self.settings = state, state.comparer, CompareSettings()
        self._fit: Fit | None = None
        self._key = ""  # of the record on show
        self._alpha = Relation.alpha

    @property
    def fit(self) -> Fit:
        assert self._fit is not None
        return self._fit

    @property
    def alpha(self) -> float:
        return self.found.alpha if self.found else self._alpha

    def follow(self, fit: Fit) -> None:
        """Goes on from what was last asked of this fit, or else from its likeliest question."""
        earlier, self._fit = self._fit, fit
        if earlier and earlier.result is fit.result and (self.found or self.failed or self.runner.running):
            return
        latest = sorted(self.state.records.of(fit, RELATION), key=lambda record: -record.seen)
        asked = self.asked
        if not earlier or earlier.number != fit.number:
            asked = next(filter(None, map(asked_in, latest)), None) or _suited(asked, fit.result)
        self._ask(asked)

    def show_record(self, key: str) -> None:
        record = self.state.records.items.get(key)
        if record and record.kind == RELATION and (asked := asked_in(record)):
            self.settings.refused = {}
            self._ask(asked)

    def ask(self, **changes: Any) -> None:
        asked = replace(self.asked, **changes)
        nuisance = tuple(name for name in asked.nuisance if name != asked.covariate)
        self._ask(replace(asked, nuisance=nuisance, blocks=asked.blocks * (asked.blocks != asked.covariate)))

    def pick_covariate(self, value: str) -> None:
        """From a menu whose values begin with "groups:" or "score:"."""
        kind, _, name = value.partition(":")
        self.ask(
            covariate=name, levels=_usual_levels(self.fit.result.cohort, name) if kind == "groups" else ()
        )

    def pick_within(self, kind: str) -> None:
        cohort = self.fit.result.cohort
        sessions = offers.usual_sessions(cohort) if kind == "sessions" else ()
        conditions = offers.usual_levels(Request("conditions"), cohort) if kind == "conditions" else ()
        start = Asked() if kind else _suited(replace(self.asked, sessions=(), conditions=()), self.fit.result)
        self.ask(sessions=sessions, conditions=conditions, covariate=start.covariate, levels=start.levels)

    def pick_side(self, field: str, place: int, name: str) -> None:
        """Of the levels, sessions or conditions. Choosing what the other box holds swaps the two."""
        pair = list(getattr(self.asked, field))
        if pair[1 - place] == name:
            pair.reverse()
        pair[place] = name
        self.ask(**{field: tuple(pair)})

    def toggle_nuisance(self, name: str) -> None:
        chosen = self.asked.nuisance
        self.ask(nuisance=tuple(one for one in chosen if one != name) if name in chosen else (*chosen, name))

    def enter(self, name: str, text: str) -> None:
        self.settings.enter(name, text)
        self.ask(lag=self.settings.lag)

    def look(self, **shown: Any) -> None:
        """At another `alpha` or `measure`, which needs no new test."""
        self._alpha = shown.get("alpha", self.alpha)
        if self.found:
            self.found = replace(self.found, **shown)
            self.state.records.note(self._key, alpha=self.found.alpha, measure=self.found.measure)

    def run(self) -> None:
        fit, asked, records = self.fit, self.asked, self.state.records
        # A timed fit's measures are taken at its subgroups' changes, which can be found anew.
        is_timed, rule = fit.result.states is None, str(fit.result.change_rule)
        looked_at = {"measure": self.found.measure if self.found else None, "alpha": self.alpha}

        def done(found: Relation) -> None:
            record = records.keep(RELATION, asked.name, "Compare", [fit], asked.arguments, found, is_timed)
            records.note(record.key, rule=rule, **looked_at)
            self._recall(records.items[record.key])

        def failed(error: Exception) -> None:
            self.param.update(message=explain(error), failed=True)

        self.runner.cancel()
        self.param.update(found=None, message="", failed=False)
        record = records.find(RELATION, [fit], asked.arguments, is_timed)
        if asked.conditions and (problem := self.settings.problem("lag")):
            self.param.update(message=problem, failed=True)
        elif record and record.shown.get("rule") == rule:
            self._recall(record)
        elif asked.covariate or asked.sides:
            self.runner.start(
                "Testing",
                lambda job: relation(fit.result, **asked.arguments, progress=job.report, cancel=job.cancel),
                done,
                failed,
            )

    def cancel(self) -> None:
        self.message = "The test was cancelled."
        self.runner.cancel()

    def _ask(self, asked: Asked) -> None:
        self.settings.lag = asked.lag
        with param.parameterized.batch_call_watchers(self):
            self.asked = asked
            self.run()

    def _recall(self, record: Record) -> None:
        self._key, self.found = record.key, as_shown(record)
        self.state.records.note(record.key)


def asked_in(record: Record) -> Asked | None:
    """None if a later release asked it."""
    return Asked(**record.asked) if record.asked.keys() <= vars(Asked()).keys() else None


def as_shown(record: Record) -> Relation:
    shown = {name: record.shown[name] for name in ("alpha", "measure") if name in record.shown}
    found: Relation = replace(record.answer, **shown)
    return found


def choices(result: Result, asked: Asked) -> dict[str, Any]:
    """What each menu offers."""
    cohort, table = result.cohort, result.cohort.covariates
    usable, is_recurring = usable_covariates(cohort), result.states is not None
    sides = {
        "sessions": session_names(cohort),
        "conditions": offers.levels(Request("conditions"), cohort) if is_recurring else [],
    }
    return {
        "groups": offers.groupings(cohort),
        "scores": [name for name in usable if is_quantity(table[name]) and table[name].nunique() > 2],
        "levels": group_levels(cohort, asked.covariate) if asked.levels else [],
        "sides": {kind: names for kind, names in sides.items() if len(names) > 1},
        "nuisances": [name for name in usable if name != asked.covariate],
        "blocks": [
            str(name)
            for name, column in table.items()
            if name != asked.covariate
            and 1 < column.nunique() < column.count()
            and not (is_quantity(column) and (column.dropna() % 1).any())
        ],
        "measures": {kind: KINDS[kind] for kind in kinds_of(result)},
    }


def _suited(asked: Asked, result: Result) -> Asked:
    """The same question, if this fit can be asked it. Otherwise groups, or a score, or two sides."""
    offered, cohort = choices(result, Asked()), result.cohort
    if (
        asked.covariate in offered["groups" if asked.levels else "scores"]
        and set(asked.levels) <= set(group_levels(cohort, asked.covariate))
        and set(asked.sides) <= set(offered["sides"].get(asked.within, ()))
        and {*asked.nuisance, asked.blocks} <= {*cohort.covariates, ""}
        and asked.measures in ("", *offered["measures"])
    ):
        return asked
    if name := offers.usual_covariate("groups", cohort):
        return Asked(name, _usual_levels(cohort, name))
    if offered["scores"]:
        return Asked(offered["scores"][0])
    if "conditions" in offered["sides"]:
        return Asked(conditions=offers.usual_levels(Request("conditions"), cohort))
    return Asked(sessions=offers.usual_sessions(cohort))


def _usual_levels(cohort: Cohort, name: str) -> tuple[str, ...]:
    return offers.usual_levels(Request("groups", covariate=name), cohort)
