"""A figure of `bpmm_core.plot` in a card."""

from collections.abc import Callable
from typing import Any

import panel as pn

from .components import Ruler, column

Size = tuple[float, float]
_GUESS = (600, 300)  # px, where no browser will say


class Chart(pn.viewable.Viewer):
    """Draws once the browser has said how much room there is, and again when that changes.

    So names are cut to what fits, and a figure on a hidden page costs nothing. Each element's data source
    is named after the chart and the element's group, as in "carpet-image".
    """

    def __init__(
        self,
        name: str,
        about: str,
        *,
        tap: Callable[[float, float], None] | None = None,
        finish: Callable[[Any], None] | None = None,
        height: float | None = None,
        **styles: Any,
    ) -> None:
        """`about` is what a screen reader says, and `tap` gets a click in the figure's own units.

        `finish` gets each Bokeh figure before it is shown. Without `height`, the chart fills its card.
        """
        super().__init__()
        self._name, self._about, self._tap, self._finish = name, about, tap, finish
        self._build: Callable[..., Any] | None = None
        self.figure: Any = None
        # Both are out of the flow, or the figure would hold open the room that it is meant to follow.
        over = {"position": "absolute", "inset": "0", "width": "100%", "height": "100%"}
        self._ruler = Ruler(margin=0, styles=over | {"pointer-events": "none"})
        centred = {"align-items": "center", "justify-content": "center", "overflow": "hidden"}
        self._stage = pn.Column(margin=0, styles=over | centred)
        styles |= {"grow": 1} if height is None else {"height": f"{height}px"}
        self._layout = column(self._ruler, self._stage, **styles)
        self._ruler.param.watch(self._render, "room")
        document = pn.state.curdoc
        self._guess = _GUESS if document is None or document.session_context is None else None

    def __panel__(self) -> pn.Column:
        return self._layout

    @property
    def size(self) -> Size | None:
        room = self._ruler.room
        return (room[0], room[1]) if room else self._guess

    def draw(self, build: Callable[..., Any]) -> "Chart":
        """`build(card=size)` gives the HoloViews object."""
        self._build = build
        self._render()
        return self

    def _render(self, *_: object) -> None:
        if self._build is None or self.size is None:
            return
        import holoviews as hv  # here, since the first page has no figure

        from bpmm_core.plot.history import unrecorded

        with unrecorded():
            rendered = hv.Store.renderers["bokeh"].get_plot(self._build(card=self.size))
        rendered.document = None  # or the page would keep every drawing, and its fit, until it is closed
        figure = rendered.state
        for layer in rendered.subplots.values():
            layer.handles["source"].name = f"{self._name}-{layer.current_frame.group.lower()}"
        dress(figure, self._name, self._about)
        figure.update(margin=0, align="center")
        if figure.frame_height:  # Bokeh would stretch the frame but not its canvas, and cut off the foot
            figure.styles["flex"] = "0 1 auto"
        if self._tap is not None:
            on_tap(figure, self._tap)
        if self._finish is not None:
            self._finish(figure)
        self.figure, self._stage.objects = figure, [figure]


def dress(figure: Any, name: str, about: str) -> None:
    """Names a Bokeh figure, and lets the page style it."""
    # The page styles the axes to suit its theme, with lettering relative to this size.
    figure.update(name=name, styles={"min-height": "0", "min-width": "0", "font-size": "12px"})
    figure.html_attributes = {"role": "img", "aria-label": about}


def on_tap(figure: Any, pick: Callable[[float, float], None]) -> None:
    """Calls `pick` with where a click landed, in the figure's own units."""

    def tapped(event: Any) -> None:
        with pn.io.hold():  # all views then change in one message
            pick(event.x, event.y)

    figure.on_event("tap", tapped)
    figure.styles["cursor"] = "pointer"
