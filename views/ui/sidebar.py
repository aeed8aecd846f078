"""The sidebar: the cohort, the settings, the Fit button and the list of fits."""

from functools import partial

import panel as pn

from ..server.access import Access
from ..state.loader import Loader
from ..state.visitor import State
from .components import Actions, Fragment, column
from .fit_list import FitList


def demo_actions(loader: Loader) -> Actions:
    return {"demo": lambda _: loader.load_demo(), "trial": lambda _: loader.load_trial()}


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
        loader = self._state.loader
        fragment = Fragment("shell.cohort", demo_actions(loader))
        return fragment.follow(lambda: {"loaded": loader.loaded}, loader.param.loaded)

    def _settings(self) -> Fragment:
        settings, loader = self._state.settings, self._state.loader
        actions: Actions = {
            "model": lambda model: settings.param.update(model=model),
            "estimator": settings.pick_estimator,
            "covariate": settings.toggle_covariate,
            "prewhiten": lambda name: settings.param.update(prewhiten=settings.param.prewhiten.names[name]),
            "advanced": lambda _: settings.param.update(advanced=not settings.advanced),
            **{name: partial(setattr, settings, name) for name in settings.TYPED},
            **{name: partial(settings.set_hyperparameter, name) for name in settings.HYPERPARAMETERS},
        }
        return Fragment("shell.settings", actions).follow(
            lambda: {"settings": settings, "loaded": loader.loaded, "forecast": self._state.fit_forecast()},
            *settings.param.objects().values(),
            loader.param.loaded,
        )

    def _run(self) -> Fragment:
        state, loader = self._state, self._state.loader
        actions = {"fit": lambda _: state.start_fit(), "cancel": lambda _: state.cancel()}
        # Stuck to the bottom edge, so that Fit is in reach on a small projector too.
        sticky = {"position": "sticky", "bottom": "0", "z-index": "2"}
        return Fragment("shell.run", actions, styles=sticky).follow(
            lambda: {"state": state},
            *state.runner.param.objects().values(),
            *(state.param.message, loader.param.loaded, loader.runner.param.running),
        )
