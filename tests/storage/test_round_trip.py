import datetime as dt
import json
from dataclasses import MISSING, fields, replace
from decimal import Decimal
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bpmm_core as bpmm
from bpmm_core.records import Curve
from bpmm_core.runs import Span
from bpmm_core.storage import read_summary
from bpmm_core.storage.tables import TableReader, TableWriter

from .study import FILES, assert_same, fitted, full_cohort, ragged_cohort

NAMES = ["a/b/../c", "nul\0in\0", "🧠 λ", "x" * 70_000, "=1+1", 'bad\udcff"); import os']


@cache
def fit_of(estimator, model):
    result = fitted(estimator, model)
    result = result.with_changes(0.5, 0.3, 0.2) if estimator == "published" else result
    return replace(
        result, software={"numpy": "0.1"}, provenance={"name": "First", "recipe": {"tr": [1, None]}}
    )


def answers(result):
    return [
        [(result.correlation(i), result.partial_correlation(i), result.changes(i)) for i in range(6)],
        [result.edge_change_points(i, 0, 1) for i in range(6)],
        [(result.network(who, 5), result.edge_trace(who, 2, 3)) for who in (None, 1, [0, 4])],
        [(result.members(k), result.subgroup_change_points(k)) for k in range(2)],
        (repr(result), result.change_reason, result.has_intervals),
        bpmm.with_subgroups(result, 1),
        result.with_changes(2.0) if result.change_rule else None,
    ]


@pytest.mark.parametrize("model", ["idpac", "idpmac"])
@pytest.mark.parametrize("estimator", ["joint", "published"])
def test_a_result_opens_whole_and_gives_the_same_answers(estimator, model, tmp_path):
    result = fit_of(estimator, model)
    result.save(tmp_path / "fit.nc")
    opened = bpmm.open_result(str(tmp_path / "fit.nc"))
    assert_same(opened, result)
    assert_same(answers(opened), answers(result))


def test_the_round_trip_leaves_no_field_at_its_default(tmp_path):
    """Otherwise a new field could be lost on saving, and come back equal."""
    result, bare = fit_of("published", "idpac"), bpmm.Cohort(np.ones((2, 2, 2)))
    # No fit has both states and the published estimator's fields.
    recurring = bpmm.fit(full_cohort(), dynamics="recurring", n_components=2)
    recurring.save(tmp_path / "fit.nc")
    assert_same(bpmm.open_result(tmp_path / "fit.nc"), recurring)
    for field in fields(result):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        holder = recurring if field.name == "states" else result
        assert repr(getattr(holder, field.name)) != repr(default), field.name
    for name in vars(bare).keys() - {"subjects", "_spans"}:
        assert repr(getattr(result.cohort, name)) != repr(getattr(bare, name)), name
    spans = ragged_cohort("events.tsv").spans
    for field in fields(Span):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        assert any(repr(getattr(span, field.name)) != repr(default) for span in spans), field.name


@pytest.mark.parametrize("runs", [None, [7, 12], [0], [1, 2, 9]])
def test_runs_open_whole_and_so_do_some_of_them(runs, ragged, tmp_path):
    result = replace(ragged, cohort=ragged_cohort("events.tsv"))
    result = result if runs is None else bpmm.select_runs(result, runs)
    result.save(tmp_path / "fit.nc")
    assert_same(bpmm.open_result(tmp_path / "fit.nc"), result)
    assert read_summary(tmp_path / "fit.nc").n_runs == len(runs or range(13))


def test_a_saved_fit_keeps_its_designs_when_the_rule_changes(monkeypatch):
    monkeypatch.setattr("bpmm_core.run_designs._STRAY", 1.0)
    assert len(ragged_cohort().designs) == 2
    opened = bpmm.open_result(FILES / "format-2-joint.nc")
    assert len(opened.cohort.designs) == len(opened.cohort.replace(name="Other").designs) == 3
    assert bpmm.select_runs(opened, [0, 1, 2, 3]).cohort.design_of_runs == (0, 1, 1, 0)
    assert len(opened.cohort.replace(tr=1.0).designs) == 2


