import contextlib
import csv
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from hamsim_compiler.experiments import scan as scanning
from hamsim_compiler.experiments.scan import cluster, workers

SCAN = """
inputs = ["ising-3:h={field}", "=terms.txt", "missing.txt"]
effort = 0
[geometry]
field = "0.5:1.5:3"
[vary]
error = [1e-2, 1e-4]
order = [2, 4]
"""
ABSENT = "raise ModuleNotFoundError('No module named hamsim_compiler')"


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own").mkdir()
    (tmp_path / "own/=terms.txt").write_text("0.5 XX\n0.3 ZI\n")
    (tmp_path / "own/grid.toml").write_text(SCAN)
    return tmp_path / "own/grid.toml"


def test_the_table_has_a_row_for_each_job(config, capsys):
    assert main(["scan", str(config), "--workers", "1", "-o", "t.csv", "-o", "t.svg"]) == 0
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert len(rows) == 5 * 4 and "row 20: cannot read" in capsys.readouterr().out
    alone = hc.compile("ising-3:h=1.5", error=1e-4, order=4, effort=0).report
    assert (rows[11]["field"], int(rows[11]["two_qubit"])) == ("1.5", alone.counts.two_qubit)
    assert rows[12]["input"] == "'=terms.txt" and not rows[12]["message"]
    assert "missing.txt" in rows[-1]["message"] and Path("t.svg").stat().st_size


def test_a_stopped_scan_resumes_by_content(config, monkeypatch):
    ran, run_case = [], workers.run_case

    def watched(case):
        if len(ran) == 6 and not Path("grid.scan/stopped").exists():
            Path("grid.scan/stopped").touch()
            raise KeyboardInterrupt
        ran.append(case.labels["input"])
        return run_case(case)

    monkeypatch.setattr(workers, "run_case", watched)
    with pytest.raises(KeyboardInterrupt):
        hc.scan(config, workers=1)
    next(Path("grid.scan").glob("*.json")).write_text('{"format": 1, "rec')
    first = hc.scan(config, workers=1)
    assert len(ran) == 20 + 1
    ran.clear()
    (config.parent / "=terms.txt").write_text("0.5 XX\n0.9 ZI\n")
    assert hc.scan(config, workers=1).rows[:12] == first.rows[:12]
    assert set(ran) == {"=terms.txt", "missing.txt"}


def test_local_processes_outlive_a_job_that_kills_them(config, monkeypatch):
    serial, run_case = hc.scan(config, workers=1, store="serial").rows, workers.run_case

    def deadly(case):
        if case.labels == {"input": "=terms.txt", "error": 1e-2, "order": 4}:
            os._exit(1)
        return run_case(case)

    monkeypatch.setattr(workers, "run_case", deadly)
    rows = hc.scan(config, workers=2).rows
    assert "worker died" in rows.pop(13)["message"] and rows == serial[:13] + serial[14:]


def test_local_processes_end_with_a_scan_that_is_killed(config):
    small_scan(config, 5000)
    command = [sys.executable, "-m", "hamsim_compiler", "scan", str(config), "--workers", "2"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as scan:
        while scan.poll() is None and not any(Path().glob("grid.scan/*.json")):
            time.sleep(0.05)
        children = psutil.Process(scan.pid).children()
        scan.terminate()

    def is_running(child):
        with contextlib.suppress(psutil.NoSuchProcess):
            return child.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 30
    while (left := list(filter(is_running, children))) and time.monotonic() < deadline:
        time.sleep(0.05)
    for child in left:
        child.kill()
    assert len(children) >= 2 and not left


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """Starts Dask's programs on this machine, where hamsim may be another text than the package."""
    started = []

    def start(program, *words, hamsim=None):
        folder = tmp_path_factory.mktemp(program)
        if hamsim is not None:
            (folder / "hamsim_compiler.py").write_text(hamsim)
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *words]
        command += ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        command += ["--nthreads=1", "--no-nanny"] * (program == "worker")
        started.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def scheduler(dask, tmp_path_factory):
    """A client of a scheduler that has no hamsim."""
    from distributed import Client

    path = str(tmp_path_factory.mktemp("address") / "scheduler.json")
    dask("scheduler", "--port=0", f"--scheduler-file={path}", hamsim=ABSENT)
    with Client(scheduler_file=path, timeout=60, set_as_default=False) as client:
        yield client


@pytest.fixture
def address(scheduler):
    yield scheduler.scheduler.address
    scheduler.retire_workers(list(scheduler.nthreads()), close_workers=True)


def test_a_cluster_that_loses_a_worker_gives_the_serial_table(
    config, dask, scheduler, address, monkeypatch
):
    serial, killed = hc.scan(config, workers=1, store="serial"), []
    pair = [dask("worker", address) for _ in range(2)]

    def troubled(cases, address):
        for item in cluster.on_cluster(cases, address):
            if not killed:
                pair[0].kill()
                killed.append(pair[0].wait())
            yield item

    monkeypatch.setattr(scanning, "on_cluster", troubled)
    scheduler.wait_for_workers(2, timeout=60)
    assert hc.scan(config, scheduler=address) == serial and killed


def small_scan(config, jobs):
    config.write_text(f'inputs = "ising-2"\ncommands = "inspect"\n[vary]\nseed = {[*range(jobs)]}')


