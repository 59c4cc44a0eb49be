"""IBM's service in memory, below the HTTP session of its real client. Nothing opens a socket."""

import json
import socket
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import requests
from ibm_cloud_sdk_core import IAMTokenManager
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import ParamsModel, QuantumProgramResultModel
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import Executor, QuantumProgram
from qiskit_ibm_runtime.accounts import management
from qiskit_ibm_runtime.accounts.account import Account
from qiskit_ibm_runtime.api.client_parameters import ClientParameters
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_ibm_runtime.quantum_program.converters.converters_2_0 import quantum_program_from_2_0

TOKEN = "s3cret-t0ken"
FREE, PAID = (f"crn:v1:bluemix:public:quantum-computing:us-east:a/1:{n}::" for n in "ab")
DEVICES = {FREE: "ibm_free", PAID: "ibm_paid"}


@dataclass
class Job:
    id: str
    instance: str
    request: dict
    status: str
    answer: str | None = None
    unlisted: int = 0

    @property
    def program(self):
        return quantum_program_from_2_0(ParamsModel.model_validate(self.request["params"]))[0]

    @property
    def executions(self):
        program = self.program
        return program.shots * sum(item.size() for item in program.items)

    def describe(self):
        return {
            "id": self.id,
            "backend": self.request["backend"],
            "program": {"id": self.request["program_id"]},
            "tags": self.request["tags"],
            "state": {"status": self.status, "reason": f"no access with {TOKEN}"},
        }


class Cloud:
    """An account with two instances and no default. Each has a device of its own, without noise.

    ``troubles`` are met by the next submissions: an HTTP status or an exception, and whether the
    job is made first. ``statuses`` are those of the next jobs.
    """

    def __init__(self, monkeypatch, folder):
        self.jobs, self.troubles, self.statuses, self.sockets = [], [], [], []
        self.instances, self.hidden, self.lag, self.seed = [FREE, PAID], set(), 0, 0
        self.on_submission = self.on_status = lambda: None
        self.configuration, self.properties = (
            json.loads(Path(FakeManilaV2.dirname, name).read_text())
            for name in (FakeManilaV2.conf_filename, FakeManilaV2.props_filename)
        )

        def no_socket(*arguments, **_):
            self.sockets.append(arguments)  # The client swallows some errors, so this is kept.
            raise AssertionError("a test of the cloud must not use the network")

        for owner, name in (
            *((socket.socket, name) for name in ("connect", "connect_ex", "sendto")),
            *((socket, name) for name in ("getaddrinfo", "gethostbyname")),
        ):
            monkeypatch.setattr(owner, name, no_socket)
        for name in ("QISKIT_IBM_INSTANCE", "QISKIT_IBM_URL", "QISKIT_IBM_CHANNEL"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("QISKIT_IBM_TOKEN", TOKEN)
        monkeypatch.setenv("USAGE_DATA_OPT_OUT", "True")
        monkeypatch.setenv("HAMSIM_JOBS", str(folder / "jobs"))
        monkeypatch.setattr(management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", str(folder / "none"))
        monkeypatch.setattr(IAMTokenManager, "get_token", lambda _: "bearer")
        monkeypatch.setattr(Account, "list_instances", lambda _: self._listed())
        monkeypatch.setattr(ClientParameters, "get_runtime_api_base_url", lambda _: "http://memory")
        monkeypatch.setattr(
            requests.adapters.HTTPAdapter, "send", lambda own, sent, **_: self._send(own, sent)
        )

    def _listed(self):
        plans = {FREE: "free", PAID: "paid"}
        return [
            {"crn": crn, "tags": []} | dict.fromkeys(("name", "plan", "pricing_type"), plans[crn])
            for crn in self.instances
        ]

    def _send(self, adapter, sent):
        """Repeats a request whenever the client's own policy says so."""
        url = urlsplit(sent.url)
        for _ in range(1 + adapter.max_retries.total):
            status, body = self._answer(sent, url.path.split("/")[1:], parse_qs(url.query))
            if not adapter.max_retries.is_retry(sent.method, status):
                break
        response = requests.Response()
        response.status_code, response.request, response.url = status, sent, sent.url
        text = body if isinstance(body, str) else json.dumps(body)
        response._content = text.encode()
        return response

    def _answer(self, sent, path, query):
        instance = sent.headers["Service-CRN"]
        if instance not in self.instances:
            return 403, "not your instance"
        own = {j.id: j for j in self.jobs if j.instance == instance and j.id not in self.hidden}
        match path:
            case ["backends"]:
                device = {"name": DEVICES[instance], "status": {"name": "online"}, "qubits": 5}
                return 200, {"devices": [device | {"queue_length": int(instance == FREE)}]}
            case ["backends", name, "configuration"]:
                return 200, self.configuration | {"backend_name": name}
            case ["backends", _, "properties"]:
                return 200, self.properties
            case ["backends", _, "status"]:
                return 200, {"state": True, "status": "active"}
            case ["instances", "usage"]:
                return 200, {}
            case ["jobs"] if sent.method == "POST":
                return self._submitted(instance, json.loads(sent.body))
            case ["jobs"]:
                tagged = [j for j in own.values() if set(query["tags"]) <= set(j.request["tags"])]
                for job in tagged:
                    job.unlisted -= 1
                listed = [job.describe() for job in tagged if job.unlisted < 0]
                return 200, {"jobs": listed, "count": len(listed)}
            case ["jobs", name] if name in own:
                self.on_status()
                return 200, own[name].describe()
            case ["jobs", name, "results"] if name in own:
                job = own[name]
                answer = self._run(job) if job.answer is None else job.answer
                job.answer = "" if job.request.get("private") else answer
                return 200, answer
        return 404, "not found"

    def _submitted(self, instance, request):
        self.on_submission()
        trouble, arrives = self.troubles.pop(0) if self.troubles else (None, True)
        if arrives:
            status = self.statuses.pop(0) if self.statuses else "Completed"
            job = Job(f"job{len(self.jobs)}", instance, request, status, unlisted=self.lag)
            self.jobs.append(job)
        if isinstance(trouble, BaseException):
            raise trouble
        return (trouble, f"bad luck with {TOKEN}") if trouble else (200, job.describe())

    def _run(self, job):
        program, data = job.program, []
        for item in program.items:
            self.seed += 10**6
            if hasattr(item, "samplex"):
                item.samplex.finalize()
            executor = Executor(AerSimulator(), {"simulator": {"seed_simulator": self.seed}})
            (arrays,) = executor.run(QuantumProgram(program.shots, [item])).result()
            results = {name: CompressedTensorModel.from_numpy(own) for name, own in arrays.items()}
            data.append({"results": results, "metadata": {}})
        sent = ParamsModel.model_validate(job.request["params"]).quantum_program
        return QuantumProgramResultModel(
            data=data,
            metadata={"chunk_timing": []},
            passthrough_data=sent.passthrough_data,
            semantic_role=sent.semantic_role,
        ).model_dump_json()
