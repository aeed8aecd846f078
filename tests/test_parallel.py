import os
import signal
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import numpy as np
import pytest
from distributed import LocalCluster

from bpmm_core import Cancelled, InputError, diagnose, fit, parallel
from bpmm_core.benchmark.demo import demo_cohort
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.parallel import open_executor, run_all


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as started:
        yield started


def test_results_keep_the_order_of_the_tasks():
    last_ran, fractions = threading.Event(), []

    def first_ends_last(task):
        if task == 0:
            last_ran.wait(30)
        if task == 3:
            last_ran.set()
        return task * 10

    with ThreadPoolExecutor(2) as executor:
        assert run_all(executor, first_ends_last, range(4), progress=fractions.append) == [0, 10, 20, 30]
        assert run_all(executor, first_ends_last, []) == []
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_cancelling_waits_for_no_task_and_drops_the_queue():
    cancel, release, started, ended = threading.Event(), threading.Event(), [], []

    def stuck(task):
        started.append(task)
        cancel.set()
        release.wait(30)
        ended.append(task)

    with ThreadPoolExecutor(1) as executor:
        with pytest.raises(Cancelled):
            run_all(executor, stuck, range(20), cancel=cancel)
        assert ended == []
        release.set()
    assert started == [0]


@pytest.mark.parametrize("remote", [False, True])
def test_a_tasks_error_reaches_the_caller(cluster, remote):
    address = cluster.scheduler_address if remote else None
    with open_executor(address) as executor, pytest.raises(ValueError, match="'x'"):
        run_all(executor, int, ["1", "x"])


@pytest.mark.extended
def test_diagnostics_on_a_cluster_equal_those_on_threads_though_a_worker_is_killed(cluster):
    result = fit(simulate(8, 60, 5, n_groups=2, n_changes=1).cohort, n_components=2, n_subgroups=2)
    with cluster.get_client() as client:
        client.wait_for_workers(2)
        victims = [min(client.run(os.getpid).values())]

    def kill_midway(stage, fraction):
        if fraction > 0.2 and victims:
            os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    with open_executor(cluster.scheduler_address) as executor:
        there = diagnose(result, progress=kill_midway, executor=executor)
    assert not victims
    assert there.dynamics.null and there.held_out.errors and len(there.stability.agreement) == 2
    np.testing.assert_equal(asdict(there), asdict(diagnose(result)))


def test_notes_keep_their_kinds_on_the_way_to_a_worker_and_back(cluster):
    with open_executor(cluster.scheduler_address) as executor:
        ((seen, notes),) = run_all(
            executor, lambda notes: (notes[0].kind, notes), [demo_cohort().select([0]).notes]
        )
    assert (seen, notes[1].kind, notes[1].values["what"]) == ("simulated", "left_out", "subject")


def test_a_task_whose_worker_dies_runs_again(cluster, tmp_path):
    killed = tmp_path / "killed"

    def die_once(task):
        if task == 5 and not killed.exists():
            killed.touch()
            os._exit(1)
        return task * 10

    with open_executor(cluster.scheduler_address) as executor:
        assert run_all(executor, die_once, range(12)) == list(range(0, 120, 10))
    assert killed.exists()


def test_cancelling_leaves_the_cluster_usable(cluster):
    cancel = threading.Event()
    with open_executor(cluster.scheduler_address) as executor:

        def tasks():
            yield from range(50)
            cancel.set()
            yield 50

        with pytest.raises(Cancelled):
            run_all(executor, abs, tasks(), cancel=cancel)
        assert run_all(executor, abs, [-1]) == [1]


def test_a_scheduler_that_stops_gives_a_plain_error():
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, open_executor(cluster.scheduler_address) as executor:

        def tasks():
            yield 1
            cluster.close()

        with pytest.raises(InputError, match="scheduler is still running"):
            run_all(executor, abs, tasks())


def test_a_wrong_address_gives_a_plain_error(monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.3)
    # Bound but not listening, so the port is ours and refuses connections.
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        port = silent.getsockname()[1]
        for address in (f"tcp://127.0.0.1:{port}", f"nonsense://127.0.0.1:{port}", " "):
            with pytest.raises(InputError, match="Give the address"), open_executor(address):
                pass


def test_without_dask_the_error_says_what_to_install(cluster, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\[cluster\]"), open_executor(cluster.scheduler_address):
        pass
