from types import SimpleNamespace

import param
from bpmm_views.ui import theme
from bpmm_views.ui.pickers import edge_picker


def test_swapping_the_colours_twice_gives_them_back():
    pairs = {(str(light), str(dark)) for light, dark in theme.TWINS}
    lights, darks = zip(*pairs, strict=True)
    assert len(set(lights)) == len(set(darks)) == len(pairs)
    assert not any(dark in lights for light, dark in pairs if light != dark)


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
