"""Workers change nothing: on joblib's processes, and on a local Dask cluster that loses one."""

import os
import signal

import joblib
import numpy as np
import pytest

import elreg

METHODS = ["eel", "t", {"method": "eel", "calibration": "bootstrap", "n_resamples": 19}]
X = np.random.default_rng(1).lognormal(size=30)


def study(simulate=lambda rng: rng.exponential(size=12), **keywords):
    return elreg.coverage(simulate, elreg.Mean, 1, methods=METHODS, n_replicates=48, rng=3, **keywords)


def bootstrap(model, **keywords):
    return model.fit("oel", calibration="bootstrap", n_resamples=3000, rng=2, **keywords).conf_int()


def fatal(folder, after):
    """A function that records the processes that call it, and kills the first worker to call it often."""
    parent = os.getpid()

    def visit():
        with (folder / f"{os.getpid()}.pid").open("a") as file:
            file.write(".")
            calls = file.tell()
        if os.getpid() != parent and calls > after:
            try:
                (folder / "killed").touch(exist_ok=False)
            except FileExistsError:
                return
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    return visit


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **settings) as local,
        distributed.Client(local) as client,
    ):
        yield client


def test_processes_change_nothing():
    assert study(n_jobs=2).equals(study())
    assert bootstrap(elreg.Mean(X), n_jobs=2).equals(bootstrap(elreg.Mean(X)))
    res, keywords = elreg.Mean(X).fit(), {"n_replicates": 40, "rng": 1}
    assert res.check_coverage(n_jobs=2, **keywords).equals(res.check_coverage(**keywords))


def test_a_study_on_a_cluster_survives_a_killed_worker(cluster, tmp_path):
    visit = fatal(tmp_path, after=15)

    def simulate(rng):
        visit()
        return rng.exponential(size=12)

    cluster.wait_for_workers(2)
    with joblib.parallel_config(backend="dask"):
        found = study(simulate)
    assert (tmp_path / "killed").exists()
    # With n_jobs left at its default, the caller simulates only the data set that checks the arguments.
    assert (tmp_path / f"{os.getpid()}.pid").read_text() == "."
    assert found.equals(study())


def test_a_bootstrap_on_a_cluster_survives_a_killed_worker(cluster, tmp_path):
    visit = fatal(tmp_path, after=1)

    class Fatal(pytest.importorskip("distributed").WorkerPlugin):
        def transition(self, key, start, finish, **details):
            if finish == "executing":
                visit()

    cluster.wait_for_workers(2)
    cluster.register_plugin(Fatal(), name="fatal")
    with joblib.parallel_config(backend="dask"):
        found = bootstrap(elreg.Mean(X))
    assert (tmp_path / "killed").exists()
    assert found.equals(bootstrap(elreg.Mean(X)))
