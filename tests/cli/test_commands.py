import gzip
import io
import json
import os
import subprocess
import sys

import pytest

from hamsim_compiler.cli.main import main


@pytest.fixture
def hamsim(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main(line.split())
        return status, *capfd.readouterr()

    return run


def in_new_process(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=True
    )


def test_compile_then_verify(hamsim, tmp_path):
    status, out, _ = hamsim("compile lih --time 1 --error 1e-3 -o lih.qasm --report lih.json")
    assert status == 0
    assert all(word in out for word in ("qubits", "631", "formula", "two-qubit gates", "measured"))
    assert (tmp_path / "lih.qasm").read_text().startswith("OPENQASM 3.0;")
    report = json.loads((tmp_path / "lih.json").read_text())
    status, out, _ = hamsim("verify lih --json")
    assert status == 0 and json.loads(out)["passed"] is True
    assert json.loads(out)["error"] == pytest.approx(report["error"]["value"], rel=1e-6)


def test_a_missed_target_exits_with_1(hamsim):
    status, out, _ = hamsim("verify h2 --steps 1 --order 1")
    assert status == 1 and "FAILED" in out


def test_inspect(hamsim):
    found = json.loads(hamsim("inspect h2 --ground --json")[1])
    assert (found["modes"], found["electrons"], found["terms"]) == (4, 2, 15)
    assert found["ground_energy"] < found["reference_energy"]
    assert "-1.06610865" in hamsim("inspect H2")[1]


def test_the_circuit_alone_goes_to_standard_output(hamsim):
    status, out, err = hamsim("compile h2 --time -1 -o - --qasm-version 2")
    assert status == 0 and out.startswith("OPENQASM 2.0;") and out.endswith(";\n")
    assert "two-qubit gates" in err


def test_flags_override_the_recipe(hamsim, tmp_path):
    (tmp_path / "r.toml").write_text("time = 2\nsteps = 3\nprepare = true\n")
    recipe = json.loads(hamsim("compile h2 --config r.toml --steps 1 --json")[1])["recipe"]
    assert (recipe["time"], recipe["steps"], recipe["prepare"]) == (2, 1, True)
    assert not json.loads(hamsim("compile h2 --config r.toml --no-prepare --json")[1])["recipe"][
        "prepare"
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("compile lhi", "lih"),
        ("compile h2 --eror 1", "--error"),
        ("compil h2", "compile"),
        ("compile", "INPUT"),
        ("compile h2 --synthesis netwrk", "network"),
        ("compile h2 --order 3", "even"),
        ("compile h2 --error 0", "greater than 0"),
        ("compile h2 --error nan", "finite"),
        ("compile h2 --time soon", "'soon'"),
        ("compile h2 --error 1e-18 -o kept", "floating point"),
        ("compile h2 --qasm-version 4", "--qasm-version"),
        ("compile h2 -o nowhere/h2.qasm", "does not exist"),
        ("compile h2 -o kept --report nowhere/h2.json", "does not exist"),
        ("compile h2 -o .", "directory"),
        ("compile kept -o kept", "both the input and the circuit"),
        ("compile h2 -o kept --report kept", "both the circuit and the report"),
        ("compile h2 --config missing.toml", "missing.toml"),
        ("verify h2 --circuit kept", "not a valid circuit"),
        ("inspect h2 --active-space 2", "--active-space must be ELECTRONS,ORBITALS"),
        ("inspect ising-2 --charge 1", "--charge applies to geometries only; set --electrons"),
        ("inspect h2 --multiplicity 3", "set --spin to the multiplicity less 1"),
        ("inspect h2 --multiplicity=3", "set --spin to the multiplicity less 1"),
        ("inspect active_space.txt", "cannot read 'active_space.txt'"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(hamsim, tmp_path, line, cause):
    kept, text = tmp_path / "kept", "OPENQASM 3.0;\n?"
    kept.write_text(text)
    status, out, err = hamsim(line)
    assert (status, out) == (2, "")
    assert cause in err and err.count("\n") == 1
    assert list(tmp_path.iterdir()) == [kept] and kept.read_text() == text


def test_help_imports_nothing_heavy():
    run = in_new_process("-X", "importtime", "-m", "hamsim_compiler", "--help")
    assert "compile" in run.stdout
    assert not any(name in run.stderr for name in ("numpy", "numba", "qiskit", "pyscf"))


def test_the_bytes_do_not_depend_on_the_thread_count():
    names = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
    one, three = (
        in_new_process(
            "-m",
            "hamsim_compiler",
            "compile",
            "lih",
            "--error=4e-3",
            "-o",
            "-",
            **dict.fromkeys(names, n),
        )
        for n in "13"
    )
    assert one.stdout == three.stdout
    assert "first run" not in three.stderr


def test_the_first_run_says_why_it_waits(tmp_path):
    arguments = ("-m", "hamsim_compiler", "compile", "h2", "--steps", "1", "--synthesis", "ladder")
    assert in_new_process(*arguments, NUMBA_CACHE_DIR=str(tmp_path)).stderr.count("first run") == 1


@pytest.mark.parametrize(
    ("line", "qubits"),
    [
        ("lih --frozen-core", 10),
        ("--frozen-core lih", 10),
        ("h2o --frozen-core 3", 8),
        ("lih --active-space 2,2 --taper --mapping parity", 2),
        ("h3 --charge 1 --basis 6-31g --electrons 1,1", 12),
    ],
)
def test_flags_that_shape_the_input(hamsim, line, qubits):
    assert json.loads(hamsim(f"inspect {line} --json")[1])["qubits"] == qubits
    hamsim(f"compile {line} --steps 1 --guarantee none --report r.json")
    source = next(word for word in line.split() if not word.startswith("-"))
    assert json.loads(hamsim(f"inspect {source} --config r.json --json")[1])["qubits"] == qubits


def test_standard_input(hamsim, monkeypatch, h4_file):
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(h4_file.read_bytes())))
    )
    assert json.loads(hamsim("inspect - --json")[1])["reference"] == "00001111"
