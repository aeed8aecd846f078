"""The Export page's layout: whole files along the top, and under them the figures, tables and script."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import param

from bpmm_core import Cohort, InputError, export
from bpmm_core.export import Item, View

from ...server.jobs import Runner, explain
from ...state.places import selection_at
from ...state.selection import Selection
from ...state.visitor import State
from ...ui.components import Actions, Courier, Fragment, card, column, row
from ..compare.pair import Pair
from ..simulate import SimulatePage
from . import files
from .contents import Contents, Places, list_contents, view_of
from .delivery import Delivery
from .gathered import Gathered, gather
from .previews import Preview, preview
from .script import write_script

_SCRIPT = "Show as Python"


class ExportPage(pn.viewable.Viewer):
    """Follows the other pages, but only while it is on show itself."""

    tab: param.Selector[str] = param.Selector(objects=["Figures", "Tables", _SCRIPT])
    keys = param.Dict({}, doc="The item that was picked on each tab.")

    def __init__(
        self,
        state: State,
        selection: Callable[[], Selection | None] = lambda: None,
        pages: Mapping[str, object] | None = None,
    ) -> None:
        """`selection` gives that of Explore, and `pages` holds the other pages once they are built."""
        super().__init__()
        self._state, self._selection, self._pages = state, selection, {} if pages is None else pages
        self.contents, self.previewer = Contents(), Runner()
        self.courier = Courier(lambda answer: self.delivery.hear(answer))
        self.delivery = delivery = Delivery(self.courier.send)
        self._previews: dict[Item, Preview] = {}
        self._previewed: Item | None = None
        actions, filling = self._actions(), {"sizing_mode": "stretch_both", "styles": {"min-height": "0"}}
        self._wholes = Fragment("export.wholes", actions, styles={"flex": "none"})
        self._list, self._detail = (
            Fragment(f"export.{name}", actions, **filling) for name in ("list", "detail")
        )
        self._script = Fragment("export.script", actions, **filling)
        self._heading = Fragment("export.heading", actions, styles={"flex": "none"})
        toolbar = Fragment("export.toolbar", actions, styles={"flex": "none"}).follow(
            lambda: {"page": self, "delivery": delivery}, self.param.tab, *delivery.param.objects().values()
        )
        self._items = row(
            card(self._list, grow=1), card(self._heading, self._detail, grow=2.9), gap=10, grow=1
        )
        self._code = card(self._script, grow=1)
        self._full = column(self._wholes, toolbar, self._items, self._code, gap=10, grow=1)
        self._empty = card(Fragment("export.empty", actions, **filling).fill(), grow=1)
        self._layout = column(
            self._full, self._empty, self.courier, grow=1, padding="12px", min_height="600px"
        )
        state.param.watch(self._catch_up, ["page", "fit", "fits"])
        state.simulator.param.watch(self._catch_up, ["trial", "power"])
        state.records.param.watch(self._catch_up, "items")
        state.subgroups.composition.param.watch(self._catch_up, "outcomes")
        self.param.watch(self._show, ["tab", "keys"])
        delivery.param.watch(self._show, "file")
        if pn.state.curdoc is not None and pn.state.curdoc.session_context is not None:
            pn.state.on_session_destroyed(lambda _: self.close())
        self._catch_up()

    def __panel__(self) -> pn.Column:
        return self._layout

    @property
    def items(self) -> list[Item]:
        return [*(self.contents.tables if self.tab == "Tables" else self.contents.figures)]

    @property
    def item(self) -> Item | None:
        items, key = self.items, self.keys.get(self.tab)
        return next((item for item in items if item.key == key), items[0] if items else None)

    def download(self, kind: str, file_format: str = "") -> None:
        contents, fit, item = self.contents, self.contents.work.fit, self.item
        offers: dict[str, Callable[[], files.Download | None]] = {
            "report": lambda: files.report_file(contents, fit) if fit else None,
            "result": lambda: files.saved_file(contents, fit) if fit else None,
            "networks": lambda: files.networks_file(fit, file_format) if fit else None,
            "item": lambda: files.item_file(contents, item, file_format) if item else None,
            "workbook": lambda: files.workbook_file(contents),
            "script": lambda: files.script_file(contents),
            "zip": lambda: files.zip_file(contents),
        }
        try:
            if contents.items is not None and (file := offers[kind]()):
                self.delivery.start(file.name, file.write)
        except InputError as error:
            self.delivery.param.update(message=str(error), failed=True)

    def close(self) -> None:
        self.previewer.abandon()
        self.delivery.close()

    def _actions(self) -> Actions:
        return {
            "tab": lambda tab: self.param.update(tab=tab),
            "pick": lambda key: self.param.update(keys=self.keys | {self.tab: key}),
            "download": self.download,
            "cancel": lambda _: self.delivery.cancel(),
            "page": lambda page: self._state.param.update(
                page=page if self._state.can_open(page) else "Data"
            ),
        }

    def _catch_up(self, *_: object) -> None:
        if self._state.page != "Export":
            # Or a fit that is deleted meanwhile would stay in memory.
            self.contents, self._previews, self._previewed = Contents(), {}, None
            self.previewer.cancel()
            return
        work = gather(self._state)
        places = self._places(work)
        if (work, places) != (self.contents.work, self.contents.places):
            self._list_anew(work, places)
        self._show()

    def _list_anew(self, work: Gathered, places: Places) -> None:
        """In the background, since the first list loads matplotlib."""

        def done(contents: Contents) -> None:
            self.contents = contents
            self._show()

        def failed(error: Exception) -> None:
            self.delivery.param.update(message=explain(error), failed=True)
            done(Contents(work, places, items=()))

        self.contents, self._previews, self._previewed = Contents(work, places), {}, None
        self.previewer.start("Listing", lambda _: list_contents(work, places), done, failed)

    def _places(self, work: Gathered) -> Places:
        """A page that still shows another fit, or another simulation, has no say."""
        fit, selection = work.fit, self._selection()
        simulate = self._pages.get("Simulate")
        places: dict[str, Any] = {"method": self._state.simulator.method}
        if fit:
            current = selection_at(fit, self._state.place(fit, "Explore"))
            if selection and selection.whole is fit.result:
                current = selection
            places["explore"] = view_of(current, fit)
        if work.trial and isinstance(simulate, SimulatePage) and simulate.side_by_side:
            places["simulate"] = _place(simulate.side_by_side.pair, work.trial.truth.cohort)
        return Places(**places)

    def _show(self, *_: object) -> None:
        if self._state.page != "Export":
            return
        contents, fit = self.contents, self.contents.work.fit
        busy = bool(self.delivery.file) or contents.items is None
        self._empty.visible, self._full.visible = contents.work.is_empty, not contents.work.is_empty
        self._code.visible, self._items.visible = self.tab == _SCRIPT, self.tab != _SCRIPT
        self._wholes.fill(
            fit=fit,
            busy=busy,
            sizes={one: export.networks_size(fit.result, one) for one in export.NETWORK_FORMATS if fit},
            most=files.MOST_NETWORK_BYTES,
            zips_networks=fit and files.zips_networks(fit),
        )
        if self.tab == _SCRIPT:
            self._script.fill(
                lines=write_script(contents.work, contents.places.explore).splitlines(), busy=busy
            )
            return
        item = self.item
        self._list.fill(items=self.items, chosen=item, missing=contents.missing)
        self._heading.fill(item=item, busy=busy)
        made = self._previews.get(item) if item else None
        self._detail.fill(item=item, preview=made, listed=contents.items is not None)
        if item and item not in self._previews and item is not self._previewed:
            self._preview(item)

    def _preview(self, item: Item) -> None:
        def done(made: Preview) -> None:
            self._previews[item], self._previewed = made, None
            self._show()

        self._previewed = item
        self.previewer.start(
            "Drawing", lambda _: preview(item), done, lambda error: done(Preview(problem=explain(error)))
        )


def _place(pair: Pair, cohort: Cohort) -> View | None:
    is_alike = pair.cohort.timeseries.shape == cohort.timeseries.shape
    return View(subject=pair.subject, scan=pair.scan, edge=pair.edge) if is_alike else None
