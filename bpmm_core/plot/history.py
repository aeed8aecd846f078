"""HoloViews records every call on an element, for linked selections, which slows a drawing by a sixth."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from holoviews.core.data import disable_pipeline

# The switch is global, so drawings that overlap share it, and the last to end sets it back.
_lock, _switch = threading.Lock(), ExitStack()
_drawings: set[object] = set()


@contextmanager
def unrecorded() -> Iterator[None]:
    """For a figure that is only rendered, and never handed to the user as a HoloViews object."""
    with _lock:
        if not _drawings:
            _switch.enter_context(disable_pipeline())
        _drawings.add(own := object())
    try:
        yield
    finally:
        with _lock:
            _drawings.remove(own)
            if not _drawings:
                _switch.close()
