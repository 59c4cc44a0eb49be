"""The path to a real device. The account service is mocked, and jobs run in local mode."""

import io
import json
import shutil
from pathlib import Path

import pytest
import qiskit_ibm_runtime
from qiskit import QuantumCircuit
from qiskit.providers import QiskitBackendNotFoundError
from qiskit_ibm_runtime.accounts import AccountNotFoundError
from qiskit_ibm_runtime.exceptions import RuntimeJobFailureError
from qiskit_ibm_runtime.executor import Executor
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import hamsim_compiler as hc
from hamsim_compiler.backends import ibm
from hamsim_compiler.cli.main import main

TOKEN = "s3cret-t0ken"
RUN = "run h2 --backend least-busy --steps 1 --shots 200 --taper --mapping parity --json"


class Service:
    """Sees each job that the client starts, as IBM's service would."""

    def __init__(self):
        self.submitted, self.state, self.loses_reply = [], None, False

    def active_account(self):
        return {"token": TOKEN}

    def backends(self):
        return [FakeManilaV2()]

    def backend(self, name):
        if name != "fake_manila":
            raise QiskitBackendNotFoundError("No backend matches the criteria.")
        return FakeManilaV2()

    def least_busy(self, min_num_qubits, **_):
        return self.backend("fake_manila" if min_num_qubits <= 5 else "")

    def jobs(self, job_tags):
        return [job for tags, job in self.submitted if set(job_tags) <= set(tags)]

    def job(self, identifier):
        (job,) = (job for _, job in self.submitted if job.job_id() == identifier)
        return job if self.state is None else Unfinished(self.state)


class Unfinished:
    def __init__(self, state):
        self.state = state

    def status(self):
        return self.state

    def in_final_state(self):
        return self.state in ("ERROR", "CANCELLED")

    def error_message(self):
        return f"no access with {TOKEN}"

    def result(self):
        raise RuntimeJobFailureError("failed") if self.in_final_state() else ConnectionError(TOKEN)


@pytest.fixture
def service(monkeypatch, tmp_path):
    service, start = Service(), Executor.run

    def watched(executor, *arguments, **options):
        job = start(executor, *arguments, **options)
        service.submitted.append((executor.options.environment.job_tags, job))
        if service.loses_reply:
            raise ConnectionError("reset")
        return job

    monkeypatch.setenv("HAMSIM_JOBS", str(tmp_path / "jobs"))
    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", lambda: service)
    monkeypatch.setattr(Executor, "run", watched)
    return service


@pytest.fixture
def hamsim(capfd, tmp_path):
    def run(line):
        status, (out, err) = main(line.split()), capfd.readouterr()
        stored = "".join(path.read_text() for path in tmp_path.glob("jobs/*"))
        assert TOKEN not in out + err + stored
        return status, out, err

    return run


@pytest.mark.parametrize(("answer", "jobs"), [("y\n", 1), ("n\n", 0), ("", 0)])
def test_it_shows_the_size_and_asks(service, hamsim, monkeypatch, answer, jobs):
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    status, _, err = hamsim(RUN)
    assert "200 shots" in err and "Submit?" in err
    assert (len(service.submitted), status) == (jobs, 0 if jobs else 2)


def test_fetch_recovers_after_a_crash_and_then_needs_no_account(service, hamsim, monkeypatch):
    service.state = "QUEUED"
    status, _, err = hamsim(f"{RUN} --yes --observable energy --observable occupations")
    first, second = (job.job_id() for _, job in service.submitted)
    assert status == 2 and f"hamsim fetch {first}" in err
    assert "it is queued" in hamsim(f"fetch {first} --no-wait")[2]
    service.state = None
    found = json.loads(hamsim(f"fetch {second} --json")[1])
    assert next(iter(found["counts"])) == "0011" and found["jobs"] == [first, second]
    assert found["observables"]["energy"]["value"] == pytest.approx(-1.066, abs=0.15)
    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", None)
    assert hc.fetch(first).to_dict() == found


@pytest.mark.parametrize("trouble", [{"state": "QUEUED"}, {"loses_reply": True}])
@pytest.mark.parametrize(("more", "jobs"), [("", 1), ("--observable energy", 2)])
def test_a_retry_submits_nothing_twice(service, hamsim, trouble, more, jobs):
    vars(service).update(trouble)
    assert hamsim(f"{RUN} --yes {more}")[0] == 2
    service.state, service.loses_reply = None, False
    status, out, _ = hamsim(f"{RUN} --yes {more}")
    assert (status, len(service.submitted)) == (0, jobs)
    assert sum(json.loads(out)["counts"].values()) == 200
    assert hamsim(f"{RUN} --yes {more}")[0] == 0 and len(service.submitted) == 2 * jobs


@pytest.mark.parametrize(("state", "words"), [("ERROR", "no access"), ("CANCELLED", "cancelled")])
def test_a_job_that_ends_badly_says_so_and_can_be_repeated(service, hamsim, state, words):
    service.state = state
    status, _, err = hamsim(f"{RUN} --yes")
    assert status == 2 and words in err
    service.state = None
    assert hamsim(f"{RUN} --yes")[0] == 0 and len(service.submitted) == 2


def test_what_the_account_lacks_is_named(service, hamsim, monkeypatch):
    assert "no device 'ibm_nowhere'" in hamsim("run h2 --backend ibm_nowhere")[2]
    assert "no working device with 8 qubits" in hamsim("run h4 --backend least-busy")[2]
    assert "no record of job" in hamsim("fetch abc")[2]

    def no_account():
        raise AccountNotFoundError("none")

    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", no_account)
    assert "no IBM account is saved" in hamsim(RUN)[2]


def test_a_circuit_over_the_limits_is_refused(monkeypatch):
    circuit = QuantumCircuit(2)
    for _ in range(11):
        circuit.cz(0, 1)
    monkeypatch.setattr(ibm, "_MOST_TWO_QUBIT_GATES", 10)
    with pytest.raises(hc.InputError, match="11 two-qubit gates, over IBM's limit"):
        ibm.check_limits([circuit], 1)


def test_a_record_of_format_1_opens_whole_beside_a_damaged_one(service, tmp_path):
    sample = Path(__file__).parents[1] / "data/job-format-1.json"
    (tmp_path / "jobs").mkdir()
    shutil.copy(sample, tmp_path / "jobs/hamsim-1.json")
    (tmp_path / "jobs/hamsim-0.json").write_text('{"format": 1')
    stored = json.loads(sample.read_text())
    assert stored["result"].items() <= hc.fetch(stored["jobs"]["Sampler"]).to_dict().items()
