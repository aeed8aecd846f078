"""The whole dashboard, as one visitor sees it."""

import logging
import threading
import warnings
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path

import panel as pn
from bokeh.models import CustomJS
from panel.util.parameters import edit_readonly
from panel_material_ui.template.base import Page

from bpmm_core.fitting import warm_up

from . import resources
from .pages.main_area import MainArea
from .server.access import Access
from .state.visitor import State
from .state.visits import COOKIE, Visits
from .state.workspace import Workspace
from .ui import theme
from .ui.components import Fragment, ThemeSwitch
from .ui.record_list import RecordList
from .ui.sidebar import Sidebar

# If the browser's first message after a page is built is a click on that page, it sends the whole clicked
# model in place of its id. Bokeh rightly keeps its own copy, but also warns.
warnings.filterwarnings("ignore", "reference already known")

_VISITS = Visits()
_RELOAD_MS = 1500  # by then a reloaded page is gone, and only another tab is left to be told

_FRAME = {
    "& .MuiAppBar-root": {"background": "var(--bar)", "boxShadow": "none"},
    "& .MuiToolbar-root": {"minHeight": "50px"},
    "& .title": {"fontSize": 17, "fontWeight": 700, "whiteSpace": "nowrap", "width": 148},
    "& .logo": {"marginRight": "-6px"},
    "& .main": {"background": "var(--wash)"},
    "& .sidebar": {"background": "var(--surface)", "borderColor": "var(--line)"},
    "& .main-scroll": {"overflowY": "auto"},
}


def create_page(
    access: Access | bool = False,
    scheduler: str | None = None,
    *,
    opened: Path | None = None,
    local_files: bool = False,
) -> Page:
    """`opened` is a saved fit that a new visitor starts with. `local_files` is `access=True`."""
    access = Access.of(access or local_files)
    moved = Fragment("shell.moved", sizing_mode="fixed", width=0, height=0)
    state = _join(lambda: State(scheduler, Workspace(access.workspace)), opened, moved)
    header = Fragment("shell.header", {"page": lambda page: state.param.update(page=page)}, height=50)
    header.follow(lambda: {"state": state}, state.param.page, state.param.fit, state.library.param.entries)
    logo = resources.FOLDER / "logo.svg"
    page = Page(
        title="BPMM Explorer",
        logo=logo,
        favicon=logo,
        site_url="",  # a link home would only reload the page
        header=[moved, header, RecordList(state), ThemeSwitch()],
        sidebar=[Sidebar(state, access)],
        main=[MainArea(state, access)],
        sidebar_width=272,
        sidebar_resizable=False,
        theme_toggle=False,
        busy_indicator=None,
        theme_config=theme.MATERIAL,
        raw_css=[theme.PAGE_CSS],
        sx=_FRAME,
    )
    # Cut the link to the server's busy flag, which would redraw the frame twice for every scan played.
    with edit_readonly(page):
        page.busy = False
    return page


def _join(new_state: Callable[[], State], opened: Path | None, moved: Fragment) -> State:
    """The state of this browser's visit, which from now on belongs to the page being built."""
    document = pn.state.curdoc
    if document is None or document.session_context is None:
        state = new_state()
        state.enter_page(opened)
        return state

    for name in ("asyncio", "bokeh.server.views.ws", "panel.io.document"):
        logging.getLogger(name).addFilter(_is_worth_logging)  # adding it again does nothing

    def tell() -> None:
        moved.fill()

    def displaced() -> None:
        document.add_timeout_callback(tell, _RELOAD_MS)

    def loaded() -> None:
        if visit.page is displaced:
            visit.state.enter_page(opened if visit.key not in keys else None)
        _warm_up()

    keys = [key for name, key in pn.state.cookies.items() if name.startswith(COOKIE)]
    visit = _VISITS.enter(keys, displaced, new_state)
    pn.state.onload(loaded)
    pn.state.on_session_destroyed(lambda _: _VISITS.leave(visit.key, displaced))
    remember = CustomJS(args={"name": COOKIE, "key": visit.key}, code=resources.read("scripts/visit.js"))
    document.js_on_event("document_ready", remember)
    document.js_on_event("connection_lost", CustomJS(code=resources.read("scripts/connection.js")))
    return visit.state


@cache
def _warm_up() -> None:
    """Loads the figures and the compiled code, once, while the user is still choosing data."""

    def load() -> None:
        import_module("bpmm_core.plot")
        warm_up()

    threading.Thread(target=load, daemon=True).start()


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Closing a tab while a message is on its way is no fault, but the libraries print a traceback."""
    message = record.getMessage()
    return "WebSocketClosedError" not in message and "connection was closed" not in message