def test_a_saved_result_is_not_computed_again(config, dask, scheduler, address, monkeypatch):
    small_scan(config, 3)
    dask("worker", address)
    scheduler.wait_for_workers(1, timeout=60)
    held = []

    def watched(cases, address):
        for left, item in zip((2, 1, 0), cluster.on_cluster(cases, address), strict=True):
            yield item
            deadline = time.monotonic() + 5
            while (count := len(scheduler.who_has())) > left and time.monotonic() < deadline:
                time.sleep(0.02)
            held.append(count)

    monkeypatch.setattr(scanning, "on_cluster", watched)
    hc.scan(config, scheduler=address)
    # The scheduler computes again only the tasks that it still knows of.
    assert held == [2, 1, 0]


@pytest.mark.parametrize("is_replaced", [False, True])
def test_the_last_worker_ends_between_a_job_and_its_fetch(
    config, dask, scheduler, address, monkeypatch, is_replaced
):
    small_scan(config, 1)
    worker, fetched = dask("worker", address), cluster._fetched
    scheduler.wait_for_workers(1, timeout=60)

    def too_late(client, future):
        if worker.poll() is None:
            worker.kill()
            worker.wait()
            if is_replaced:
                dask("worker", address)
        return fetched(client, future)

    monkeypatch.setattr(cluster, "_fetched", too_late)
    monkeypatch.setattr(cluster, "_FETCH_SECONDS", 0.3)
    monkeypatch.setattr(cluster, "_RESTART_SECONDS", 60 if is_replaced else 1)
    if is_replaced:
        assert hc.scan(config, scheduler=address).rows[0]["qubits"] == 2
    else:
        with pytest.raises(hc.InputError, match="has no workers"):
            hc.scan(config, scheduler=address)


def test_files_reach_a_worker_in_another_folder(config, dask, scheduler, address):
    (config.parent / "bonds.txt").write_text("0 1\n1 2\n2 3\n")
    (config.parent / "watch.txt").write_text("Watched\n1.0 IIZZ\n")
    config.write_text(
        'inputs = "ising:graph=bonds.txt"\ncommands = "inspect"\n'
        'metric = "observable"\nobservable = "watch.txt"'
    )
    dask("worker", address)
    scheduler.wait_for_workers(1, timeout=60)
    (row,) = hc.scan(config, scheduler=address).rows
    assert (row["message"], row["qubits"]) == (None, 4)
    assert "'watch.txt': line 1 is taken as a title" in row["warnings"]


@pytest.mark.parametrize(
    ("hamsim", "is_late", "fault"),
    [
        (ABSENT, False, "cannot import hamsim"),
        ("__version__ = '0.0.1'", True, "has hamsim 0.0.1"),
        (f"__version__ = {hc.__version__!r}", False, "cannot import hamsim"),
    ],
)
def test_an_unfit_worker_is_named(
    config, dask, scheduler, address, monkeypatch, hamsim, is_late, fault
):
    monkeypatch.setattr(cluster, "_START_SECONDS", 60)
    dask("worker", address, hamsim=hamsim)
    if not is_late:
        scheduler.wait_for_workers(1, timeout=60)
    with pytest.raises(hc.InputError, match=rf"worker tcp://127.0.0.1:\d+ {fault}.*each needs"):
        hc.scan(config, scheduler=address)


def test_a_scheduler_without_workers_is_named(config, address, monkeypatch):
    monkeypatch.setattr(cluster, "_START_SECONDS", 0.6)
    with pytest.raises(hc.InputError, match="has no workers; start one"):
        hc.scan(config, scheduler=address)


@pytest.mark.parametrize("listens", [False, True])
def test_an_address_without_a_scheduler_is_named(config, monkeypatch, listens):
    monkeypatch.setattr(cluster, "_ANSWER_SECONDS", 0.5)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listens:
            own.listen()
        with pytest.raises(hc.InputError, match="no Dask scheduler answers"):
            hc.scan(config, scheduler=f"tcp://127.0.0.1:{own.getsockname()[1]}")


def test_a_scan_in_which_every_job_fails_is_a_failure(config, capsys):
    config.write_text('inputs = ["missing.txt", "nonsense"]')
    assert main(["scan", str(config), "--workers", "1", "-o", "t.csv", "-o", "t.png"]) == 2
    assert "every job of the scan failed" in capsys.readouterr().err
    assert len(Path("t.csv").read_text().splitlines()) == 3


def test_a_stored_job_of_format_1_opens_whole(tmp_path, monkeypatch):
    sample = Path(__file__).parents[1] / "data/scan-job-format-1.json"
    (tmp_path / "one.toml").write_text(
        'inputs = "h2"\ncommands = ["compile", "estimate", "inspect"]'
    )
    shutil.copy(sample, tmp_path / "key.json")
    monkeypatch.setattr(scanning, "content_hash", lambda *_: "key")
    monkeypatch.setattr(workers, "run_case", None)
    (row,), stored = (
        hc.scan(tmp_path / "one.toml", store=tmp_path).rows,
        json.loads(sample.read_text()),
    )
    assert row["t_count"] == stored["records"]["estimate"]["t_count"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time = 1", "needs inputs"),
        ('input = ["h2"]', "did you mean 'inputs'"),
        ('inputs = ["h2"]\n[vary]\nmapping = ["jordan"]', "unknown mapping"),
        ('inputs = ["h2"]\n[vary]\nerror = 0.1', "must be a list"),
        ('inputs = ["h2"]\n[geometry]\nr = [1]', "in an input as {r}"),
        ('inputs = ["h2"]\n[plot]\ny = "gates"', "column 'gates' is unknown"),
        ('inputs = ["h2"]\nformat = 3', "reads formats 1 to 2"),
    ],
)
def test_a_bad_scan_is_refused_before_any_job(config, text, message):
    config.write_text(text)
    with pytest.raises(hc.InputError, match=message):
        hc.scan(config)
