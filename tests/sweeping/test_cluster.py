"""Sweeps on real Dask processes, which get killed and interrupted. All stay on loopback."""

import asyncio
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from unittest import mock

import dask
import numpy as np
import psutil
import pytest
import xarray as xr
import zarr
from distributed import Client, LocalCluster, Reschedule

import motorjam as mj
from helpers import wait_until
from motorjam.sweeping.running import dispatch, fill, tasks, worker
from motorjam.sweeping.store import folder, lock

SWEEP = """
seed = 1
[model]
K_inf = [1, 2, 4]
m = 1
Omega_D = 0.5
beta = 3
[run]
sites = 10
duration = 1e4
replicas = 30
"""
SMALL = {"seed": 1, "model": {"K_inf": [1, 2, 3], "Omega_D": 1, "beta": 1}, "run": {"sites": 9}}

# The command line, saving each point by itself, which takes long enough to be caught at it.
# It has no `__main__` guard, so a worker that imported it would start a sweep of its own.
SCRIPT = """
from motorjam import cli
from motorjam.support import progress
from motorjam.sweeping.running import tasks
from motorjam.sweeping.store import writer
progress.QUIET_SECONDS = tasks.TASK_SECONDS = writer.FLUSH_SECONDS = 0
cli.main()
"""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    place = tmp_path_factory.mktemp("files")
    (place / "script.py").write_text(SCRIPT)
    (place / "sweep.toml").write_text(SWEEP)
    (place / "endless.toml").write_text(SWEEP.replace("1e4", "1e13"))
    return place


@pytest.fixture(scope="module")
def unbroken(files):
    return mj.sweep(files / "sweep.toml")


@contextmanager
def process(*words, **options):
    """A Python in a process group of its own, which is gone afterwards."""
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    words = [sys.executable, *map(str, words)]
    with subprocess.Popen(words, start_new_session=True, text=True, **options) as child:
        try:
            yield child
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)


def sweeping(files, name, *words, **options):
    return process(files / "script.py", "sweep", files / f"{name}.toml", *words, **options)


def done(store):
    saved = list(store.glob("status/c.*[0-9]"))
    return int((zarr.open_array(store / "status", mode="r")[...] == 1).sum()) if saved else 0


def gone(processes):
    with suppress(psutil.NoSuchProcess):
        return all(not p.is_running() or p.status() == psutil.STATUS_ZOMBIE for p in processes)


def test_a_sweep_survives_kill_9_and_ctrl_c(files, unbroken, tmp_path, computed):
    store = tmp_path / "store"
    with sweeping(files, "sweep", "--store", store, "--workers", 1) as client:
        wait_until(lambda: done(store) > 0)
        family = psutil.Process(client.pid).children(recursive=True)
        sockets = [c for p in (psutil.Process(client.pid), *family) for c in p.net_connections()]
        client.kill()
        wait_until(lambda: gone(family))
    assert {connection.laddr.ip for connection in sockets} == {"127.0.0.1"}
    partial, saved = folder.Store(store).dataset(), done(store)
    assert (partial.mean_density.isnull() | (partial.mean_density == unbroken.mean_density)).all()
    assert partial.mean_density.isnull().any()

    with sweeping(
        files, "sweep", "--store", store, "--workers", 1, stderr=subprocess.PIPE
    ) as client:
        wait_until(lambda: done(store) > saved)
        family = psutil.Process(client.pid).children(recursive=True)
        os.killpg(client.pid, signal.SIGINT)  # as a terminal does
        message = client.communicate(timeout=60)[1]
        wait_until(lambda: gone(family))
    assert client.returncode == 130
    assert "points finished" in message
    assert "run the same command" in message
    assert "Traceback" not in message
    left = unbroken.status.size - done(store)
    xr.testing.assert_identical(mj.sweep(files / "sweep.toml", store=store), unbroken)
    assert len(computed) == left


