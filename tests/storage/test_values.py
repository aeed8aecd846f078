import io
import json
import zipfile
from dataclasses import dataclass, fields, is_dataclass

import numpy as np
import pandas as pd
import pytest

import bpmm_core
from bpmm_core.benchmark.rivals import run_rival
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.inference.own_values import own_values
from bpmm_core.notes import Note
from bpmm_core.storage import read_parts, save_result
from bpmm_core.storage.values import decode, encode


@pytest.fixture(scope="module")
def fitted():
    cohort = simulate(8, 50, 5, n_groups=2, n_changes=1).cohort
    people = pd.DataFrame({"arm": ["a", "b"] * 4})
    return bpmm_core.fit(cohort.replace(covariates=people), n_components=2, n_subgroups=2)


def assert_same(one, other):
    assert type(one) is type(other) or isinstance(one, np.generic)
    if isinstance(one, pd.DataFrame):
        pd.testing.assert_frame_equal(one, other, check_exact=True)
        assert_same(one.attrs, other.attrs)
    elif isinstance(one, pd.Series | pd.Index | pd.Categorical):
        pd.testing.assert_series_equal(pd.Series(one), pd.Series(other))
    elif is_dataclass(one):
        for field in fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, dict):
        assert_same(list(one.items()), list(other.items()))
    elif isinstance(one, list | tuple):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_equal(one, other)
        assert getattr(one, "dtype", None) == getattr(other, "dtype", None) or np.isscalar(one)
        assert not isinstance(one, Note) or (one.kind, one.values) == (other.kind, other.values)


def test_answers_come_back_as_they_were(fitted, tmp_path):
    cohort = fitted.cohort
    answer = {
        "plain": [None, True, 2**70, np.float32(0.5), float("nan"), -np.inf, "é\0", {1: (2,)}, {"a"}],
        ("a", 1): Note("Left out 2.", "left_out", names=("a", "b")),
        "arrays": [np.eye(2, dtype=np.float16), np.array(["a", "bc"]), np.array([[None, (1, 2)]], object)],
        "column": pd.Series([1, 2], pd.Index(["x", "y"]), name="n"),
        "groups": bpmm_core.compare_groups(fitted, "arm"),
        "own": own_values([cohort], "arm", ["a", "b"]),
        "moves": bpmm_core.moves(fitted, fitted),
        "graphs": bpmm_core.graph_measures(fitted),
        "rival": run_rival(cohort, "static"),
        "twice": [fitted, fitted],
    }
    content = encode(answer, cohort.timeseries)
    assert cohort.timeseries[0].tobytes() not in content
    save_result(fitted, tmp_path / "fit.nc", parts={"an answer": content})
    found = decode(read_parts(tmp_path / "fit.nc")["an answer"], cohort.timeseries)
    assert_same(answer, found)
    assert found["twice"][0] is found["twice"][1]
    np.testing.assert_array_equal(bpmm_core.open_result(tmp_path / "fit.nc").subgroups, fitted.subgroups)


@dataclass(frozen=True)
class Foreign:
    value: int


def test_only_the_answers_of_the_core_are_built():
    with pytest.raises(TypeError, match="function"):
        encode([lambda: 0])
    with pytest.raises(ValueError, match="not the class of an answer"):
        decode(encode(Foreign(1)))
    for name in ("Path", "write_atomically"):
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            value = {"object": ["bpmm_core.storage.atomic", name, {}]}
            archive.writestr("value.json", json.dumps({"table_numbers": None, "value": value}))
        with pytest.raises(ValueError, match="not the class of an answer"):
            decode(content.getvalue())


def test_a_changed_byte_is_noticed():
    content = encode(np.full(100, 1.5))
    with pytest.raises(ValueError, match="cannot be read"):
        decode(content.replace(np.float64(1.5).tobytes(), np.float64(2.5).tobytes(), 1))
