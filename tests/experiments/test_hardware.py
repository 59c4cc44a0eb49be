"""The path to a real device, through IBM's real client and a service in memory."""

import io
import json
import re
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import requests
from qiskit_ibm_runtime import QiskitRuntimeService

import hamsim_compiler as hc
from hamsim_compiler.backends.ibm import results, workload
from hamsim_compiler.cli.main import main
from hamsim_compiler.experiments.dynamics import hardware
from hamsim_compiler.experiments.dynamics.request import Request
from hamsim_compiler.experiments.noise import methods
from tests.experiments.ibm_cloud import FREE, PAID, TOKEN, Cloud

RUN = "run h2 --backend ibm_paid --steps 1 --shots 200 --taper --mapping parity --effort 0 --json"
YES = f"{RUN} --yes"
BOTH = f"{YES} --observable energy --observable occupations --resilience 0"
SMALL = {"backend": "ibm_paid", "steps": 1, "order": 1, "effort": 0, "routing": "none", "yes": True}
PAIR, LOST = "0.5 XX + 0.3 ZI", requests.ConnectionError("reset")


@pytest.fixture(autouse=True)
def cloud(monkeypatch, tmp_path):
    monkeypatch.setattr(hardware, "_SETTLING_SECONDS", 0.0)
    monkeypatch.setattr(results, "_MOST_SAMPLES", 8)
    cloud = Cloud(monkeypatch, tmp_path)
    yield cloud
    assert not cloud.sockets


@pytest.fixture
def hamsim(capfd, tmp_path):
    def run(line):
        status, (out, err) = main(line.split()), capfd.readouterr()
        stored = "".join(path.read_text() for path in tmp_path.glob("jobs/*.*"))
        assert TOKEN not in out + err + stored
        return status, out, err

    return run


