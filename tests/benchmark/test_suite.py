import json
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from distributed import LocalCluster

from bpmm_core import Cancelled, fit
from bpmm_core.benchmark import scores
from bpmm_core.benchmark.design import Design
from bpmm_core.benchmark.simulate import simulate_design
from bpmm_core.benchmark.suite import measure
from bpmm_core.benchmark.suite.cells import Cell, Setup, grid
from bpmm_core.benchmark.suite.folder import DONE, CellResult, open_folder, read_outcomes, save
from bpmm_core.benchmark.suite.methods import METHODS
from bpmm_core.benchmark.suite.paper import reported
from bpmm_core.benchmark.suite.report import write_report
from bpmm_core.benchmark.suite.run import make_plan, run_plan
from bpmm_core.cli import main

TINY = "--subjects 8 --scans 120 --regions 6 --data gaussian --networks erdos-renyi --spurious 0 --sample 4"
SETUP = Setup(n_subjects=8, n_scans=120, sample=4)


def run(folder, options):
    return main(["benchmark", "--out", str(folder), *TINY.split(), "--replicates", "1", *options.split()])


def cells_of(folder):
    return pd.read_csv(folder / "cells.csv").drop(columns="seconds")


def test_a_cell_holds_the_scores_of_a_direct_fit(tmp_path):
    assert run(tmp_path, "--methods joint-idpmac,static --spurious 0,2") == 0
    truth = simulate_design(Design(n_subjects=8, n_scans=120, n_regions=6, n_spurious=2), 0)
    result = fit(truth.cohort, "idpmac", covariates=list(truth.cohort.covariates))
    cells = cells_of(tmp_path).set_index(["method", "n_spurious"])
    assert list(cells.index) == [("joint-idpmac", 0), ("joint-idpmac", 2), ("static", 0)]
    own = cells.loc["joint-idpmac", 2]
    assert own["mse"] == pytest.approx(scores.mean_squared_error(truth, result.correlation), rel=1e-4)
    assert own["all_zero_mse"] == pytest.approx(scores.all_zero_error(truth), rel=1e-4)
    for name in ("f1-over-time.png", "spurious-covariates.png"):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")
        assert name in (tmp_path / "report.md").read_text()


def test_an_interrupted_run_resumes_to_the_same_numbers_as_a_cluster_gives(tmp_path):
    local, cancel = tmp_path / "local", threading.Event()
    cells = grid(["window"], [6], ["gaussian"], ["erdos-renyi"], [0], 4)
    open_folder(local, SETUP)
    with ThreadPoolExecutor(1) as executor, pytest.raises(Cancelled):
        plan = make_plan(local, SETUP, cells, 600)

        def stop(_):
            raise Cancelled

        run_plan(local, SETUP, plan, executor, each=stop, cancel=cancel)
    (kept,) = (local / "cells").iterdir()
    written = kept.stat().st_mtime_ns
    (local / "cells" / f"{cells[3].name}.json").write_text('{"cell": {"meth')
    shutil.copy(kept, kept.with_name("copy.json"))

    assert run(local, "--methods window --replicates 4") == 0
    assert kept.stat().st_mtime_ns == written
    options = {"processes": False, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, protocol="tcp", **options) as cluster:
        assert run(tmp_path, f"--methods window --replicates 4 --scheduler {cluster.scheduler_address}") == 0
    assert cells_of(local)["mse"].nunique() == len(cells_of(local)) == 4
    pd.testing.assert_frame_equal(cells_of(local), cells_of(tmp_path))


def test_cells_run_by_replicate_and_cheap_first_within_the_time_limit(tmp_path):
    cells = grid(list(METHODS), [100, 40], ["gaussian"], ["scale-free"], [0], 2)
    plan = make_plan(tmp_path, Setup(), cells, 600)
    order = [(cell.replicate, seconds) for cell, seconds in plan.waiting.items()]
    assert order == sorted(order) and len(order) + len(plan.too_slow) == len(cells)
    assert max(plan.waiting.values()) <= 600 < min(plan.too_slow.values())


def test_failed_and_skipped_cells_are_named_and_run_later(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(measure, "run_rival", lambda *_, **__: 1 / 0)
        assert run(tmp_path, "--methods window") == 1
    assert run(tmp_path, "--methods published-idpmac --regions 100 --time-limit 1") == 0
    report = (tmp_path / "report.md").read_text()
    assert "| Sliding window | 1 failed |" in report and "ZeroDivisionError" in report
    assert "| 100 | Gaussian | Erdős–Rényi | idPMAC, published | not run |" in report
    assert run(tmp_path, "--methods window") == 0
    assert "failed" not in (tmp_path / "report.md").read_text()


def test_the_report_gives_mean_spread_and_count_beside_the_paper(tmp_path):
    open_folder(tmp_path, Setup())
    for network, replicate, error in (
        ("erdos-renyi", 0, 0.1),
        ("erdos-renyi", 1, 0.3),
        ("scale-free", 0, 0.5),
    ):
        cell = Cell("joint-bpmm-pc", 40, "gaussian", network, 0, replicate)
        save(tmp_path, CellResult(cell, DONE, scores={"clustering_error": error}))
    write_report(tmp_path)
    assert "Erdős–Rényi | BPMM-PC, joint | 2 | 0.20 ± 0.14 [0.64] |" in (tmp_path / "report.md").read_text()
    assert "| 3, Erdős–Rényi, Scale-free | 0.30 ± 0.20 [0.64] |" in (tmp_path / "summary.md").read_text()
    assert pd.read_csv(tmp_path / "means.csv")["replicates"].tolist() == [2, 1]

    settings = json.loads((tmp_path / "settings.json").read_text())
    (tmp_path / "settings.json").write_text(json.dumps(settings | {"n_scans": 100}))
    assert main(["benchmark", "--out", str(tmp_path), "--report-only"]) == 0
    assert "[0.64]" not in (tmp_path / "report.md").read_text()


def test_the_paper_has_every_method_but_static_and_large_single():
    cells = grid(list(METHODS), [40, 100], ["gaussian", "var"], ["erdos-renyi", "scale-free"], [0], 1)
    lacking = {(cell.method, cell.n_regions) for cell in cells if not reported(cell)}
    assert lacking == {("static", 40), ("static", 100), ("single", 100)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--tolerance 3", "tolerance is 2, not 3"),
        ("--methods magic", "no method called magic"),
        ("--networks ring", "small-world"),
        ("--methods static --spurious 3", "nothing to run"),
        ("--regions 1", "regions"),
        ("--sample 0", "sample is 0"),
    ],
)
def test_wrong_options_are_refused_before_anything_runs(tmp_path, capsys, options, message):
    open_folder(tmp_path, SETUP)
    assert run(tmp_path, options) == 1
    assert message in capsys.readouterr().err
    assert read_outcomes(tmp_path) == []
