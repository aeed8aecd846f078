"""The time axis that the charts of a page share, and the cursor on it."""

from typing import Any

from bokeh.models import PanTool, Range1d, WheelZoomTool
from bokeh.models.annotations.geometry import Span

from bpmm_core.cohort import Cohort

from ..ui import theme


class Clock:
    """Follows the parameter `scan` of `selection`. A zoomed axis pans to that scan whenever it leaves."""

    def __init__(self, cohort: Cohort, selection: Any) -> None:
        end = cohort.timeseries.shape[1] + 0.5
        self._scans: Any = Range1d(start=0.5, end=end, bounds=(0.5, end), min_interval=min(10, end - 0.5))
        self._selection = selection
        self._cursors: dict[str, Span] = {}  # by figure, since one that is drawn anew replaces the last
        selection.param.watch(self._follow, "scan")

    def attach(self, figure: Any) -> None:
        """Puts a Bokeh figure on the shared axis, with zooming and the cursor."""
        figure.x_range = self._scans
        zoom = WheelZoomTool(dimensions="width", maintain_focus=False)
        pan = PanTool(dimensions="width")
        figure.add_tools(zoom, pan)
        figure.toolbar.update(active_scroll=zoom, active_drag=pan)
        # On the overlay, the cursor moves without the marks beneath it being painted again.
        cursor = Span(location=self._selection.scan + 1, dimension="height", level="overlay")
        cursor.update(name=f"{figure.name}-cursor", line_color=theme.ACCENT, line_width=2)
        figure.add_layout(cursor)
        self._cursors[figure.name] = cursor

    def pick(self, x: float, _: float = 0) -> None:
        """Goes to the scan on which a click landed."""
        self._selection.pick_scan(round(x) - 1)

    def _follow(self, event: Any) -> None:
        axis, at = self._scans, event.new + 1
        for cursor in self._cursors.values():
            cursor.location = at
        if not axis.start <= at <= axis.end:
            (low, high), width = axis.bounds, axis.end - axis.start
            start = max(min(at - width / 2, high - width), low)
            axis.update(start=start, end=start + width)
