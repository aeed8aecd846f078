"""Every case is written as level 5 by SciPy, and as v7.3 by the writer below."""

import struct
import zlib
from contextlib import suppress
from itertools import count

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy.io import savemat

from bpmm_core import InputError, load
from bpmm_core.io import AmbiguousInput
from bpmm_core.io.files import single_file
from bpmm_core.io.formats import mat73
from bpmm_core.io.formats.block import ReadOptions
from bpmm_core.io.formats.matlab import read_mat_names, read_variables
from bpmm_core.io.formats.readers import read_blocks

NAMES = ["Précuneus L", "Insula, anterior", "V1", "Thalamus", "mPFC"]


def cell(*entries, shape=None):
    return np.fromiter(entries, object).reshape(shape or (1, -1))


def structs(**fields):
    return np.array(list(zip(*fields.values(), strict=True)), [(name, object) for name in fields])[None]


def save_hdf5(path, variables):
    """MATLAB's layout: reversed axes, UTF-16 text, and references for cells and struct arrays."""
    keys = map(str, count())

    def references(values):
        targets = [put(file.require_group("#refs#"), next(keys), one).ref for one in values.T.flat]
        return np.array(targets, h5py.ref_dtype).reshape(values.shape[::-1])

    def put(group, name, value):
        values = np.atleast_2d(value)
        if isinstance(value, dict) or values.dtype.names:
            node, kind = group.create_group(name), "struct"
            for field in values.dtype.names or ():
                node[field] = references(values[field])
            for item in value.items() if isinstance(value, dict) else ():
                put(node, *item)
        elif not values.size:
            node, kind = group.create_dataset(name, data=np.zeros(2, "u8")), "double"
            node.attrs["MATLAB_empty"] = 1
        elif values.dtype == object:
            node, kind = group.create_dataset(name, data=references(values)), "cell"
        elif values.dtype.kind == "U":
            codes = [list(map(ord, row.ljust(values.itemsize // 4))) for row in values.flat]
            node, kind = group.create_dataset(name, data=np.array(codes, "u2").T), "char"
        else:
            node, kind = group.create_dataset(name, data=values.T, compression="gzip"), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for item in variables.items():
            put(file, *item)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save(path, version, **variables):
    if version == "7.3":
        save_hdf5(path, variables)
    else:
        savemat(path, variables, format="4" if version == "4" else "5", do_compression=version == "7")
    return path


def blocks(path, **request):
    return read_blocks(single_file(path, "series"), ReadOptions(**request))


@pytest.fixture(params=["7", "7.3"])
def mat(request, tmp_path):
    return lambda name="study.mat", **variables: save(tmp_path / name, request.param, **variables)


@pytest.mark.parametrize("version", ["4", "6", "7", "7.3"])
@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(
    arrays.arrays(
        st.sampled_from(["f8", "f4", "i2", "u1", "i4"]), arrays.array_shapes(min_dims=2, max_dims=3)
    )
)
def test_numbers_and_text_come_back_as_saved(tmp_path_factory, version, values):
    values = values.reshape(len(values), -1) if version == "4" else values
    path = save(tmp_path_factory.mktemp("mat") / "a.mat", version, values=values, label=np.array(["ab", "c"]))
    found = read_variables(single_file(path, "series"))
    np.testing.assert_array_equal(found["values"], values, strict=version != "4")
    assert found["label"] == ("ab", "c")


def test_a_file_from_a_big_endian_machine_is_read(write):
    body = struct.pack(">IIII IIii HH4s II", 6, 8, 6, 0, 5, 8, 3, 2, 2, 1, b"ts", 9, 48)
    body += np.arange(6.0).astype(">f8").tobytes()
    path = write("a.mat", b"MATLAB 5.0".ljust(124) + b"\1\0MI" + struct.pack(">II", 14, len(body)) + body)
    np.testing.assert_array_equal(blocks(path)[0].values, [[0, 3], [1, 4], [2, 5]])


def test_the_original_layout_keeps_its_axes(mat, brains):
    series = brains(12, 30, 7, smoothness=0)
    cohort = load(mat(Y=series.transpose(1, 2, 0), X=np.arange(24.0).reshape(12, 2)))
    np.testing.assert_array_equal(cohort.timeseries, series)
    assert list(cohort.covariates["X2"]) == list(range(1, 24, 2))


def test_cells_of_unequal_length_are_subjects(mat, brains):
    series = [one[: 40 - 3 * n] for n, one in enumerate(brains())]
    found = blocks(mat(tc=cell(*series), subjects=cell("d", "c", "b", "a"), roi_names=cell(*NAMES), TR=0.72))
    for block, expected in zip(found, series, strict=True):
        np.testing.assert_array_equal(block.values, expected)
        assert (block.labels, block.tr) == ((None, tuple(NAMES)), 0.72)
    assert [block.subject for block in found] == list("dcba")


@pytest.mark.parametrize("form", ["columns", "rows", "nested"])
def test_subjects_by_conditions_get_a_question(mat, brains, form):
    series = brains(16)
    grid = cell(*series, shape=(8, 2))
    path = mat(tc={"columns": grid, "rows": grid.T, "nested": cell(*(row[None] for row in grid))}[form])
    line = "row" if form == "rows" else "column"
    with pytest.raises(AmbiguousInput, match="8 subjects in 2 conditions") as caught:
        load(path)
    assert (caught.value.option, caught.value.choices) == ("pick", (f"{line}-1", f"{line}-2"))
    np.testing.assert_array_equal(load(path, pick=[f"{line}-2"]).timeseries, series[1::2])
    # The note on what was read has the word "cells", but nothing in the file is called that.
    with pytest.raises(InputError, match="is called 'cells'"):
        load(path, pick=[f"{line}-2", "cells"])


@pytest.mark.parametrize("form", ["array", "cells", "fields", "variables", "nested", "stack"])
def test_subjects_keep_their_ids(mat, brains, form):
    series, ids = brains(3), ["sub03", "sub07", "sub12"]
    named = dict(zip(ids, series, strict=True))
    variables = {
        "array": {"study": structs(id=ids, age=[30, 41, 25], bold=series)},
        "cells": {"study": cell(*({"subject": name, "bold": one} for name, one in named.items()))},
        "fields": {"study": named},
        "variables": named,
        "nested": {"study": {name: {"bold": one, "fc": np.cov(one.T)} for name, one in named.items()}},
        "stack": {"bold": series.transpose(1, 2, 0), "subject_ids": np.array(ids)},
    }[form]
    cohort = load(mat(**variables))
    np.testing.assert_array_equal(cohort.timeseries, series)
    assert list(cohort.subjects) == ids


def test_decoys_are_passed_over_but_a_rival_is_not(mat, brains):
    series = brains(1, 40, 12)[0]
    decoys = {
        "last": series[:, 0],
        "xyz": series[:12, :3],
        "unused": np.zeros((500, 40)),
        "volume": np.ones((4, 5, 6, 7)),
        "fc": cell(np.cov(series.T), np.corrcoef(series.T)),
        "files": structs(name=["a.nii", "b.nii"], size=[1, 2]),
    }
    (block,) = blocks(mat(results={"clean": {"bold": series}}, **decoys))
    np.testing.assert_array_equal(block.values, series)
    with pytest.raises(AmbiguousInput) as caught:
        blocks(mat(results={"bold": series, "motion": series[:, :6]}, **decoys))
    assert caught.value.choices == ("results.bold", "results.motion")


def test_an_empty_cell_is_not_closed_up(mat, brains):
    a, b = brains(2)
    with pytest.raises(InputError, match="tc in study.mat has no matrix for subject 2"):
        blocks(mat(tc=cell(a, np.empty((0, 0)), b)))


def test_programs_are_known_by_their_variables(mat, brains):
    series, other = brains(2, 20, 30, smoothness=0)
    np.testing.assert_array_equal(load(mat(ROISignals=series, other=other)).timeseries[0], series)
    np.testing.assert_array_equal(load(mat(tc=series, ic=np.tile(other.T, 9))).timeseries[0], series)


def test_conn_files_give_regions_without_tissues_or_covariates(mat, brains, tmp_path):
    series, centres = brains(2, 40, 8), np.arange(24.0).reshape(8, 3)
    regions = [*(f"atlas.{name}" for name in NAMES), "networks.DMN.PCC", "networks.DMN.MPFC", "networks.FEF"]
    for n, one in enumerate(series, 1):
        mat(
            f"ROI_Subject00{n}_Condition000.mat",
            names=cell("Grey Matter", "White Matter", "CSF", *regions, "realignment", "pulse"),
            data=cell(one[:, :1], one, one, *one.T[:, :, None], one[:, :6], one[:, :1]),
            xyz=cell(*centres[:3], *centres, np.empty((0, 0)), np.full(3, np.nan)),
        )
    with pytest.raises(AmbiguousInput) as caught:
        load(tmp_path)
    assert caught.value.choices == ("atlas", "networks")
    cohort = load(tmp_path, pick=["atlas"])
    np.testing.assert_array_equal(cohort.timeseries, series[:, :, :5])
    np.testing.assert_array_equal(cohort.coordinates, centres[:5])
    assert list(cohort.regions) == NAMES


def test_conn_covariates_are_not_taken_for_subjects(mat, brains):
    with pytest.raises(InputError, match="CONN file with no regions"):
        blocks(mat(names=cell("realignment", "scrubbing"), data=cell(*brains(2))))


@pytest.mark.parametrize("names", [np.array(NAMES), cell(*NAMES), cell(*NAMES).T])
def test_a_list_of_names_is_read_as_names(mat, names):
    path = mat(label=names, folder="C:/data")
    assert read_mat_names(single_file(path, "names")) == NAMES
    with pytest.raises(InputError, match="no time series.*region table"):
        blocks(path)


def test_hdf5_links_to_other_files_are_not_followed(tmp_path, brains):
    series = brains(1)[0]
    other = save(tmp_path / "other.mat", "7.3", bold=series)
    series.tofile(tmp_path / "raw")
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file["linked"] = h5py.ExternalLink(other, "bold")
        file["soft"] = h5py.SoftLink("/linked")
        file.create_dataset("stored", series.shape, "f8", external=[(tmp_path / "raw", 0, series.nbytes)])
        layout = h5py.VirtualLayout(series.T.shape, "f8")
        layout[:] = h5py.VirtualSource(other, "bold", series.T.shape)
        file.create_virtual_dataset("virtual", layout)
        loop = file.create_group("loop")
        loop["again"] = loop
    with pytest.raises(InputError, match="no time series") as caught:
        blocks(tmp_path / "a.mat")
    assert str(caught.value).count("not followed") == 4


@pytest.mark.parametrize(
    ("shape", "kind", "message"),
    [
        ((2000, 900, 900), "f8", "would unpack"),
        ((9, 10**9), "f8", "limit"),
        ((9, 10**9), h5py.ref_dtype, "limit"),
    ],
)
def test_hdf5_that_declares_a_huge_array_is_refused(tmp_path, shape, kind, message):
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_dataset("bold", shape, kind, chunks=True)
    with pytest.raises(InputError, match=f"^a.mat.*{message}"):
        blocks(tmp_path / "a.mat")


@pytest.mark.parametrize(("declared", "message"), [(3 * 10**9, "would unpack"), (64, "damaged")])
def test_a_compressed_variable_is_held_to_its_declared_size(write, declared, message):
    packed = zlib.compress(struct.pack("<II", 14, declared) + bytes(10**6))
    path = write("a.mat", b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(InputError, match=f"^a.mat.*{message}"):
        blocks(path)


def test_a_crash_of_the_hdf5_library_is_only_a_refusal(tmp_path, brains, monkeypatch):
    path, ask = save(tmp_path / "a.mat", "7.3", bold=brains(1)[0]), mat73._ask
    with monkeypatch.context() as patch:
        patch.setattr(mat73, "_ask", lambda child, *rest: child.kill() or ask(child, *rest))
        with pytest.raises(InputError, match="^a.mat is cut short, damaged"):
            blocks(path)
    assert blocks(path)[0].values.shape == (40, 5)


@pytest.mark.parametrize(("version", "n_trials"), [("4", 200), ("6", 600), ("7", 200), ("7.3", 12)])
def test_damage_gives_a_plain_message_or_none(tmp_path, brains, version, n_trials):
    series = brains(2, 10, 2)
    nested = {"tc": series[0]} if version == "4" else {"study": structs(id=["a", "b"], tc=series)}
    path = save(tmp_path / "a.mat", version, note="text", **nested)
    content, rng = path.read_bytes(), np.random.default_rng(0)
    for _ in range(n_trials):
        damaged = np.frombuffer(content, "u1").copy()
        damaged[rng.integers(len(content), size=2)] = rng.integers(256, size=2)
        path.write_bytes(damaged)
        with suppress(InputError):
            assert all(block.values.ndim in (2, 3) for block in blocks(path))
    for size in rng.integers(len(content), size=n_trials // 4):
        path.write_bytes(content[:size])
        with pytest.raises(InputError, match="^a.mat"):
            blocks(path)
