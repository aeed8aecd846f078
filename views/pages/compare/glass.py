"""Edges in a glass brain, as a picture. It is slow, so it is drawn off the page's thread."""

import base64
import io
import threading

from bpmm_core.errors import stop_if
from bpmm_core.matrices import Array


def glass_brain(
    coordinates: Array, rows: Array, columns: Array, values: Array, cancel: threading.Event
) -> str:
    """A PNG as a data URI."""
    from matplotlib.figure import Figure

    from bpmm_core.plot.glass_brain import draw_glass
    from bpmm_core.plot.style import drawing

    with drawing():
        stop_if(cancel)
        picture, figure = io.BytesIO(), Figure(figsize=(6.6, 2.3))
        draw_glass(figure, coordinates, rows, columns, values)
        figure.savefig(picture, format="png", dpi=140, transparent=True)
    return f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