def holds(found, stored):
    """Whether it has all that was stored. Keys may have been added."""
    if isinstance(stored, dict):
        return all(holds(found[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return all(holds(*pair) for pair in zip(found, stored, strict=True))
    return found == stored


def interrupt():
    raise KeyboardInterrupt


def queued(cloud, hamsim, line, statuses):
    """Submit, and interrupt the wait."""
    cloud.statuses, cloud.on_status = statuses, interrupt
    assert hamsim(line)[0] == 130
    cloud.on_status = lambda: None


@pytest.mark.parametrize(("answer", "jobs"), [("y\n", 1), ("n\n", 0), ("", 0)])
def test_it_shows_the_size_and_asks(cloud, hamsim, monkeypatch, answer, jobs):
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    status, _, err = hamsim(RUN)
    assert "200 shots" in err and "Submit?" in err
    assert (len(cloud.jobs), status) == (jobs, 0 if jobs else 2)


@pytest.mark.parametrize("backend", ["ibm_paid", "least-busy"])
def test_fractional_gates_are_asked_for(cloud, hamsim, backend):
    line = f"run ising-2 --backend {backend} --fractional --steps 1 --shots 50 --yes"
    status, _, err = hamsim(line)
    assert status == 2 and "fractional" in err and not cloud.jobs
    cloud.configuration["basis_gates"] += ["rzz", "rx"]
    links = [gate for gate in cloud.properties["gates"] if gate["gate"] == "cx"]
    cloud.properties["gates"] += [gate | {"gate": "rzz"} for gate in links]
    status, _, err = hamsim(f"{line} --observable energy --resilience 2")
    assert status == 2 and "zero-noise" in err and not cloud.jobs
    assert hamsim(line)[0] == 0
    assert cloud.jobs[0].program.items[0].circuit.count_ops()["rzz"] == 1


def test_the_size_that_is_shown_is_the_size_that_is_sent(cloud, hamsim):
    more = "--resilience 2 --shots 100 --ibm-option twirling.enable_gates=true"
    _, out, err = hamsim(f"{BOTH} {more} --ibm-option environment.job_tags=mine")
    shown = [int(each.replace(",", "")) for each in re.findall(r"([\d,]+) executions", err)]
    # Two bases at three noise factors, and the calibration of the readout.
    assert shown == [job.executions for job in cloud.jobs] == [128, 128 * (2 * 3 + 1)]
    assert json.loads(out)["shots"] == sum(json.loads(out)["counts"].values()) == 128
    assert all("mine" in job.request["tags"] for job in cloud.jobs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shots": 10**6, "resilience": 2, "times": [1, 2]}, "Estimator job.*13,000,000 exec"),
        ({"ibm_option": ["resilience.pec_mitigation=true"]}, "refuses the Estimator job.*noise"),
        ({"ibm_option": ["execution.meas_type=kerneled"]}, "meas_type"),
        ({"ibm_option": ["default_shots=0"]}, "shots|Sampler"),
        ({"ibm_option": {"experimental": [1]}}, "is refused"),
    ],
)
def test_nothing_is_sent_unless_all_can_be(cloud, options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.run(PAIR, observable="energy", **SMALL, **options)
    assert not cloud.jobs


def test_gates_are_counted_over_a_job_and_its_noise_factors(cloud, monkeypatch):
    gates = hc.run(PAIR, shots=8, **SMALL).points[0].two_qubit
    monkeypatch.setattr(workload, "_MOST_TWO_QUBIT_GATES", 2 * gates)
    with pytest.raises(hc.InputError, match=f"Sampler job has {3 * gates} two-qubit"):
        hc.run(PAIR, times=[1, 2, 3], mitigation="none", **SMALL)
    with pytest.raises(hc.InputError, match=f"Estimator job has {(1 + 3 + 5) * gates} two-qubit"):
        hc.run(PAIR, observable="energy", resilience=2, **SMALL)
    assert len(cloud.jobs) == 1


@pytest.mark.parametrize(
    ("troubles", "device"),
    [
        ([(LOST, True)], "ibm_paid"),
        ([(LOST, True)], "ibm_free"),
        ([(LOST, False)], "least-busy"),
        ([(504, True)], "ibm_paid"),
        ([(KeyboardInterrupt(), True)], "least-busy"),
        ([(None, True), (LOST, True)], "ibm_free"),
        ([(None, True), (KeyboardInterrupt(), False)], "ibm_paid"),
    ],
)
def test_a_repeat_submits_nothing_twice(cloud, hamsim, troubles, device):
    cloud.troubles, line = list(troubles), BOTH.replace("ibm_paid", device)
    assert hamsim(line)[0] in (2, 130)
    status, out, _ = hamsim(line)
    assert (status, len(cloud.jobs)) == (0, 2)
    assert json.loads(out)["observables"]["energy"]["value"] == pytest.approx(-1.066, abs=0.1)


def test_a_job_that_is_listed_late_is_waited_for(cloud, hamsim, monkeypatch):
    monkeypatch.setattr(hardware, "_SETTLING_SECONDS", 5.0)
    cloud.troubles, cloud.lag = [(LOST, True)], 2
    assert (hamsim(YES)[0], hamsim(YES)[0], len(cloud.jobs)) == (2, 0, 1)


def test_a_lost_job_is_found_after_the_default_instance_changes(cloud, hamsim, monkeypatch):
    cloud.troubles, line = [(LOST, True)], YES.replace("ibm_paid", "least-busy")
    assert hamsim(line)[0] == 2 and cloud.jobs[0].instance == PAID
    cloud.instances = [FREE]
    assert "with the account that submitted it" in hamsim(line)[2]
    cloud.instances = [FREE, PAID]
    monkeypatch.setenv("QISKIT_IBM_INSTANCE", FREE)
    assert (hamsim("fetch job0")[0], len(cloud.jobs)) == (0, 1)


def test_an_older_record_is_looked_for_in_all_instances(cloud, hamsim, tmp_path, monkeypatch):
    keys = hardware._keys
    for device in ("ibm_free", "ibm_paid"):
        cloud.troubles, line = [(LOST, True)], YES.replace("ibm_paid", device)
        with monkeypatch.context() as old:
            old.setattr(hardware, "_keys", lambda *given: keys(*given)[-1:])
            hamsim(line)
        for path in tmp_path.glob("jobs/*.json"):
            stored = json.loads(path.read_text())
            path.write_text(json.dumps({name: stored[name] for name in list(stored)[:7]}))
        assert hamsim(line)[0] == 0
    assert len(cloud.jobs) == 2


def test_two_commands_at_once_share_one_private_job(cloud, monkeypatch):
    both, locked = threading.Barrier(2), hardware.locked

    def together(key):
        both.wait(60)
        return locked(key)

    monkeypatch.setattr(hardware, "locked", together)
    options = SMALL | {"ibm_option": ["environment.private=true"]}
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: hc.run(PAIR, **options), range(2))
    assert first == second and len(cloud.jobs) == 1


def test_a_repeat_gives_the_stored_result(cloud, hamsim, tmp_path, monkeypatch):
    first = hamsim(BOTH)[1]
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    for more in ("", f"-o {tmp_path / 'run.json'}", "--time 1 --seed 0 --shots 2e2"):
        status, out, err = hamsim(f"{BOTH.replace('--yes', '')} {more}")
        assert (status, out) == (0, first) and "stored result" in err
    assert hamsim(BOTH.replace("--json", ""))[0] == 0
    assert (tmp_path / "run.json").read_text() == first and len(cloud.jobs) == 2


def test_a_run_that_0_2_0_paid_for_is_known_by_its_digest(cloud, hamsim, tmp_path):
    stored = json.loads((Path(__file__).parents[1] / "data/job-format-1.json").read_text())
    stored["request"] = "15ac949808145b54027c8f1e75487c6d"
    (tmp_path / "jobs").mkdir()
    (tmp_path / "jobs/hamsim-1.json").write_text(json.dumps(stored))
    line = "run h2 --taper --backend ibm_paid --steps 1 --shots 100 --effort 0 --resilience 0"
    status, out, _ = hamsim(f"{line} --observable energy --yes --json")
    assert (status, json.loads(out)["counts"], cloud.jobs) == (0, stored["result"]["counts"], [])


def test_a_new_run_is_made_on_request_and_only_once(cloud, hamsim):
    def jobs(line):
        return json.loads(hamsim(line)[1])["jobs"]

    assert (jobs(YES), jobs(f"{YES} --new-run"), jobs(YES)) == (["job0"], ["job1"], ["job1"])
    queued(cloud, hamsim, f"{YES} --new-run", ["Completed"])
    assert jobs(f"{YES} --new-run") == ["job2"]
    cloud.statuses = ["Failed"]
    assert hamsim(f"{YES} --new-run")[0] == 2
    assert (jobs(YES), jobs(f"{YES} --new-run"), jobs(YES)) == (["job2"], ["job4"], ["job4"])


def test_another_question_does_not_get_the_stored_answer(cloud, tmp_path):
    def asked(terms=PAIR, probe="1.0 Z0", **options):
        (tmp_path / "h.txt").write_text(terms), (tmp_path / "o.txt").write_text(probe)
        options = SMALL | {"shots": 8, "resilience": 0} | options
        return hc.run(tmp_path / "h.txt", observable=tmp_path / "o.txt", **options).jobs[0]

    def forward(groups):
        return [(k, 1.0) for k in range(groups)]

    changes = [{"terms": "0.6 XX + 0.3 ZI"}, {"probe": "1.0 Z1"}, {"time": 2}, {"shots": 9}]
    changes += [{"formula": forward}, {"formula": lambda groups: forward(groups)[::-1]}]
    assert len({asked(**change) for change in [{}, *changes]}) == 7
    assert asked() == "job0"


@pytest.mark.parametrize("is_of_0_2", [False, True])
@pytest.mark.parametrize("failing", [0, 1])
def test_a_half_failed_run_is_completed_by_its_repeat(cloud, hamsim, tmp_path, failing, is_of_0_2):
    line = f"{BOTH} --times 0.5,1 -o {tmp_path / 'run.json'}"
    cloud.statuses = ["Failed" if k == failing else "Completed" for k in range(2)]
    status, out, err = hamsim(line)
    half = json.loads(out)
    assert status == 2 and "incomplete" in err and (tmp_path / "run.json").read_text() == out
    if is_of_0_2:
        (path,) = tmp_path.glob("jobs/*.json")
        stored = json.loads(path.read_text()) | {"jobs": {"Sampler": "job0", "Estimator": "job1"}}
        del stored["failed"], stored["result"]["failures"]
        path.write_text(json.dumps(stored))
    assert [hamsim(f"fetch job{k} --json")[:2] for k in range(2)] == [(2, out)] * 2
    cloud.statuses = ["Cancelled"]
    assert (hamsim(line)[0], len(cloud.jobs)) == (2, 3)
    status, out, _ = hamsim(line)
    whole, kept = json.loads(out), "n0" if failing else "energy"
    assert (status, whole["failures"], len(cloud.jobs)) == (0, [], 4)
    assert whole["observables"][kept] == half["observables"][kept]
    for found in whole["observables"].values():
        assert found["value"] == pytest.approx(found["exact"], abs=0.1)
    assert (hamsim(line)[:2], len(cloud.jobs)) == ((0, out), 4)


def test_a_lost_second_attempt_is_not_taken_for_the_first(cloud, hamsim):
    cloud.statuses, cloud.troubles = ["Completed", "Failed"], [(None, True)] * 2 + [(LOST, True)]
    assert [hamsim(BOTH)[0] for _ in range(3)] == [2, 2, 0] and len(cloud.jobs) == 3


def test_a_private_result_is_stored_while_the_other_job_waits(cloud, hamsim, monkeypatch):
    queued(cloud, hamsim, f"{BOTH} --ibm-option environment.private=true", ["Completed", "Queued"])
    assert "job1 has not ended" in hamsim("fetch job0 --no-wait")[2] and cloud.jobs[0].answer == ""
    cloud.jobs[1].status = "Completed"
    found = json.loads(hamsim("fetch job1 --json")[1])
    assert next(iter(found["counts"])) == "0011" and found["jobs"] == ["job0", "job1"]
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    assert hc.fetch("job0").to_dict() == found


@pytest.mark.parametrize("answer", ["", "<html>", "{}", None])
def test_a_result_that_cannot_be_had_names_a_way_out(cloud, hamsim, answer):
    queued(cloud, hamsim, YES, ["Completed"])
    cloud.jobs[0].answer, cloud.hidden = answer, {"job0"} if answer is None else set()
    status, _, err = hamsim(YES)
    assert (status, len(cloud.jobs)) == (2, 1)
    if answer == "<html>":  # A bad copy does not stand in the way of a good one.
        cloud.jobs[0].answer = None
        assert hamsim("fetch job0")[0] == 0
    Path(re.search(r"submit anew, delete '(.*)'", err)[1]).unlink()
    assert (hamsim(YES)[0], len(cloud.jobs)) == (0, 2)


@pytest.mark.parametrize(
    ("status", "remedy"), [(400, "change the"), (401, "key"), (409, "usage limit"), (429, "wait")]
)
def test_a_definite_refusal_is_not_called_a_doubt(cloud, hamsim, status, remedy):
    cloud.troubles = [(status, False)]
    last = hamsim(YES)[2].splitlines()[-1]
    assert "bad luck" in last and remedy in last and "Nothing was submitted" in last


def test_the_counts_outlive_a_refused_estimator(cloud, hamsim):
    cloud.troubles = [(None, True), (400, False)]
    assert "is kept: hamsim fetch job0" in hamsim(BOTH)[2]
    assert "Energies and operators are missing" in hamsim("fetch job0")[1]
    assert (hamsim(BOTH)[0], len(cloud.jobs)) == (0, 2)


@pytest.mark.parametrize(("state", "words"), [("Failed", "no access"), ("Cancelled", "cancelled")])
def test_a_job_that_ends_badly_says_so_and_can_be_repeated(cloud, hamsim, state, words):
    cloud.statuses = [state]
    status, _, err = hamsim(YES)
    assert status == 2 and words in err and "repeat the run" in err
    assert hamsim(YES)[0] == 0 and len(cloud.jobs) == 2


def test_energies_outlive_a_failed_sampler(cloud, hamsim):
    cloud.statuses = ["Failed"]
    out = hamsim(BOTH.replace("--json", ""))[1]
    assert "Counts and occupations are missing" in out and re.search(r"energy +-1\.", out)


def test_qubits_that_are_not_operational_are_dead(cloud):
    # The client cannot leave out a gate that the configuration does not list.
    cloud.properties["gates"] = [g for g in cloud.properties["gates"] if g["gate"] != "reset"]
    for qubit in (0, 4):
        own = cloud.properties["qubits"][qubit]
        own.append(own[0] | {"name": "operational", "unit": "", "value": 0})
    backend = QiskitRuntimeService().backend("ibm_free")
    for routing in ("none", "qiskit"):
        circuit = hc.compile("h2", taper=True, backend=backend, routing=routing).circuit
        assert circuit.layout.final_index_layout()[0] in (1, 2, 3)
    assert sum(hc.run("0.5 X0", shots=64, **SMALL | {"backend": backend}).counts.values()) == 64
    with pytest.raises(hc.InputError, match="qubit 4, which does not work"):
        hc.compile("h2", taper=True, backend=backend, placement=[4])
    with pytest.raises(hc.InputError, match="only 3 that work"):
        hc.compile("h2", backend=backend)


def test_what_the_account_lacks_is_named(hamsim, monkeypatch):
    assert "no device 'ibm_nowhere'" in hamsim("run h2 --backend ibm_nowhere")[2]
    assert "no working device with 8 qubits" in hamsim("run h4 --backend least-busy")[2]
    assert "no record of job" in hamsim("fetch abc")[2]
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    assert "no IBM account is saved" in hamsim(RUN)[2]


def test_a_damaged_record_of_the_same_run_stops_it(cloud, hamsim, tmp_path):
    queued(cloud, hamsim, YES, ["Queued"])
    (path,) = tmp_path.glob("jobs/*.json")
    path.write_text(path.read_text()[:200])
    assert "it is damaged" in hamsim(YES)[2] and len(cloud.jobs) == 1


def test_a_record_of_format_1_opens_whole_beside_a_damaged_one(tmp_path):
    sample = Path(__file__).parents[1] / "data/job-format-1.json"
    (tmp_path / "jobs").mkdir()
    shutil.copy(sample, tmp_path / "jobs/hamsim-1.json")
    (tmp_path / "jobs/hamsim-0.json").write_text('{"format": 1')
    stored = json.loads(sample.read_text())
    found = hc.fetch(stored["jobs"]["Sampler"])
    assert holds(found.to_dict(), stored["result"]) and "energy" in str(found)


def test_a_fetch_keeps_the_runs_warnings_its_input_and_its_record(hamsim, tmp_path):
    (source := tmp_path / "h.csv").write_text(text := "My model\n0.5,XX\n0.3,ZI\n")
    (job,) = hc.run(source, shots=20, **SMALL).jobs
    assert any("'h.csv': line 1 is taken as a title" in note for note in hc.fetch(job).notes)
    (record,) = tmp_path.glob("jobs/*.json")
    for path in (source, record):
        status, _, err = hamsim(f"fetch {job} -o {path}")
        assert status == 2 and "cannot be both" in err
        with pytest.raises(hc.InputError, match="cannot be both"):
            hc.fetch(job).save(path)
    assert source.read_text() == text


def test_an_energy_is_one_job_that_can_be_fetched(cloud, hamsim):
    line = "energy h2 --backend ibm_paid --error 0.05 --shots 640 --effort 0 --yes --json"
    queued(cloud, hamsim, line, ["Completed"])
    found = json.loads(hamsim("fetch job0 --json")[1])
    assert found["document"] == "energy" and found["jobs"] == ["job0"] and found["levels"]
    assert json.loads(hamsim(line)[1]) == found and len(cloud.jobs) == 1


def test_a_mitigated_run_is_one_job_within_its_shots(cloud, hamsim, monkeypatch):
    monkeypatch.setattr(methods, "MOST_TWIRLS", 20)
    monkeypatch.setattr(methods, "FEWEST_TWIRLS", 20)
    line = "run heisenberg-2 --time 0.3 --backend ibm_paid --shots 2000 --effort 0 --yes --json"
    line += " --mitigation twirling,readout,post-selection,echo,extrapolation"
    cloud.on_status = interrupt
    status, _, err = hamsim(line)
    assert status == 130 and "2,000 executions" in err and "200 for its echo" in err
    cloud.on_status = lambda: None
    (job,) = cloud.jobs
    gates = [item.circuit.count_ops().get("cx", 0) for item in job.program.items]
    assert job.executions == 2000 and (gates[1], gates[3]) == (3 * gates[0], 0)
    found = json.loads(hamsim("fetch job0 --json")[1])
    assert (found["shots"], found["total_shots"]) == (sum(found["counts"].values()), 2000)
    for own in found["observables"].values():
        assert abs(own["value"] - own["exact"]) < 3 * own["uncertainty"] < 0.1
    assert json.loads(hamsim(line)[1]) == found and len(cloud.jobs) == 1


def test_a_named_error_is_another_question_than_the_least(cloud):
    options = {"backend": "ibm_paid", "shots": 8, "effort": 0, "yes": True}
    jobs = [hc.run(PAIR, **options, **own).jobs for own in ({}, {"error": 1e-3}, {})]
    assert jobs == [["job0"], ["job1"], ["job0"]]


def test_an_earlier_versions_half_run_gets_its_estimator(cloud, hamsim, monkeypatch):
    line, keys = f"{YES} --observable energy", hardware._keys
    cloud.troubles = [(None, True), (400, False)]
    with monkeypatch.context() as old:
        old.setattr(hardware, "_keys", lambda *given: keys(*given)[1:])
        old.setattr(Request, "wants_estimator", True)
        assert hamsim(line)[0] == 2
    status, out, _ = hamsim(line)
    assert (status, json.loads(out)["jobs"]) == (0, ["job0", "job1"])
    assert json.loads(out)["observables"]["energy"]["value"] == pytest.approx(-1.066, abs=0.1)
