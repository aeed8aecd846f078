"""A loaded cohort: its summary, one subject's signals, and a tab for each thing that can be changed."""

import json
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import panel as pn
import param

from bpmm_core.preprocess.remedies import Remedy

from ...state.data_settings import CleaningSettings
from ...state.loaded import Loaded
from ...state.loader import Loader
from ...state.recipe import USE_ALL
from ...ui.chart import Chart
from ...ui.components import Actions, Fragment, card, column, row
from ...wording import CHOICE_NAMES
from . import run_grid, tables


class Review(pn.viewable.Viewer):
    tab: param.Selector[str] = param.Selector(
        objects=["Overview", "Runs", "Subjects", "Covariates", "Regions", "Cleaning"]
    )
    subject = param.Integer(0, doc="Whose carpet plot is shown.")
    draft = param.List(None, allow_None=True, doc="The chosen regions, while they are too few for a network.")

    def __init__(self, loader: Loader) -> None:
        super().__init__()
        self._loader, self._carpet = (
            loader,
            Chart(
                "carpet",
                "Carpet plot of one subject's signals, a row per region",
                margin="0 0 0 10px",
                width="auto",
            ),
        )
        self._actions = self._all_actions()
        loader.param.watch(self._cohort_changed, "loaded")
        self._signals = card(self._fragment("data.carpet", fill=False), self._carpet, grow=1)
        builders: dict[str, Callable[[], list[pn.Column]]] = {
            "Overview": lambda: [self._card("data.reading"), self._card("data.findings", tables.findings)],
            "Runs": lambda: [self._runs()],
            "Subjects": lambda: [self._card("data_tabs.subjects", tables.subjects)],
            "Covariates": lambda: [self._card("data_tabs.covariates", tables.covariates)],
            "Regions": lambda: [card(self._fragment("data_tabs.regions", self._regions), grow=1)],
            "Cleaning": lambda: [
                card(self._fragment("data_tabs.cleaning", self._cleaning), grow=1.45),
                self._card("data_tabs.kept", tables.scans_kept),
            ],
        }
        self._tabs = {name: row(*build(), gap=10, grow=1.3) for name, build in builders.items()}
        summary = card(self._fragment("data.summary", fill=False), flex="none")
        self._layout = column(summary, self._signals, *self._tabs.values(), gap=10, grow=1)
        self.param.watch(self._show_signals, "subject")
        self.param.watch(self._show_tab, "tab")
        self._show_signals()
        self._show_tab()

    def __panel__(self) -> pn.Column:
        return self._layout

    @property
    def _loaded(self) -> Loaded:
        assert self._loader.loaded is not None
        return self._loader.loaded

    def _all_actions(self) -> Actions:
        loader = self._loader
        return {
            "tab": lambda tab: self.param.update(tab=tab),
            "look": lambda subject: self.param.update(
                subject=int(subject) % len(self._loaded.cohort.subjects)
            ),
            # By a step, so that a click counts even if the last one has not been drawn yet.
            "step": lambda step: self.param.update(
                subject=(self.subject + int(step)) % len(self._loaded.cohort.subjects)
            ),
            "session": lambda name: loader.correct(trial=name),
            "reanswer": lambda place, choice: loader.answer_again(int(place), choice),
            "subject": lambda subject: loader.toggle("subject", int(subject)),
            "run": lambda run: loader.toggle_run(int(run)),
            "runs": lambda title: loader.toggle_runs(run_grid.columns(self._loaded.whole)[title], title),
            "remedy": lambda kind, parts: loader.remedy(Remedy(kind, *json.loads(parts))),
            "all": loader.leave_out_blockers,
            "undo": lambda kind, target: loader.undo(kind, json.loads(target)),
            "undo_all": lambda _: loader.undo_all(),
            "match": lambda subject, text: loader.correct_entry("matches", subject, text.strip() or None),
            "keep_nuisance": lambda _: loader.correct(keep_nuisance=True),
            "unmatch": lambda _: loader.correct(matches={}),
            "id_column": lambda name: loader.correct(id_column=name or None, matches={}),
            "type": lambda name, kind: loader.correct_entry("types", name, kind),
            "region": lambda name: self._flip([name]),
            "network": lambda name: self._flip(tables.networks(self._loaded)[name]),
            "only": lambda name: self._choose(tables.networks(self._loaded)[name]),
            "every_region": lambda _: self._choose(list(self._loaded.cohort.regions)),
            "no_region": lambda _: self._choose([]),
            "set": loader.enter,
            "confound": lambda name: loader.clean(
                confounds=_flipped(loader.reviewed.cleaning.confounds, name)
            ),
        }

    def _card(self, macro: str, more: Callable[[Loaded], dict[str, Any]] | None = None) -> pn.Column:
        """`more` is worked out once for each cohort."""
        return card(self._fragment(macro, more and lru_cache(maxsize=1)(more)), grow=1)

    def _fragment(
        self, macro: str, more: Callable[[Loaded], dict[str, Any]] | None = None, fill: bool = True
    ) -> Fragment:
        """Its macro gets the cohort, the recipe as last asked for, this page, and what `more` gives."""

        def values() -> dict[str, Any]:
            shared = {"loaded": self._loaded, "recipe": self._loader.reviewed, "page": self}
            named = {"names": CHOICE_NAMES, "use_all": USE_ALL} if macro == "data.reading" else {}
            return shared | named | (more(self._loaded) if more else {})

        sizing = {"sizing_mode": "stretch_both", "styles": {"min-height": "0"}} if fill else {}
        own = [
            self.param.subject,
            self.param.draft,
            self._loader.param.refusals,
            *([] if fill else [self.param.tab]),
        ]
        return Fragment(macro, self._actions, **sizing).follow(
            values, self._loader.param.loaded, self._loader.param.recipe, self._loader.param.question, *own
        )

    def _runs(self) -> pn.Column:
        """Drawn only while it is on show, since the grid may have thousands of cells."""
        loader = self._loader
        designs = Fragment("runs.designs")
        grid = Fragment("runs.grid", self._actions, sizing_mode="stretch_both", styles={"min-height": "0"})

        def show(*_: object) -> None:
            if self.tab == "Runs":
                designs.fill(**run_grid.designs(self._loaded))
                grid.fill(**run_grid.grid(self._loaded, loader.reviewed))

        loader.param.watch(show, ["loaded", "recipe", "question"], precedence=1)
        self.param.watch(show, "tab")
        return column(card(designs, flex="none"), card(grid, grow=1), gap=10, grow=1)

    def _chosen(self) -> list[str]:
        if self.draft is not None:
            return self.draft
        return list(self._loader.reviewed.cleaning.regions or self._loaded.cohort.regions)

    def _regions(self, loaded: Loaded) -> dict[str, Any]:
        return {
            "networks": tables.networks(loaded),
            "chosen": set(self._chosen()) - loaded.left_out("region"),
        }

    def _cleaning(self, _: Loaded) -> dict[str, Any]:
        loader = self._loader
        return {"settings": CleaningSettings.of(loader.reviewed.cleaning), "refusals": loader.refusals}

    def _flip(self, names: list[str]) -> None:
        chosen, free = set(self._chosen()), set(names) - self._loaded.left_out("region")
        self._choose(list(chosen - set(names) if free <= chosen else chosen | set(names)))

    def _choose(self, names: list[str]) -> None:
        regions, wanted = self._loaded.cohort.regions, set(names)
        ordered = [name for name in regions if name in wanted]
        if len(wanted - self._loaded.left_out("region")) < 2:
            self.draft = ordered
        else:
            self._loader.clean(regions=None if len(ordered) == len(regions) else tuple(ordered))
            self.draft = None

    def _cohort_changed(self, event: param.parameterized.Event) -> None:
        changes: dict[str, Any] = {"draft": None}
        if event.old.cohort.subjects != event.new.cohort.subjects:
            changes["subject"] = 0
        if event.old.sources.series != event.new.sources.series or (
            self.tab == "Runs" and not event.new.whole.has_runs
        ):
            changes["tab"] = "Overview"
        self.param.update(**changes)
        self._show_signals()

    def _show_signals(self, *_: object) -> None:
        from bpmm_core import plot  # here, since the first page has no figure

        loaded = self._loaded
        cohort, position = loaded.signals_of(self.subject)
        threshold = loaded.recipe.cleaning.fd_threshold
        self._carpet.draw(partial(plot.carpet, cohort, position, loaded.motion_of(self.subject), threshold))

    def _show_tab(self, *_: object) -> None:
        self._signals.visible = self.tab not in ("Runs", "Covariates")
        for name, tab in self._tabs.items():
            tab.visible = name == self.tab


def _flipped(names: tuple[str, ...], name: str) -> tuple[str, ...]:
    return tuple(other for other in names if other != name) if name in names else (*names, name)
