"""Gives Numba somewhere to keep compiled kernels where neither the install nor the home can be written to.

Without a place, defining a cached kernel raises, so this module is imported before any of them.
"""

import atexit
import os
import shutil
import tempfile

from numba import config, njit


def _has_a_place() -> bool:
    try:
        njit(cache=True)(lambda: None)
    except RuntimeError:
        return False
    return True


def _lend_a_temporary_folder() -> None:
    # A new, private one: Numba unpickles what it finds there. Child processes inherit it.
    folder = tempfile.mkdtemp(prefix="bpmm-kernels-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ["NUMBA_CACHE_DIR"] = folder
    config.reload_config()


if not _has_a_place():
    _lend_a_temporary_folder()
