import pytest

from .awkward import awkward_result


@pytest.fixture(scope="session")
def result():
    return awkward_result()
