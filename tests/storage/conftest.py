import shutil

import pytest

import bpmm_core as bpmm

from .study import FILES


@pytest.fixture(scope="package")
def result():
    return bpmm.open_result(FILES / "format-1-joint.nc")


@pytest.fixture(scope="package")
def ragged():
    return bpmm.open_result(FILES / "format-2-joint.nc")


@pytest.fixture
def saved(tmp_path):
    """A file that a test may spoil."""
    shutil.copyfile(FILES / "format-1-joint.nc", tmp_path / "fit.nc")
    return tmp_path / "fit.nc"
