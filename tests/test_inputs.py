"""No file that a job reads is written over, and its readers' warnings stay with the result."""

import json
import logging
import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import pytest
from qiskit import qasm2

import hamsim_compiler as hc
from hamsim_compiler.backends.files import replacing
from hamsim_compiler.cli.main import main
from hamsim_compiler.driver.build import Build

FILES = {
    "h.json": '{"XX": 0.5, "ZI": 0.3}',
    "o.json": '{"ZZ": 1.0}',
    "g.csv": "0,1\n1,2\n2,3\n",
    "g.qasm": "0,1\n1,2\n2,3\n",
    "r.json": '{"metric": "observable", "observable": ["o.json"], "initial_state": "01"}',
    "s.toml": 'inputs = ["h.json", "ising:graph=g.csv"]\ncommands = "inspect"',
    "watch.toml": 'inputs = "ising-2"\nmetric = "observable"\nobservable = "o.json"',
    "titled.txt": "My model\n0.5 XX\n0.3 ZI\n",
}
TITLE = "'titled.txt': line 1 is taken as a title: 'My model'"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    with h5py.File("h.h5", "w") as file:
        file["chain"] = "0.5 [X0 X1] +\n0.3 [Z0]"
    Path("soft.json").symlink_to("o.json")
    os.link("o.json", "hard.json")
    os.link("s.toml", "scan.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    yield
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize(
    "line",
    [
        "compile h.json -o ./h.json",
        "compile h.h5 --key chain --report h.h5",
        "compile ising:graph=g.csv,h=2 -o g.csv",
        "compile h.json --config r.json --report r.json",
        "compile h.json --config r.json --report o.json",
        "compile h.json --config r.json -o soft.json",
        "compile h.json --config r.json -o hard.json",
        "compile ising-2 --metric observable --observable soft.json -o o.json",
        "estimate ising:graph=g.qasm -o g.qasm",
        "run ising-2 --observable o.json -o t.csv -o o.json",
        "run ising:graph=g.csv -o g.csv",
        "scan s.toml --workers 1 -o h.json",
        "scan s.toml --workers 1 -o g.csv",
        "scan s.toml --workers 1 -o scan.csv",
        "scan watch.toml --workers 1 -o hard.json",
    ],
)
def test_a_command_refuses_before_its_work(line, monkeypatch, capsys):
    monkeypatch.setattr(Build, "__init__", None)
    assert main(line.split()) == 2
    assert "cannot be both" in capsys.readouterr().err
    assert not list(Path().glob("*.scan"))


def test_a_file_that_the_shell_gave_as_standard_input_is_kept():
    command = [sys.executable, "-m", "hamsim_compiler", "compile", "-", "-o", "h.json"]
    with Path("h.json").open() as stream:
        ended = subprocess.run(command, stdin=stream, capture_output=True, text=True, check=False)
    assert ended.returncode == 2 and "'h.json'" in ended.stderr.replace(f"{Path.cwd()}/", "")


def test_a_result_remembers_its_files_elsewhere(tmp_path, monkeypatch):
    result = pickle.loads(pickle.dumps(hc.compile("h.json", config="r.json", steps=1)))
    table = hc.scan("s.toml", workers=1)
    monkeypatch.chdir(tmp_path / "s.scan")
    for save, names in [
        (result.save, "h.json r.json hard.json"),
        (result.save_report, "soft.json"),
        (table.save, "h.json g.csv scan.csv"),
    ]:
        for name in names.split():
            with pytest.raises(hc.InputError, match="cannot be both"):
                save(f"../{name}")
    result.save_report("h.json")
    table.save("h.json")  # It is another file of that name, which no job has read.
    assert len(json.loads(Path("h.json").read_text())["rows"]) == 2


def test_one_job_may_write_what_another_has_read():
    Path("old.json").write_text('{"XX": 1.0}')
    hc.inspect("old.json")
    hc.compile("h.json", steps=1).save_report("old.json")
    assert json.loads(Path("old.json").read_text())["source"] == "h.json"


def test_a_warning_names_its_file_and_stays_though_logging_is_off(request):
    logging.disable()
    request.addfinalizer(lambda: logging.disable(logging.NOTSET))
    assert hc.inspect("titled.txt").notes == [TITLE]
    assert TITLE in hc.errors("titled.txt", grouping="fc-si", figure="alpha").notes
    assert hc.inspect("ising-2", metric="observable", observable="titled.txt").notes == [TITLE]
    assert hc.inspect("h.json").notes == []


def test_a_scan_keeps_its_warnings_when_it_resumes(monkeypatch):
    Path("t.toml").write_text('inputs = ["h.json", "titled.txt"]\ncommands = "inspect"')
    first = hc.scan("t.toml", workers=1)
    monkeypatch.setattr("hamsim_compiler.experiments.scan.workers.run_case", None)
    assert hc.scan("t.toml", workers=1) == first
    assert [row["warnings"] for row in first.rows] == [None, TITLE]
    assert f"row 2: {TITLE}" in str(first)


def test_a_scan_finds_its_observable_beside_it_and_notices_a_change():
    Path("own").mkdir()
    Path("own/s.toml").write_text(
        'inputs = "ising-3"\nmetric = "observable"\ninitial_state = "001"\nsteps = 1\n'
        '[vary]\nobservable = ["o.json", "Z0", ["occupations", "h.json"]]'
    )
    errors = []
    for size in (1, 3):
        Path("own/o.json").write_text(f'{{"IIZ": {size}}}')
        own, inline, missing = hc.scan("own/s.toml", workers=1).rows
        assert "cannot read 'own/h.json'" in missing["message"]
        errors.append(own["error_value"] / inline["error_value"])
    assert errors == pytest.approx([1, 3])


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_during_a_write_leaves_no_draft(ending):
    program = (
        "import pathlib, signal\nfrom hamsim_compiler.backends.files import replacing\n"
        "with replacing(pathlib.Path('h.json')) as stream:\n"
        f"    stream.write(b'half'); signal.raise_signal({int(ending)})"
    )
    before = set(Path().iterdir())
    default = ["env", "--default-signal"] * (signal.getsignal(ending) == signal.SIG_IGN)
    assert subprocess.run([*default, sys.executable, "-c", program]).returncode == -ending
    assert set(Path().iterdir()) == before


def test_a_write_leaves_the_handling_of_signals_as_it_was():
    before = signal.getsignal(signal.SIGTERM)
    with replacing(Path("new.txt")) as stream:
        stream.write(b"whole")
    assert signal.getsignal(signal.SIGTERM) == before


def test_a_run_and_an_estimate_keep_their_files_in_python():
    run = hc.run("ising:graph=g.csv", observable="o.json", steps=1, shots=10)
    for name in ("g.csv", "soft.json"):
        with pytest.raises(hc.InputError, match="cannot be both"):
            run.save(name)
    with pytest.raises(hc.InputError, match="cannot be both"):
        hc.estimate("ising:graph=g.qasm", output="g.qasm")


@pytest.mark.parametrize(
    "line",
    [
        "compile titled.txt --steps 1",
        "verify titled.txt",
        "estimate titled.txt --initial-state 01",
        "run titled.txt --steps 1 --shots 10 --times 1,2",
        "run ising-2 --steps 1 --shots 10 --observable titled.txt",
    ],
)
def test_each_command_keeps_the_warning_once(line, capsys):
    assert main([*line.split(), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["notes"].count(TITLE) == 1


def test_a_warning_from_after_the_scf_names_the_geometry_file():
    Path("n2.xyz").write_text("2\n\nN 0 0 0\nN 0 0 1.1\n")
    notes = hc.compile("n2.xyz", active_space=(2, 2), steps=1).report.notes
    assert any(note.startswith("'n2.xyz': ") and "degenerate" in note for note in notes)


def test_a_warning_in_another_script_leaves_the_circuit_readable():
    Path("modèle.txt").write_text("Modèle à deux\n0.5 XX\n0.3 ZI\n", encoding="utf-8")
    text = hc.compile("modèle.txt", steps=1).qasm(2)
    assert "taken as a title" in text and text.isascii() and qasm2.loads(text).num_qubits == 2


def test_no_reader_warns_past_the_record():
    readers = (Path(hc.__file__).parent / "frontend").rglob("*.py")
    assert [path.name for path in readers if b"getLogger" in path.read_bytes()] == ["text.py"]
