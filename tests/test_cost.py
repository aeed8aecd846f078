import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from bpmm_views.state.visitor import State
from bpmm_views.ui.components import Fragment

import bpmm_core as bpmm
from bpmm_core import cli, cost, memory
from bpmm_core.benchmark.rivals import METHODS, run_rival
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.cost import Cost

GB = 10**9


@pytest.fixture
def room(monkeypatch):
    return lambda n_bytes: monkeypatch.setattr(cost, "most_memory", lambda: n_bytes)


@pytest.fixture(scope="module")
def cohort():
    return simulate(6, 100, 40, n_groups=2, n_changes=1).cohort


@pytest.mark.parametrize(
    ("memberships", "files", "left"),
    [
        ("0::/", {"memory.max": "max"}, 8),
        ("0::/", {"memory.max": 4 * GB, "memory.stat": f"anon {GB}\nfile {2 * GB}\nshmem 0"}, 3),
        # A job's limit lies above the group of its step.
        ("0::/job/step", {"job/step/memory.max": "max", "job/memory.max": 2 * GB, "job/memory.stat": ""}, 2),
        # Version 1 in a container, which sees its own group as the root.
        (
            "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n0::/",
            {"memory/memory.limit_in_bytes": 5 * GB, "memory/memory.stat": f"rss 1\ntotal_rss {GB}"},
            4,
        ),
    ],
)
def test_a_cgroups_limit_counts(memberships, files, left, tmp_path, monkeypatch):
    for name, content in (files | {"own": memberships}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n".lstrip())
    monkeypatch.setattr(memory, "_MEMBERSHIPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=7 * GB))
    monkeypatch.setattr("psutil.swap_memory", lambda: SimpleNamespace(free=GB))
    assert (memory.most_memory(), memory.free_memory()) == (left * GB, min(left, 7) * GB)


def test_fewer_threads_come_before_a_refusal(room):
    needs = Cost(60, held_bytes=2 * GB, bytes_per_thread=GB)
    room(5.5 * GB)
    assert (needs.threads("It", 8), needs.threads("It", 2), needs.forecast(8).seconds) == (3, 2, 20)
    room(2.5 * GB)
    with pytest.raises(bpmm.InputError, match="It needs about 3 GB of memory, and 2.5 GB is available"):
        needs.threads("It", 8)
    assert needs.forecast(8).seconds == 60


@pytest.mark.parametrize("method", ["joint", "published", *METHODS])
def test_what_cannot_fit_is_refused_before_any_work(method, cohort, room):
    room(10**5)
    with pytest.raises(bpmm.InputError, match="needs about .* and 100 kB is available. Use fewer regions"):
        if method in METHODS:
            run_rival(cohort, method, progress=pytest.fail)
        else:
            bpmm.fit(cohort, estimator=method, progress=pytest.fail)


def test_the_forecast_of_memory_is_near_what_is_allocated(cohort):
    run_rival(cohort.select([0], range(3)), "window")  # compiles
    tracemalloc.start()
    run_rival(cohort.select([0]), "window", n_threads=1)
    peak, told = tracemalloc.get_traced_memory()[1], METHODS["window"].cost((1, 100, 40))
    tracemalloc.stop()
    assert 0.5 < peak / (told.held_bytes + told.bytes_per_thread) < 2


def test_the_sidebar_tells_of_a_long_fit_and_of_one_that_cannot_run(room, monkeypatch):
    state = State()
    state.loader.load_demo()
    state.loader.runner.wait()

    def sidebar():
        return Fragment("shell.run").fill(state=state).html

    assert "This fit" not in sidebar()
    monkeypatch.setattr("bpmm_core.fitting.joint_cost", lambda *_: Cost(600, 2.7 * GB, serial_share=1))
    room(4 * GB)
    assert "This fit will take about 10 minutes and 3.0 GB of memory." in sidebar()
    assert bpmm.forecast(state.loader.loaded.prepared, estimator="joint").seconds == 600
    room(GB)
    assert "This fit needs about 2.7 GB" in sidebar()
    state.start_fit()
    state.runner.wait()
    assert state.failed and sidebar().count("This fit needs about 2.7 GB") == 1


def test_the_command_does_so_too(cohort, room, tmp_path, capsys, monkeypatch):
    np.save(tmp_path / "study.npy", cohort.timeseries[..., :4])
    command = ["fit", str(tmp_path / "study.npy"), "--orientation", "subjects-by-scans-by-regions"]
    monkeypatch.setattr("bpmm_core.fitting.joint_cost", lambda *_: Cost(600, 2.7 * GB, serial_share=1))
    for n_bytes, status, words in ((4 * GB, 0, "take about 10 minutes"), (GB, 1, "needs about 2.7 GB")):
        room(n_bytes)
        assert cli.main(command) == status
        assert words in capsys.readouterr().err