def test_only_the_point_that_kills_its_worker_fails_and_the_worker_comes_back(monkeypatch):
    def deadly(task, *rest):
        if 1 in worker.unwrap(task).group.process.nominal.K_inf:
            os._exit(1)
        return worker.run_task(task, *rest)

    def one_each(*arguments):
        for task, cost in cut(*arguments):
            yield from ((task.take(np.array([point])), cost) for point in range(len(task)))

    cut, main = fill.tasks, dict(vars(sys.modules["__main__"]))
    monkeypatch.setattr(fill, "tasks", one_each)
    monkeypatch.setattr(dispatch, "run_task", deadly)
    hasty = {"scheduler.allowed-failures": 0, "deploy.lost-worker-timeout": "1ms"}
    with (
        dask.config.set({f"distributed.{name}": value for name, value in hasty.items()}),
        pytest.warns(mj.MotorjamWarning, match="(?s)1 of 3 points failed.*KilledWorker"),
    ):
        assert mj.sweep(SMALL, workers=1).status.values.tolist() == [2, 1, 1]
    assert vars(sys.modules["__main__"]) == main


@contextmanager
def threads(workers):
    """A cluster inside this process, and its client, which is the default one."""
    local = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_kwargs": {"dashboard": False}}
    local |= dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with (
        LocalCluster(n_workers=workers, threads_per_worker=4, processes=False, **local) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_threads_that_join_late_all_get_work(monkeypatch):
    model = {"K_inf": {"linear": [1, 2], "num": 256}, "Omega_D": 1, "beta": 1}
    word = {"seed": 1, "model": model, "run": {"sites": 16, "burn_in": 1024, "duration": 8192}}
    widths, working, together = [], worker.compute, threading.Barrier(4, timeout=20)

    def compute(task, on_progress):
        if len(task) == 64:
            widths.append(64)
            together.wait()
            return working(task, on_progress)
        while True:  # until it is taken back
            on_progress(0)
            time.sleep(0.01)

    monkeypatch.setattr(worker, "compute", compute)
    with threads(0) as client:
        threading.Timer(0.3, client.cluster.scale, [1]).start()
        xr.testing.assert_identical(mj.sweep(word, client=client), mj.sweep(word))
    assert widths == [64] * 4


def test_a_cluster_serves_as_a_client_without_dasks_advice():
    tiny = {"distributed.admin.large-graph-warning-threshold": 1}
    with threads(1) as client, dask.config.set(tiny):
        xr.testing.assert_identical(mj.sweep(SMALL, client=client.cluster), mj.sweep(SMALL))
        assert client.cluster.status.name == "running"


def test_an_adaptive_cluster_is_shown_enough_work_to_grow(monkeypatch):
    def look(*_):
        # Two tasks for each thread never ask for more than two workers, however long they take.
        wait_until(lambda: client.cluster.scheduler.adaptive_target() > 2, seconds=20)
        raise KeyboardInterrupt

    def endless(_, on_progress):
        while True:
            on_progress(0)
            time.sleep(0.01)

    monkeypatch.setattr(worker, "compute", endless)
    monkeypatch.setattr(dispatch._Jobs, "collect", look)
    with threads(1) as client, pytest.raises(KeyboardInterrupt):
        client.cluster.adapt(minimum=1, maximum=1)
        mj.sweep(SMALL | {"run": {"sites": 9, "duration": 1e9, "replicas": 99}}, client=client)


def test_results_come_straight_from_workers_or_else_through_the_scheduler(tmp_path, monkeypatch):
    async def firewall(*_, **__):
        tries.append(1)
        await asyncio.sleep(100)

    def relays():
        return client.cluster.scheduler.handlers["gather"].call_count

    tries, many = [], SMALL | {"run": {"sites": 9, "replicas": 3}}
    monkeypatch.setattr(tasks, "TASK_SECONDS", 0)
    expected = mj.sweep(many)
    with threads(1) as client:
        scheduler = client.cluster.scheduler
        scheduler.handlers["gather"] = mock.AsyncMock(wraps=scheduler.gather)
        xr.testing.assert_identical(mj.sweep(many, store=tmp_path, client=client), expected)
        assert relays() == 0
        monkeypatch.setattr("distributed.client.gather_from_workers", firewall)
        monkeypatch.setattr(dispatch, "DIRECT_SECONDS", 0.2)
        xr.testing.assert_identical(mj.sweep(many, client=client), expected)
        assert relays() >= 3
    assert len(tries) == 1


def test_a_task_that_keeps_starting_over_is_explained(monkeypatch):
    starts, working = [], worker.compute

    def cut_short(task, on_progress):
        starts.append(task)
        on_progress(0.4)
        if len(starts) < 3:
            raise Reschedule  # as the scheduler does with the task of a worker that has gone
        wait_until(lambda: len(caught))
        return working(task, on_progress)

    monkeypatch.setattr(worker, "compute", cut_short)
    monkeypatch.setattr(worker, "REPORT_SECONDS", -1)
    one = SMALL | {"model": SMALL["model"] | {"K_inf": 1}}
    with threads(1) as client, pytest.warns(match="got to 40%.*walltime") as caught:
        assert mj.sweep(one, client=client).status == 1


def test_the_users_own_parallelism_is_respected(tmp_path, monkeypatch):
    expected = mj.sweep(SMALL)
    monkeypatch.setattr(fill, "CLUSTER_PAYS_SECONDS", 0)
    monkeypatch.setattr(folder, "MAX_VALUES_LOADED", 0)
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)  # as in a Pool
    monkeypatch.setattr("motorjam.sweeping.running.cluster.local_client", None)
    xr.testing.assert_identical(mj.sweep(SMALL), expected)
    with pytest.warns(mj.MotorjamWarning, match="workers = 2 is ignored"):
        mj.sweep(SMALL, workers=2)
    with threads(0), pytest.warns(mj.MotorjamWarning, match="client="):
        assert not mj.sweep(SMALL, store=tmp_path).chunks  # or the workers would read the store


