"""The sidebar: the cohort, the settings, the Fit button and the list of fits."""

import panel as pn

from ..server.access import Access
from ..state.loader import Loader
from ..state.visitor import State
from .components import Actions, Fragment, column
from .fit_list import FitList


def demo_actions(loader: Loader) -> Actions:
    return {
        "demo": lambda _: loader.load_demo(),
        "rest": lambda _: loader.load_rest(),
        "trial": lambda _: loader.load_trial(),
    }


class Sidebar(pn.viewable.Viewer):
    def __init__(self, state: State, access: Access | None = None) -> None:
        super().__init__()
        self._state, self._access = state, access or Access()

    def __panel__(self) -> pn.Column:
        return column(
            self._cohort(),
            self._settings(),
            self._run(),
            FitList(self._state, self._access),
            gap=10,
            padding="14px 16px",
        )

    def _cohort(self) -> Fragment:
        state, loader = self._state, self._state.loader

        def values() -> dict[str, object]:
            saved = (entry for entry in state.library.entries.values() if entry.facts)
            latest = max(saved, key=lambda entry: entry.time, default=None)
            return {"loaded": loader.loaded, "previous": loader.previous, "latest": latest}

        actions = {**demo_actions(loader), "back": lambda _: loader.go_back(), "open": state.open_entry}
        return Fragment("shell.cohort", actions).follow(
            values, loader.param.loaded, loader.param.previous, state.library.param.entries
        )

    def _settings(self) -> pn.Column:
        settings = self._state.settings
        advanced, published = column(), column()

        def unfold(*_: object) -> None:
            """Each part is built when first shown, so that the first page stays quick."""
            if settings.advanced and not advanced.objects:
                advanced.objects = [
                    Fragment.from_param(settings.param.estimator, buttons=True),
                    Fragment.from_param(settings.param.n_subgroups),
                    Fragment.from_param(settings.param.prewhiten, buttons=True),
                    Fragment.from_param(settings.param.seed),
                    published,
                ]
            if settings.estimator == "published" and not published.objects:
                fields = (
                    Fragment.from_param(settings.param[name], buttons=settings.kind(name) == "choice")
                    for name in settings.HYPERPARAMETERS
                )
                published.objects = [Fragment("shell.published").fill(), *fields]
            advanced.visible, published.visible = settings.advanced, settings.estimator == "published"

        settings.param.watch(unfold, ["advanced", "estimator"])
        unfold()
        return column(
            self._fragment("shell.model"),
            Fragment.from_param(settings.param.n_components),
            Fragment.from_param(settings.param.smoothness),
            self._fragment("shell.advanced"),
            advanced,
        )

    def _fragment(self, macro: str) -> Fragment:
        state, settings = self._state, self._state.settings
        return Fragment(macro, {"set": settings.enter, "covariate": settings.toggle_covariate}).follow(
            lambda: {"state": state}, *settings.param.objects().values(), state.loader.param.loaded
        )

    def _run(self) -> Fragment:
        state, loader = self._state, self._state.loader
        actions = {
            "fit": lambda _: state.press_fit(),
            "cancel": lambda _: state.cancel(),
            "states": lambda _: state.look_for_states(),
        }
        # Stuck to the bottom edge, so that Fit is in reach on a small projector too.
        sticky = {"position": "sticky", "bottom": "0", "z-index": "2"}
        return Fragment("shell.run", actions, styles=sticky).follow(
            lambda: {"state": state},
            *state.runner.param.objects().values(),
            *state.settings.param.objects().values(),
            *(
                state.param.message,
                state.param.awaits_data,
                state.param.fit,
                state.param.page,
                loader.param.loaded,
                loader.runner.param.running,
            ),
        )
