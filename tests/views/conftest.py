import pickle

import joblib
import pytest
from bpmm_views.ui.chart import Chart

_DRAWN = set()


@pytest.fixture(scope="module")
def drawn_once():
    """Passes over a chart that was drawn before from the same data, for tests that look at no figure.

    Drawing takes most of a page's time, and many tests pass through the same states.
    """
    render = Chart._render

    def render_if_new(chart, *events):
        try:
            key = joblib.hash((chart._name, chart._build, chart.size))
        except (pickle.PicklingError, TypeError, AttributeError):  # a local function
            key = object()
        if key not in _DRAWN:
            render(chart, *events)
            _DRAWN.add(key)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Chart, "_render", render_if_new)
        yield
