import param
import pytest

from ..export.awkward import awkward_result


@pytest.fixture(scope="session")
def result():
    return awkward_result()


@pytest.fixture(autouse=True)
def _no_swallowed_errors(monkeypatch):
    """HoloViews only logs a hook that fails, or an option that it does not know."""
    monkeypatch.setattr(param.parameterized, "warnings_as_exceptions", True)
