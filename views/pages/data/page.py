"""The Data page's layout: the form, and beside it a welcome or the review of a cohort."""

import panel as pn

from ...server.access import Access
from ...state.loader import Loader
from ...ui.components import Fragment, card, column, row
from ...ui.sidebar import demo_actions
from .form import Form, notice
from .review import Review


class DataPage(pn.viewable.Viewer):
    def __init__(self, loader: Loader, local_files: Access | bool) -> None:
        super().__init__()
        loader.access = Access.of(local_files)
        self._loader = loader
        self.review: Review | None = None
        welcome = Fragment("welcome.welcome", demo_actions(loader), sizing_mode="stretch_both").fill()
        self._body = column(card(welcome, grow=1), grow=1)
        self._layout = row(
            Form(loader, loader.access.root is not None),
            column(notice(loader), self._body, grow=1),
            gap=10,
            grow=1,
            padding="12px",
            min_height="560px",
        )
        loader.param.watch(self._start_review, "loaded")
        if loader.loaded is not None:  # the page was reloaded
            self._start_review(None)

    def __panel__(self) -> pn.Row:
        return self._layout

    def _start_review(self, _: object) -> None:
        if self.review is None:
            self.review = Review(self._loader)
            self._body.objects = [self.review]
