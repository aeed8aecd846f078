import threading

import h5py
import numpy as np
import pytest
from scipy.io import loadmat
from scipy.io.matlab import matfile_version

import bpmm_core as bpmm
from bpmm_core import export
from bpmm_core.export import matlab, networks


def graph(result):
    return np.stack([result.correlation(subject) for subject in range(12)]).transpose(2, 3, 1, 0)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(networks, "_PIECE", 33 * 25)


@pytest.mark.parametrize(("ending", "read"), [("mat", loadmat), ("npz", lambda path: dict(np.load(path)))])
def test_the_layout_is_the_authors(result, tmp_path, ending, read):
    export.write_networks(result, path := tmp_path / f"networks.{ending}")
    found = read(path)
    np.testing.assert_allclose(found["Graph"], graph(result), atol=1e-6)
    assert found["Clusteri"].tolist() == [[subgroup + 1] for subgroup in result.subgroups]
    assert found["CP_all"].shape == (12, 20)
    for subject, row in enumerate(found["CP_all"]):
        assert np.trim_zeros(row, "b").tolist() == (result.change_points(subject) + 1).tolist()
    assert found["Subjects"][1].item() == "=1+1"
    assert 0 < path.stat().st_size - export.networks_size(result, ending) < 15_000


def test_a_large_mat_file_is_version_7_3(result, tmp_path, monkeypatch):
    monkeypatch.setattr(matlab, "MOST_V5_BYTES", 100)
    export.write_networks(result, path := tmp_path / "networks.mat")
    assert matfile_version(str(path)) == (2, 0)
    with h5py.File(path) as file:
        np.testing.assert_allclose(file["Graph"][()].T, graph(result), atol=1e-6)
        assert file["CP_all"].shape == (20, 12)
        assert file[file["Regions"][0, 2]][()].tobytes().decode("utf-16-le") == "$$x$$"


def test_refusing_or_cancelling_leaves_no_file(result, tmp_path):
    with pytest.raises(bpmm.InputError, match="at most"):
        export.write_networks(result, tmp_path / "a.mat", most_bytes=1000)
    with pytest.raises(bpmm.InputError, match="npz or mat"):
        export.write_networks(result, tmp_path / "a.csv")
    cancel = threading.Event()
    with pytest.raises(bpmm.Cancelled):
        export.write_networks(result, tmp_path / "a.npz", progress=lambda *_: cancel.set(), cancel=cancel)
    assert not list(tmp_path.iterdir())
