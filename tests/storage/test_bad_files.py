import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest
import xarray as xr

import bpmm_core as bpmm
from bpmm_core.io import limits
from bpmm_core.storage import is_saved_result, migrations, read_summary, reader, versions
from bpmm_core.storage.netcdf import checksum

from .study import FILES, assert_same


def refused(path, message="is damaged"):
    with pytest.raises(bpmm.InputError, match=message) as caught:
        bpmm.open_result(path)
    assert path.name in str(caught.value)


def rewrite(path, name, change):
    """With a checksum that matches, as a file made on purpose would have."""
    with h5py.File(path, "r+") as file:
        values = change(file.pop(name)[()])
        file.create_dataset(name, data=values).attrs["sha256"] = checksum(values)


def rewrite_record(path, change):
    def edited(characters):
        record = json.loads(characters.tobytes())
        change(record)
        return np.frombuffer(json.dumps(record).encode(), "S1")

    rewrite(path, "record", edited)


def test_files_of_other_kinds(tmp_path):
    refused(tmp_path / "absent.nc", "There is no file")
    refused(tmp_path, "is a folder")
    (tmp_path / "text.nc").write_text("subject,age\n")
    for engine in ("h5netcdf", "scipy"):
        xr.Dataset({"rain": ("day", [1.0])}).to_netcdf(tmp_path / f"{engine}.nc", engine=engine)
    for path in tmp_path.iterdir():
        refused(path, "is not a result saved by BPMM Explorer")
        assert not is_saved_result(path)


def test_a_newer_format(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = versions.FORMAT_VERSION + 1
        del file["summary"]
    refused(saved, "newer BPMM Explorer.*Upgrade")


def test_an_older_format_goes_through_each_step(saved, monkeypatch):
    def step(contents):
        contents.summary["cohort_name"] += "+"
        return contents

    monkeypatch.setattr(versions, "FORMAT_VERSION", 3)
    first = migrations.MIGRATIONS[1]
    monkeypatch.setattr(migrations, "MIGRATIONS", {1: lambda contents: step(first(contents)), 2: step})
    assert bpmm.open_result(saved).cohort.name == read_summary(saved).name == "Simulated study++"


def test_a_truncated_file(saved):
    whole = saved.read_bytes()
    for size in (0, 5, 600, len(whole) - 1):
        saved.write_bytes(whole[:size])
        refused(saved)


def test_a_flipped_bit_is_noticed(saved):
    whole = saved.read_bytes()
    with h5py.File(saved) as file:
        places = [file[name].id.get_offset() for name in ("similarity", "subject", "summary")]
        places.append(file["timeseries"].id.get_chunk_info(0).byte_offset + 99)
    for place in (0, *places, whole.index(b"format_version")):
        saved.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        refused(saved)


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_other_files_are_never_read(saved, way):
    """Each holds the right values, so only a refusal to look can make the file fail."""
    other = saved.with_name("other")
    with h5py.File(saved, "r+") as file:
        values = file.pop("similarity")[()]
        if way == "storage":
            other.touch()
            file.create_dataset("similarity", data=values, external=[(str(other), 0, values.nbytes)])
        else:
            with h5py.File(other, "w") as elsewhere:
                elsewhere["values"] = values
            layout = h5py.VirtualLayout(values.shape, values.dtype)
            layout[:] = h5py.VirtualSource(str(other), "values", values.shape)
            if way == "link":
                file["similarity"] = h5py.ExternalLink(str(other), "values")
            else:
                file.create_virtual_dataset("similarity", layout)
        file["similarity"].attrs["sha256"] = checksum(values)
    refused(saved)


@pytest.mark.parametrize(
    "shape",
    [{"shape": (10**6, 10**6)}, {"shape": (6, 6), "maxshape": (None, None), "chunks": (20_000, 20_000)}],
)
def test_a_vast_variable_is_not_allocated(saved, shape):
    with h5py.File(saved, "r+") as file:
        del file["similarity"]
        file.create_dataset("similarity", dtype="f8", **shape)
    with pytest.raises(bpmm.InputError, match="is damaged") as caught:
        bpmm.open_result(saved)
    assert "would unpack" in str(caught.value.__cause__)


def test_too_little_memory_is_not_called_damage(result, saved, monkeypatch):
    result.save(saved, {"filler": "x" * 10**6})
    monkeypatch.setattr(limits, "free_memory", lambda: 10**6)
    refused(saved, "not enough free memory")


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("memberships", lambda values: values[:, :-1]),
        ("subgroups", lambda values: values + 5),
        ("change_scan", lambda values: values + 1000),
        ("key_subject", np.zeros_like),
    ],
)
def test_variables_that_contradict_each_other(saved, name, change):
    rewrite(saved, name, change)
    refused(saved)


@pytest.mark.parametrize(
    "change",
    [
        lambda record: record["choices"].update(n_subgroups=10**12),
        lambda record: record.update(notes=[{"not": "text"}]),
        lambda record: record.update(note_kinds={"cohort": [], "cleaning": [], "result": []}),
        lambda record: record["cohort"]["covariates"]["data"][2].update(dtype="U500000000"),
        lambda record: record["cohort"]["events"]["index"].update(range=[0, 10**12, 1]),
    ],
)
def test_a_record_that_makes_no_sense(saved, change):
    rewrite_record(saved, change)
    refused(saved)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("run_subject", lambda values: values[::-1]),
        ("run_start", lambda values: values + 1),
        ("run_stop", lambda values: np.r_[values[:-1], values[-1] - 3]),
        ("run_stop", lambda values: values[:-1]),
        ("run_design", lambda values: values * 2),
        ("subgroup_sizes", lambda values: values + 1),
        ("record", lambda cohort: cohort["runs"].pop()),
        ("record", lambda cohort: cohort.update(runs=None)),
        ("record", lambda cohort: cohort["designs"].pop()),
        ("record", lambda cohort: cohort["runs"][0].update(tr=-2)),
        ("record", lambda cohort: cohort["runs"][0].update(session=["1"])),
        ("record", lambda cohort: cohort["runs"][0].update(name="BA")),
        ("record", lambda cohort: cohort["runs"][0].pop("first_scan_time")),
    ],
)
def test_runs_that_make_no_sense(saved, name, change):
    shutil.copyfile(FILES / "format-2-joint.nc", saved)
    if name == "record":
        rewrite_record(saved, lambda record: change(record["cohort"]))
    else:
        rewrite(saved, name, change)
    refused(saved)


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_a_reader_that_hangs_is_stopped(saved, result, monkeypatch):
    pipe = saved.with_name("pipe")
    os.mkfifo(pipe)
    refused(pipe, "a device")
    with monkeypatch.context() as patch:
        patch.setattr("bpmm_core.children.PATIENCE", 0.3)
        with pytest.raises(ValueError), reader.reading(0) as one:
            one.open(pipe)
    with ThreadPoolExecutor(2) as pool:
        for opened in pool.map(bpmm.open_result, [saved] * 3):
            assert_same(opened, result)
