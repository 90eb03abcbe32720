import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from helpers import ROOT, crisp_values

import fuzzyenoq as fq
from fuzzyenoq.models.perishable import Perishable
from fuzzyenoq.workers import cluster

ITEMS = pd.DataFrame(crisp_values("perishable") | {"price": np.linspace(3, 20, 20_000)})


@pytest.fixture(scope="module")
def client():
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings) as local, Client(local, set_as_default=False) as client:
        yield client


def test_one_worker_several_and_dask_agree(client, cli):
    study = fq.example_study("perishable").replace(parameters={"holding_cost": [0.5, 0.6, 0.9]})
    for job in (
        lambda **where: fq.batch(study, ITEMS, **where),
        lambda **where: fq.sensitivity(study, samples=1024, seed=0, **where).indices,
    ):
        alone = job(workers=1)
        pd.testing.assert_frame_equal(job(workers=2), alone, check_exact=True)
        pd.testing.assert_frame_equal(job(client=client), alone, check_exact=True)
    ITEMS.head(5000).to_csv("items.csv")
    command = ("batch", ROOT / "studies" / "perishable.toml", "items.csv", "--out")
    cli(*command, "local.csv", "--workers", 1)
    cli(*command, "remote.csv", "--scheduler", client.scheduler.address)
    assert Path("local.csv").read_bytes() == Path("remote.csv").read_bytes()


def test_a_worker_that_dies_mid_run_loses_nothing(client, tmp_path):
    marker, parent = tmp_path / "died", os.getpid()

    class Fatal(Perishable):
        def terms(self, parameters, policy):
            if os.getpid() != parent and np.max(parameters["price"]) > 15 and not marker.exists():
                marker.touch()
                os._exit(1)
            return super().terms(parameters, policy)

    survived = fq.solve_table(Fatal, ITEMS, client=client)
    assert marker.exists()
    pd.testing.assert_frame_equal(
        survived, fq.solve_table(Fatal, ITEMS, workers=1), check_exact=True
    )


def test_formulas_and_derived_parameters_travel_to_workers(client):
    changes = {"h": "0.1*worth", "worth": 15, "D": 300}
    study = fq.example_study("production").replace(parameters=changes)
    items = pd.DataFrame({"worth": np.linspace(5, 30, 4200)})
    alone = fq.batch(study, items, workers=1)
    assert set(alone["status"]) == {"optimal"} and alone["objective"].is_monotonic_increasing
    for where in ({"workers": 2}, {"client": client}):
        pd.testing.assert_frame_equal(fq.batch(study, items, **where), alone, rtol=1e-9)


@pytest.mark.parametrize("victim", ["worker", "scheduler"])
@pytest.mark.slow
def test_a_lost_cluster_ends_in_a_clear_error(victim, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 2)
    file, dask = tmp_path / "scheduler.json", [sys.executable, "-m", "dask"]
    shared = ["--host", "127.0.0.1", "--scheduler-file", file, "--dashboard-address", "127.0.0.1:0"]
    own = {"scheduler": ["--port", "0"], "worker": ["--no-nanny", "--nthreads", "1"]}
    processes = {
        name: subprocess.Popen(
            [*dask, name, *shared, *more], stderr=subprocess.DEVNULL, cwd=tmp_path
        )
        for name, more in own.items()
    }
    try:
        with Client(scheduler_file=str(file), set_as_default=False, timeout=60) as remote:
            remote.wait_for_workers(1, timeout=60)
            with pytest.raises(fq.FuzzyEnoqError, match="the Dask scheduler"):
                fq.sensitivity(
                    fq.example_study("markdown"),
                    client=remote,
                    progress=lambda *_: processes[victim].kill(),
                )
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def running_in_group(group):
    states = [
        path.read_text().rpartition(")")[2].split()
        for path in Path("/proc").glob("[0-9]*/stat")
        if path.exists()
    ]
    return [state for state in states if state[2] == str(group) and state[0] != "Z"]


@pytest.mark.skipif(sys.platform != "linux", reason="it watches the workers through /proc")
@pytest.mark.slow
def test_ctrl_c_stops_every_process_and_keeps_earlier_output(tmp_path):
    study = (ROOT / "studies" / "markdown.toml").read_text().replace("4096", "65536")
    (tmp_path / "study.toml").write_text(study)
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "report.html").write_text("earlier")
    with subprocess.Popen(
        [sys.executable, "-m", "fuzzyenoq", "run", "--out", "out", "--workers", "2"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run in the background would otherwise hand on an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("Sobol" in line for line in process.stderr)
        time.sleep(1)
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 1 and "interrupted" in said and "Traceback" not in said
    time.sleep(1)
    assert not running_in_group(process.pid)
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["earlier"]