class Cluster:
    """A `dask scheduler`, and `dask worker`s in a folder of their own."""

    def __init__(self, place, stack):
        self.place, self.stack = place, stack
        file = place / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = stack.enter_context(Client(self.address, set_as_default=False))

    def start(self, *words):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        return self.stack.enter_context(process("-m", "dask", *words, *local, cwd=self.place))

    def add_worker(self):
        return self.start("worker", self.address, "--no-nanny", "--nthreads", 1)

    def running(self):
        return sum(self.client.run(lambda dask_worker: len(dask_worker.active_threads)).values())


@pytest.fixture
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


@pytest.mark.slow
def test_a_shared_cluster_may_lose_workers_clients_and_its_scheduler(
    cluster, files, unbroken, tmp_path, monkeypatch
):
    store, there = tmp_path / "store", ("--scheduler", cluster.address)
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE}
    with sweeping(files, "sweep", "--store", "store", *there, **options) as client:
        assert any("waiting for a worker" in line for line in client.stderr)
        assert lock.has_writer(store)
        first = cluster.add_worker()
        wait_until(lambda: done(store) > 0)
        assert sum(len(keys) for keys in cluster.client.processing().values()) <= 2
        first.kill()
        saved = done(store)
        cluster.add_worker()
        wait_until(lambda: done(store) > saved + 3)  # more than the first had in hand
    assert not (cluster.place / "store").exists()
    resumed = mj.sweep(files / "sweep.toml", store=store, client=cluster.client)
    xr.testing.assert_identical(resumed, unbroken)

    with monkeypatch.context() as patch:
        patch.setattr(dispatch, "ENGINE", "motorjam 0.0.1")
        with pytest.raises(mj.SweepError, match=r"the client has motorjam 0\.0\.1"):
            mj.sweep(SMALL, client=cluster.client)

    def interrupt(*_):
        if cluster.running():
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(fill.Progress, "update", interrupt)
        mj.sweep(files / "endless.toml", client=cluster.client)
    wait_until(lambda: not cluster.running())
    with sweeping(files, "endless", "--store", "endless", *there, **options):
        wait_until(cluster.running)
    wait_until(lambda: not cluster.running())  # after kill -9

    with sweeping(files, "endless", "--store", "endless", *there, **options) as client:
        wait_until(cluster.running)
        cluster.client.close()
        cluster.scheduler.kill()
        message = client.communicate(timeout=100)[1]
    assert client.returncode == 1
    assert "scheduler is gone" in message
    assert "Traceback" not in message
