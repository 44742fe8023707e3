import multiprocessing
import socket
import subprocess
import sys
from contextlib import ExitStack
from functools import partial

import pytest

from ecgpatch import EcgpatchError
from ecgpatch.cohort import runner
from ecgpatch.cohort.job import Failed, Job, code_digest
from ecgpatch.cohort.options import StudyOptions
from ecgpatch.cohort.output import prepare, write_table
from ecgpatch.cohort.roster import read_roster
from ecgpatch.cohort.study import Study, measure_all
from ecgpatch.recordings import ReadOptions
from tests.host.cohort.support import write_rr, write_strip

LOOPBACK = "127.0.0.1"


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    folder = tmp_path_factory.mktemp("people")
    for seed in range(6):
        write_rr(folder / f"rr{seed}.txt", seed, collapsed=seed % 2, count=500)
    for seed in range(3):
        write_strip(folder / f"ecg{seed}.csv", seed, patient=seed == 0)
    (folder / "bad.txt").write_text("no numbers here\n")
    return read_roster([folder], ReadOptions(), None)


def table(people, folder, run_jobs, on_done=lambda _: None):
    run = measure_all(people, StudyOptions(), prepare(folder, []), run_jobs, on_done)
    assert [path.name for path, _ in run.failures] == ["bad.txt"]
    return write_table(Study(run, StudyOptions()), folder).read_bytes()


@pytest.fixture(scope="module")
def local_table(people, tmp_path_factory):
    return table(people, tmp_path_factory.mktemp("local"), partial(runner.run_locally, workers=1))


def test_an_interrupted_run_resumes_to_the_same_table(people, local_table, tmp_path):
    def interrupt(done):
        if done == 8:
            raise KeyboardInterrupt

    def counting(jobs):
        asked.append(len(jobs))
        return runner.run_locally(jobs, 1)

    asked = []
    with pytest.raises(KeyboardInterrupt):
        table(people, tmp_path, counting, interrupt)
    assert table(people, tmp_path, counting) == local_table
    assert asked == [10, 3]


def test_two_processes_give_the_same_table_though_one_is_killed(people, local_table, tmp_path):
    others, killed = set(multiprocessing.active_children()), []

    def kill_one(done):
        if done == len(people) - 2:
            killed.append((set(multiprocessing.active_children()) - others).pop())
            killed[0].kill()

    assert table(people, tmp_path, partial(runner.run_locally, workers=2), kill_one) == local_table
    assert killed


def test_a_dask_cluster_gives_the_same_table_though_a_worker_is_killed(
    people, local_table, tmp_path
):
    distributed = pytest.importorskip("distributed")
    with ExitStack() as stack:
        cluster = stack.enter_context(
            distributed.LocalCluster(
                n_workers=0,
                host=LOOPBACK,
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
            )
        )
        address = cluster.scheduler_address
        workers = {name: stack.enter_context(dask_worker(address, name, tmp_path)) for name in "ab"}
        for worker in workers.values():
            stack.callback(worker.kill)
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)

        def kill_a_busy_one(done):
            if done == 2:
                busy = next(where for where, jobs in client.processing().items() if jobs)
                workers[client.scheduler_info()["workers"][busy]["name"]].kill()

        on_cluster = partial(runner.run_on_cluster, address=address)
        assert table(people, tmp_path / "out", on_cluster, kill_a_busy_one) == local_table
        assert sorted(worker.poll() is None for worker in workers.values()) == [False, True]


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(runner, "_CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{deaf.getsockname()[1]}"
        with pytest.raises(EcgpatchError, match=f"no Dask scheduler answers at {address}"):
            list(runner.run_on_cluster({}, address))


def dask_worker(address, name, folder):
    options = f"--host {LOOPBACK} --dashboard-address {LOOPBACK}:0 --no-dashboard --no-nanny"
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options.split()]
    return subprocess.Popen(
        [*command, "--nthreads", "1", "--name", name, "--local-directory", folder / name]
    )


def test_a_fault_or_another_version_fails_one_recording(people, monkeypatch):
    job = partial(Job, people[1].path, None, ReadOptions(), None, 0)
    assert runner.attempt(job("older")) == Failed("the worker has a different version of ecgpatch")
    monkeypatch.setattr(runner, "measure", lambda _: 1 / 0)
    assert "ZeroDivisionError" in runner.attempt(job(code_digest())).message
