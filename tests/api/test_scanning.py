import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hamsim_compiler as hc
from hamsim_compiler.api import scanning
from hamsim_compiler.api.scanning import workers
from hamsim_compiler.cli.main import main

SCAN = """
inputs = ["ising-3:h={field}", "=terms.txt", "missing.txt"]
effort = 0
[geometry]
field = "0.5:1.5:3"
[vary]
error = [1e-2, 1e-4]
order = [2, 4]
"""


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

    def watched(case, version):
        if len(ran) == 6 and not Path("grid.scan/stopped").exists():
            Path("grid.scan/stopped").touch()
            raise KeyboardInterrupt
        ran.append(case.labels["input"])
        return run_case(case, version)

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

    def deadly(case, version):
        if case.labels == {"input": "=terms.txt", "error": 1e-2, "order": 4}:
            os._exit(1)
        return run_case(case, version)

    monkeypatch.setattr(workers, "run_case", deadly)
    rows = hc.scan(config, workers=2).rows
    assert "worker died" in rows.pop(13)["message"] and rows == serial[:13] + serial[14:]


def test_a_cluster_that_loses_a_worker_gives_the_serial_table(config, tmp_path, monkeypatch):
    from distributed import LocalCluster

    serial, killed = hc.scan(config, workers=1, store="serial"), []
    (tmp_path / "away").mkdir()
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
        pair = [subprocess.Popen(command, cwd="away", stderr=subprocess.DEVNULL) for _ in range(2)]
        on_cluster = scanning.on_cluster

        def troubled(cases, address):
            for item in on_cluster(cases, address):
                if not killed:
                    pair[0].kill()
                    killed.append(pair[0].wait())
                yield item

        monkeypatch.setattr(scanning, "on_cluster", troubled)
        try:
            cluster.wait_for_workers(2, timeout=60)
            assert hc.scan(config, scheduler=cluster.scheduler_address) == serial and killed
        finally:
            for process in pair:
                process.kill()
                process.wait()


def test_a_stored_job_of_format_1_opens_whole(tmp_path, monkeypatch):
    sample = Path(__file__).parents[1] / "data/scan-job-format-1.json"
    (tmp_path / "one.toml").write_text(
        'inputs = "h2"\ncommands = ["compile", "estimate", "inspect"]'
    )
    shutil.copy(sample, tmp_path / "key.json")
    monkeypatch.setattr(scanning, "digest", lambda *_: "key")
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
        ('inputs = ["h2"]\nformat = 2', "reads format 1"),
    ],
)
def test_a_bad_scan_is_refused_before_any_job(config, text, message):
    config.write_text(text)
    with pytest.raises(hc.InputError, match=message):
        hc.scan(config)
