from types import SimpleNamespace

import numpy as np
import param
import pytest
from bpmm_views.plots.timeline import Lane, lane_names
from bpmm_views.ui import theme
from bpmm_views.ui.pickers import edge_picker

from bpmm_core.export.layout import abbreviate


def test_swapping_the_colours_twice_gives_them_back():
    pairs = {(str(light), str(dark)) for light, dark in theme.TWINS}
    lights, darks = zip(*pairs, strict=True)
    assert len(set(lights)) == len(set(darks)) == len(pairs)
    assert not any(dark in lights for light, dark in pairs if light != dark)


@pytest.mark.parametrize("unit", [1, 3, 6, 12, 30])
def test_the_timelines_names_never_overlap(unit):
    lanes = [Lane(f"row {row}", row // 3, row if row % 3 else None, (), row, row + 1) for row in range(18)]
    names = lane_names(lanes, unit)
    assert np.diff(list(names)).min() * unit >= 12
    assert len(names) == {1: 2, 3: 3, 6: 6}.get(unit, 18)


def test_a_networks_name_keeps_its_start():
    assert [abbreviate("Cerebellar", limit) for limit in (6, 10)] == ["Cereb.", "Cerebellar"]


def test_the_edges_menus_keep_their_order_and_refuse_a_loop():
    class Choice(param.Parameterized):
        edge = param.Tuple((0, 1))

        def pick_edge(self, *ends):
            self.edge = tuple(sorted(ends))

    choice = Choice()
    picker = edge_picker(SimpleNamespace(regions="abc"), choice)
    for region in ("2", "1"):
        picker._handle_msg({"action": "end", "values": ["0", region]})
        assert choice.edge == (1, 2)
        assert "Edge c – b" in picker.html
    choice.edge = (0, 2)
    assert "Edge a – c" in picker.html
