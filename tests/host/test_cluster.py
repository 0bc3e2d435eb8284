"""A real Dask scheduler and two worker processes, all on loopback."""

import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import distributed
import pytest

from cotside_edge.pipeline.files import analyze_cohort
from cotside_host import cluster


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.fixture
def two_workers(tmp_path):
    """The scheduler's address, a client, and the workers' processes by name."""
    with ExitStack() as stack:

        def start(*arguments):
            command = [
                sys.executable,
                "-m",
                "dask",
                *arguments,
                "--host=127.0.0.1",
                "--no-dashboard",
            ]
            command += ["--dashboard-address=127.0.0.1:0", "--scheduler-file=scheduler.json"]
            process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port=0")
        workers = {
            name: start(
                "worker", f"--name={name}", "--nthreads=1", "--no-nanny", "--local-directory=."
            )
            for name in ("one", "two")
        }
        client = distributed.Client(
            scheduler_file=tmp_path / "scheduler.json", timeout=120, set_as_default=False
        )
        stack.callback(client.close)
        client.wait_for_workers(2, timeout=120)
        yield client.scheduler.address, client, workers


def results(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*.tsv")}


def test_the_clips_give_the_same_tables_on_a_cluster_that_loses_a_worker(
    helsinki, tmp_path, two_workers
):
    address, client, workers = two_workers
    analyze_cohort(helsinki, tmp_path / "local", workers=1)
    local = results(tmp_path / "local")
    assert len(local) == 2 + 4 * 41

    with ThreadPoolExecutor(1) as background:
        run = background.submit(analyze_cohort, helsinki, tmp_path / "hurt", scheduler=address)
        wait_until(lambda: run.done() or len(list(tmp_path.glob("hurt/eeg*"))) >= 5)
        wait_until(lambda: run.done() or all(client.processing().values()))
        workers["one"].kill()
        assert not run.done()
        assert [each.error for each in run.result()] == [None] * 41
    assert len(client.nthreads()) == 1
    assert results(tmp_path / "hurt") == local


def test_a_malformed_address_gets_one_message(helsinki, tmp_path, cotside):
    result = cotside("analyze", helsinki, "--out", tmp_path / "out", "--scheduler", "::::")
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)


def test_a_scheduler_that_does_not_answer_gets_one_message(
    helsinki, tmp_path, cotside, monkeypatch
):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        result = cotside("analyze", helsinki, "--out", tmp_path / "out", "--scheduler", address)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert f"no Dask scheduler answers at '{address}'" in result.stderr
    assert not (tmp_path / "out").exists()
