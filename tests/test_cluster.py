"""Sweeps on real Dask processes, which get killed and interrupted. All stay on loopback."""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress

import psutil
import pytest
import xarray as xr
from distributed import Client

import motorjam as mj
from motorjam.sweeping.running import dispatch
from support import MOTORJAM, command, wait_until

SWEEP = """
seed = 1
[model]
K_inf = [1, 2, 4]
m = 1
Omega_D = 0.5
beta = 0.2
[run]
sites = 200
duration = 2e5
replicas = 16
"""
ENDLESS = SWEEP.replace("2e5", "1e13").replace("16", "2")


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "sweep.toml"
    path.write_text(SWEEP)
    return path


@pytest.fixture(scope="module")
def unbroken(sweep):
    return mj.sweep(sweep, workers=1)


@contextmanager
def process(*words, **options):
    """A process in a group of its own, which is gone afterwards."""
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    with subprocess.Popen(
        list(map(str, words)), start_new_session=True, text=True, **options
    ) as child:
        try:
            yield child
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)


def done(store):
    return int((xr.open_zarr(store).status == 1).sum()) if store.exists() else 0


def gone(processes):
    with suppress(psutil.NoSuchProcess):
        return all(not p.is_running() or p.status() == psutil.STATUS_ZOMBIE for p in processes)


def test_a_sweep_survives_kill_9_and_ctrl_c(sweep, unbroken, tmp_path):
    store = tmp_path / "store"
    words = (*MOTORJAM, "sweep", sweep, "--store", store, "--workers", 1)
    with process(*words) as client:
        wait_until(lambda: done(store) > 0)
        family = psutil.Process(client.pid).children(recursive=True)
        sockets = [c for p in (psutil.Process(client.pid), *family) for c in p.net_connections()]
        client.kill()
        wait_until(lambda: gone(family))
    assert {connection.laddr.ip for connection in sockets} == {"127.0.0.1"}
    partial, saved = xr.open_zarr(store).load(), done(store)
    assert 0 < saved < 48
    assert (partial.mean_density.isnull() | (partial.mean_density == unbroken.mean_density)).all()
    assert partial.mean_density.isnull().any()
    assert f"{saved} of 48 done, {48 - saved} pending" in command("status", store).stdout

    with process(*words, stderr=subprocess.PIPE) as client:
        wait_until(lambda: done(store) > saved)
        family = psutil.Process(client.pid).children(recursive=True)
        os.killpg(client.pid, signal.SIGINT)  # as a terminal does
        message = client.communicate(timeout=60)[1]
        wait_until(lambda: gone(family))
    assert client.returncode == 130
    assert "run the same command" in message
    assert "Traceback" not in message

    assert command("sweep", sweep, "--store", store, "--workers", 2).returncode == 0
    xr.testing.assert_identical(xr.open_zarr(store), unbroken)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import motorjam as mj\n"
        "print(mj.sweep({'model': {'K_inf': [1, 2], 'Omega_D': 1, 'beta': 1}}, workers=1,"
        " progress=False).status.values, __file__)\n"
    )
    ran = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=100)
    assert (ran.stdout, ran.stderr) == (f"[1 1] {script}\n", "")


class Cluster:
    """A `dask scheduler`, and `dask worker`s in a folder of their own."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        file = folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = stack.enter_context(Client(self.address, set_as_default=False))

    def start(self, *words):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        words = (sys.executable, "-m", "dask", *words, *local)
        return self.stack.enter_context(process(*words, cwd=self.folder))

    def add_worker(self):
        return self.start("worker", self.address, "--no-nanny", "--nthreads", 1)

    def running(self):
        return sum(self.client.run(lambda dask_worker: len(dask_worker.active_threads)).values())


@pytest.fixture
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


def test_workers_may_join_late_die_and_not_see_the_store(cluster, sweep, unbroken, tmp_path):
    words = (*MOTORJAM, "sweep", sweep, "--store", "store", "--scheduler", cluster.address)
    with process(*words, cwd=tmp_path, stderr=subprocess.PIPE) as client:
        assert "waiting for a worker" in client.stderr.readline()
        assert "A sweep is running" in command("status", tmp_path / "store").stdout
        first = cluster.add_worker()
        wait_until(lambda: done(tmp_path / "store") > 0)
        assert sum(len(keys) for keys in cluster.client.processing().values()) <= 2
        first.kill()
        cluster.add_worker()
        assert client.wait(timeout=150) == 0
    assert not (cluster.folder / "store").exists()
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "store"), unbroken)


def test_a_shared_cluster_is_left_idle_and_its_faults_are_named(cluster, tmp_path, monkeypatch):
    cluster.add_worker()
    endless = tmp_path / "endless.toml"
    endless.write_text(ENDLESS)
    words = (*MOTORJAM, "sweep", endless, "--store", tmp_path / "s", "--scheduler", cluster.address)
    for how in (signal.SIGINT, signal.SIGKILL):
        with process(*words) as client:
            wait_until(cluster.running)
            client.send_signal(how)
            wait_until(lambda: not cluster.running())

    small = {"seed": 1, "model": {"K_inf": [1, 2], "Omega_D": 1, "beta": 1}, "run": {"sites": 9}}
    with cluster.client.as_current():
        result = mj.sweep(small, store=tmp_path / "small", client=cluster.client)
    assert not result.chunks  # or the workers would read the store
    xr.testing.assert_identical(result, mj.sweep(small))
    monkeypatch.setattr(dispatch, "ENGINE", "motorjam 0.0.1")
    with pytest.raises(mj.SweepError, match=r"the client has motorjam 0\.0\.1"):
        mj.sweep(small, client=cluster.client)

    with process(*words, stderr=subprocess.PIPE) as client:
        wait_until(cluster.running)
        cluster.client.close()
        cluster.scheduler.kill()
        message = client.communicate(timeout=100)[1]
    assert client.returncode == 1
    assert "scheduler is gone" in message
    assert "Traceback" not in message
