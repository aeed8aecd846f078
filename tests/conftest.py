import gc
import os

import pytest

# Before NumPy loads. The workers fill the cores, on which these libraries' idle threads would spin.
for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(_name, "1")

# Searching the libraries' objects for garbage again and again would take about 6% of the time.
gc.set_threshold(100_000)

# A worker takes one file at a time, and a slow one that came last would leave the other workers idle.
SLOWEST_FIRST = ("tests/browser/", "tests/views/", "tests/models/", "tests/test_")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [not item.nodeid.startswith(start) for start in SLOWEST_FIRST])
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _scratch_workspace(tmp_path_factory):
    """No test, and no server that a test starts, touches the fits of whoever runs the tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BPMM_WORKSPACE", str(tmp_path_factory.mktemp("workspace")))
        yield