def test_a_bare_result_with_numpy_settings_and_no_changes(result, tmp_path):
    bare = replace(
        result,
        cohort=bpmm.Cohort(result.cohort.timeseries),
        settings=replace(result.settings, seed=2**80, n_components=np.int64(2), prewhiten=np.False_),
        choices=replace(result.choices, curves={"c": Curve("x", "y", (1, 2), (np.nan, -np.inf))}),
        _subject_changes=((),) * 6,
        _subgroup_changes=((), ()),
    )
    bare.save(tmp_path / "fit.nc")
    assert_same(bpmm.open_result(tmp_path / "fit.nc"), bare)


def test_names_stay_text_and_name_no_variable(result, saved, tmp_path):
    cohort = full_cohort().replace(
        subjects=NAMES,
        regions=NAMES[:4],
        networks=NAMES[2:],
        name="".join(NAMES),
        notes=NAMES,
        spans=[
            Span(owner=i, start=0, stop=40, session=name, task=name, file=name, covariates={name: name})
            for i, name in enumerate(NAMES)
        ],
        covariates=pd.DataFrame(dict.fromkeys(NAMES[:5], NAMES[:3] * 2)),
    )
    odd = replace(result, cohort=cohort, provenance=dict.fromkeys(NAMES, NAMES))
    odd.save(tmp_path / "odd.nc")
    assert_same(bpmm.open_result(tmp_path / "odd.nc"), odd)
    result.save(saved)
    with xr.open_dataset(tmp_path / "odd.nc") as found, xr.open_dataset(saved) as usual:
        assert set(found.variables) == set(usual.variables)
        assert list(found.subject.values[:5]) == [name.rstrip("\0") for name in NAMES[:5]]


def test_the_summary_and_provenance(result, saved):
    assert read_summary(saved).name == "Simulated study"
    before = dt.datetime.now(dt.UTC)
    result.save(saved, {"name": "Mine", "steps": (1, 2)})
    bpmm.open_result(saved).save(saved)
    summary = read_summary(saved)
    assert (summary.name, summary.provenance["steps"], summary.settings) == ("Mine", [1, 2], result.settings)
    assert (summary.n_subjects, summary.n_scans, summary.n_regions) == (6, 40, 4)
    assert summary.saved >= before
    with pytest.raises(bpmm.InputError, match="provenance"):
        result.save(saved, {"cohort": result.cohort})


TIMES = pd.to_datetime(["2020-01-01 10:00:00.000000001", None, "2021-06-01 00:00:00.000000000"])
COLUMNS = [
    *(pd.Series([1, 0, 1], dtype=kind) for kind in ("int8", "uint64", "bool", "float32", "float64")),
    *(pd.Series([1, None, 0], dtype=kind) for kind in ("Int16", "Float64", "boolean", "float16")),
    *(pd.Series(["NA", None, ""], dtype=kind) for kind in ("str", "string", "object", "category")),
    pd.Series([2**63 - 1, 0, -(2**63)]),
    pd.Series([1, np.nan, "1"], dtype=object),
    pd.Series([None, pd.NA, pd.NaT], dtype=object),
    pd.Series([dt.date(2020, 1, 2), dt.time(3, 4), dt.datetime(2020, 1, 2, 3)], dtype=object),
    pd.Series([Decimal("0.10"), b"\0", (1, [2.5, None])], dtype=object),
    pd.Series(pd.Categorical([2.5, None, 1], [2.5, 1, 7], ordered=True)),
    pd.Series(pd.cut([1, 5, np.nan], [0, 2.5, np.inf])),
    pd.Series(TIMES),
    pd.Series(TIMES.tz_localize("Europe/Oslo")),
    pd.Series(TIMES - TIMES[0]),
    pd.Series(TIMES.to_period("M")),
]


def test_tables_keep_their_types_and_labels():
    table = pd.concat(COLUMNS, axis="columns")
    pairs = pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["x", None])
    tables = [
        table,
        table.iloc[:0],
        table.iloc[:, :0],
        table.iloc[:, :3].set_axis(["same", "same", 3], axis="columns").set_axis(pairs),
        table.iloc[:, :2].set_axis(pd.Index([0.5, 0.5, 2], name="time")),
    ]
    writer = TableWriter()
    text = json.dumps([writer.table(one) for one in tables], allow_nan=False)
    reader = TableReader(writer.numbers)
    opened = [reader.table(one) for one in json.loads(text)]
    assert_same(opened, tables)
    assert opened[0].map(repr).equals(table.map(repr))
