import json
import multiprocessing
from dataclasses import replace
from pathlib import Path

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster

from netgen.batch.cluster import run_on_cluster
from netgen.batch.job import Job, perform
from netgen.batch.workers import run_locally
from netgen.cli.main import main
from netgen.options import Options
from tests.batch.readers import unreliable
from tests.parts import ladder, touchstone

HERTZ = np.linspace(0, 8e9, 60)
DATA = touchstone(HERTZ, ladder(HERTZ, 1, 1, 1e-9, 3e-13)).encode()


def job(stem):
    """Return a job whose files exist nowhere."""
    outputs = {"netlist": f"nowhere/{stem}.sub"}
    return Job(f"nowhere/{stem}.s2p", DATA, unreliable, Options(), outputs, verify=False)


@pytest.fixture(scope="module")
def cluster():
    addresses = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            silence_logs=60,
            scheduler_kwargs={"dashboard": False},
            **addresses,
        ) as cluster,
    ):
        yield cluster


def check_only_the_faulty_jobs_fail(run):
    jobs = map(job, ["first", "fatal", "buggy", "last"])
    done = {Path(one.source).stem: outcome for one, outcome in run(jobs)}
    assert done["fatal"].error.startswith("nowhere/fatal.s2p: its worker died")
    assert "IndexError('a bug')" in done["buggy"].error
    for stem in ("first", "last"):
        assert done[stem].files == perform(job(stem)).files != {}


def test_a_dead_process_loses_no_other_result_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    check_only_the_faulty_jobs_fail(lambda jobs: run_locally(jobs, 2))
    assert list(tmp_path.glob("netgen-*")) == []


def test_leaving_early_ends_the_processes():
    before = set(multiprocessing.active_children())
    outcomes = run_locally(map(job, "abc"), 1)
    next(outcomes)
    assert set(multiprocessing.active_children()) > before
    outcomes.close()
    assert set(multiprocessing.active_children()) == before


def test_a_cluster_builds_files_that_it_cannot_see(cluster, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("a.s2p").write_bytes(DATA)
    Path("my.j2").write_text('{% extends "spice.j2" %}')
    with Client(cluster) as client:
        assert not any(client.run(Path("a.s2p").exists).values())
    words = ["build", "a.s2p", "-o", "models", "--template", "my.j2", "--json"]
    assert main([*words, "--scheduler", cluster.scheduler_address]) == 0
    assert json.loads(capsys.readouterr().out)["parts"][0]["status"] == "built"
    assert Path("models/a.sub").read_bytes() == perform(job("a")).files["netlist"]


def test_a_dead_dask_worker_loses_no_other_result(cluster):
    check_only_the_faulty_jobs_fail(lambda jobs: run_on_cluster(jobs, cluster.scheduler_address, 4))


def test_a_worker_of_another_version_refuses():
    assert "Install 0.0.1 on every worker" in perform(replace(job("a"), version="0.0.1")).error
