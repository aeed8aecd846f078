"""The dashboard's own building blocks.

Every `JSComponent` is defined here. A browser learns of them when its page loads, so one that a later import
defined would be unknown to pages that were already open.
"""

from collections.abc import Callable, Mapping
from typing import Any

import jinja2
import panel as pn
import param
from panel.custom import JSComponent

from bpmm_core.wording import count, listing

from .. import resources, wording
from . import theme

Actions = Mapping[str, Callable[..., object]]

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(resources.FOLDER / "templates"),
    autoescape=True,
    auto_reload=False,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(wording=wording, count=count, listing=listing, themed=theme.css)
_TEMPLATES.globals["colour"] = lambda subgroup: theme.css(theme.subgroup_colour(subgroup))

_CARD = {
    "background": "var(--surface)",
    "border": "1px solid var(--line)",
    "border-radius": "12px",
    "overflow": "hidden",
}


class Fragment(JSComponent):
    """One macro of an HTML template, named as "file.macro".

    All HTML goes through here, where values are escaped, so users' text stays text. A click on an element
    with `data-action="name"` calls `actions["name"]` with its `data-value`, after its `data-key` if it
    has one. Unlike Panel's HTML pane, an update does not lay the whole page out again, so it can follow the
    player.
    """

    html = param.String()

    _esm = resources.read("scripts/uploads.js") + resources.read("scripts/fragment.js")
    _stylesheets = [resources.styles()]

    def __init__(self, macro: str, actions: Actions | None = None, **params: Any) -> None:
        super().__init__(**{"margin": 0, "sizing_mode": "stretch_width", **params})
        file, name = macro.split(".")
        self._macro = getattr(_TEMPLATES.get_template(f"{file}.html").module, name)
        self._actions = actions or {}

    @classmethod
    def from_param(cls, parameter: "param.Parameter[Any]", buttons: bool = False) -> "Fragment":
        """The widget of one parameter of a `Settings`: its label, its control and its explanation.

        `buttons` shows the choices side by side, in place of a menu. Panel's own number inputs will not do:
        they read "0,5" as 5 or as 0, and answer a value out of bounds only in the terminal.
        """
        settings = parameter.owner
        values = {"settings": settings, "name": parameter.name, "buttons": buttons}
        field = cls("fields.field", {"set": settings.enter})
        # Another setting can disable this one, or change its explanation.
        return field.follow(lambda: values, *settings.param.objects().values())

    def fill(self, **values: Any) -> "Fragment":
        self.html = str(self._macro(**values)).strip()
        return self

    def follow(self, values: Callable[[], dict[str, Any]], *parameters: "param.Parameter[Any]") -> "Fragment":
        """Shows `values()` now, and again whenever one of the parameters changes."""
        for owner in dict.fromkeys(parameter.owner for parameter in parameters):
            names = [parameter.name for parameter in parameters if parameter.owner is owner]
            # After other watchers, since a heading may quote its figure's data.
            owner.param.watch(lambda *_: self.fill(**values()), names, precedence=1)
        return self.fill(**values())

    def _handle_msg(self, data: dict[str, Any]) -> None:
        outcome = None
        try:
            with pn.io.hold():
                outcome = self._actions[data["action"]](*data["values"])
        finally:
            if data.get("reply"):
                self._send_msg(bool(outcome))


class Player(JSComponent):
    """A play button and a slider over the scans, with a label for each."""

    scan = param.Integer(0)
    labels = param.List(item_type=str)
    jumps = param.Integer(0, doc="How often another view has chosen the scan.")

    _esm = resources.read("scripts/player.js")
    _stylesheets = [resources.read("styles/components/player.css")]

    _clock: Any = None

    @classmethod
    def following(cls, clock: Any, labels: list[str]) -> "Player":
        return cls(sizing_mode="stretch_width", height=34, margin=0).follow(clock, labels)

    def follow(self, clock: Any, labels: list[str]) -> "Player":
        """From now on it stays in step with the parameter `scan` of `clock`, and moves it by `pick_scan`."""

        def jump(event: Any) -> None:
            if clock is self._clock and (event.new != self.scan or event.type == "triggered"):
                self.param.update(scan=event.new, jumps=self.jumps + 1)

        self._clock = clock
        self.param.update(labels=labels, scan=clock.scan)
        clock.param.watch(jump, "scan")
        return self

    @param.depends("scan", watch=True)
    def _lead(self) -> None:
        if self._clock is not None and self.scan != self._clock.scan:
            with pn.io.hold():
                self._clock.pick_scan(self.scan)

    def _handle_msg(self, data: dict[str, int]) -> None:
        try:
            # A request that was under way when the user clicked elsewhere would undo that click.
            if data["jumps"] == self.jumps:
                self.scan = data["scan"]
        finally:
            self._send_msg("drawn")


class ThemeSwitch(JSComponent):
    """The button that turns the page and its figures light or dark."""

    twins = param.List(theme.TWINS)

    _esm = resources.read("scripts/theme.js")
    _stylesheets = [resources.read("styles/components/theme.css")]

    def __init__(self) -> None:
        super().__init__(width=34, height=34, margin=(0, 0, 0, 8), align="center")


class Ruler(JSComponent):
    """Lies over its parent unseen, and reports that one's size."""

    room = param.List([], item_type=int)

    _esm = resources.read("scripts/ruler.js")


class Courier(JSComponent):
    """The browser's end of a download. It shows nothing, and passes on what the browser answers."""

    _esm = resources.read("scripts/export.js")

    def __init__(self, hear: Callable[[dict[str, Any]], None]) -> None:
        super().__init__(width=0, height=0, margin=0)
        self._hear = hear

    def send(self, message: Any) -> None:
        self._send_msg(message)

    def _handle_msg(self, data: dict[str, Any]) -> None:
        self._hear(data)


def column(*items: Any, gap: int = 0, grow: float | None = None, **styles: str) -> pn.Column:
    """A stack as wide as its parent. With `grow` it also fills the parent, taking that share of the room."""
    return pn.Column(*items, **_box(gap, grow, styles))


def row(*items: Any, gap: int = 0, grow: float | None = None, **styles: str) -> pn.Row:
    return pn.Row(*items, **_box(gap, grow, styles))


def card(*items: Any, gap: int = 0, grow: float | None = None, **styles: str) -> pn.Column:
    return pn.Column(*items, **_box(gap, grow, _CARD | styles))


def _box(gap: int, grow: float | None, styles: dict[str, str]) -> dict[str, Any]:
    css = {"gap": f"{gap}px", "min-width": "0", "min-height": "0"}
    if grow is not None:
        css["flex"] = f"{grow} 1 0"
    css |= {name.replace("_", "-"): value for name, value in styles.items()}
    return {
        "margin": 0,
        "styles": css,
        "sizing_mode": "stretch_width" if grow is None else "stretch_both",
        # Panel's invisible scroll button would count as an item, and get a gap.
        "stylesheets": [".scroll-button { display: none !important; }"],
    }
