"""IBM's client. Nothing that it raises gets out with a token in it."""

from __future__ import annotations

import contextlib
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hamsim_compiler.backends.fitting import steps_of
from hamsim_compiler.exceptions import InputError, suggestion

LEAST_BUSY = "least-busy"
KINDS = ("Sampler", "Estimator")
# The limits in IBM's guide "Job limits", and what each instruction counts toward the last.
_MOST_EXECUTIONS = 10_000_000
_MOST_TWO_QUBIT_GATES = 5_000_000
_MOST_CONTROL_INSTRUCTIONS = 26_800_000
_CONTROL_INSTRUCTIONS = {"sx": 2, "x": 2, "cx": 5, "cz": 5, "ecr": 5, "measure": 10, "reset": 17}
_INITIALISATION = 50
# An API key has 44 characters and an older token 128. A job's id has 20.
_SECRET = re.compile(r"[\w-]{40,}")


def client(purpose: str) -> Any:
    """The module, which is slow to import and need not be installed."""
    try:
        import qiskit_ibm_runtime
        import qiskit_ibm_runtime.fake_provider
    except ImportError:
        raise InputError(
            f"{purpose} needs the package qiskit-ibm-runtime; install hamsim with its extra 'ibm'"
        ) from None
    return qiskit_ibm_runtime


def is_fake(backend: Any) -> bool:
    """Whether this is one of the client's simulated devices."""
    return any(kind.__name__ == "FakeBackendV2" for kind in type(backend).__mro__)


def is_remote(name: str, backend: Any) -> bool:
    """Whether jobs for a device of this name, or for this object, leave the machine."""
    if backend is not None:
        return any(kind.__name__ == "IBMBackend" for kind in type(backend).__mro__)
    return name == LEAST_BUSY or name.lower().startswith("ibm")


def fake_backend(name: str) -> Any:
    """A simulated device by its name."""
    provider = client(f"backend {name!r}").fake_provider
    classes = (getattr(provider, each) for each in dir(provider) if each.startswith("Fake"))
    known = {kind.backend_name: kind for kind in classes if getattr(kind, "backend_name", None)}
    if (kind := known.get(name.lower().replace("-", "_"))) is None:
        hint = suggestion(name, ["aer", LEAST_BUSY, *sorted(known)])
        hint = hint if hint.startswith("did") else "try aer, fake_torino, ibm_NAME or least-busy"
        raise InputError(f"unknown backend {name!r}; {hint}")
    return kind()


def check_limits(circuits: Sequence[Any], shots: int) -> None:
    """Refuse one job of these circuits if the service would."""
    if len(circuits) * shots > _MOST_EXECUTIONS:
        raise InputError(
            f"{len(circuits):,} circuits of {shots:,} shots are over IBM's limit of "
            f"{_MOST_EXECUTIONS:,} executions in a job; ask for fewer shots or times"
        )
    for circuit in circuits:
        loads, pairs = Counter[int](), 0
        for (name, qubits), count in Counter(steps_of(circuit)).items():
            pairs += count * (len(qubits) == 2)
            loads.update(dict.fromkeys(qubits, count * _CONTROL_INSTRUCTIONS.get(name, 1)))
        load = max(loads.values(), default=0) + _INITIALISATION
        for size, most, what in (
            (pairs, _MOST_TWO_QUBIT_GATES, "two-qubit gates"),
            (load, _MOST_CONTROL_INSTRUCTIONS, "control instructions on one qubit"),
        ):
            if size > most:
                raise InputError(
                    f"the circuit has {size:,} {what}, over IBM's limit of {most:,}; "
                    "allow a larger error or a shorter time"
                )


def primitive(kind: str, backend: Any, options: Mapping[str, Any]) -> Any:
    """A ``Sampler`` or an ``Estimator``, with those options that it has. Keys are dotted paths."""
    runtime = client("running on an IBM device")
    both = {name: getattr(runtime, f"{name}V2")(mode=backend) for name in KINDS}
    for path, value in options.items():
        *parents, last = parts = path.split(".")
        if not any(hasattr(each.options, parts[0]) for each in both.values()):
            raise InputError(f"IBM's primitives have no option {parts[0]!r:.60}")
        if hasattr(group := both[kind].options, parts[0]):
            try:
                for name in parents:
                    group = getattr(group, name)
                getattr(group, last)
                setattr(group, last, value)
            except (AttributeError, TypeError, ValueError) as failure:
                reason = _SECRET.sub("[hidden]", " ".join(str(failure).split()))[:200]
                raise InputError(f"IBM's option {path!r:.60} is refused: {reason}") from None
    return both[kind]


class Account:
    """The user's saved account, or the one that a backend object came from."""

    def __init__(self, backend: Any = None) -> None:
        self._runtime, self._secrets = client("a real IBM device"), list[str]()
        self._secrets += filter(None, [os.environ.get("QISKIT_IBM_TOKEN")])
        with self.asking("the IBM account cannot be opened"):
            try:
                self._service = backend.service if backend else self._runtime.QiskitRuntimeService()
            except self._runtime.accounts.AccountNotFoundError:
                raise InputError(
                    "no IBM account is saved; save one with QiskitRuntimeService.save_account, "
                    "or try backend fake_torino"
                ) from None
        with contextlib.suppress(Exception):
            self._secrets += filter(None, [str(self._service.active_account()["token"])])

    @contextlib.contextmanager
    def asking(self, what: str, remedy: str = "") -> Iterator[None]:
        """Turn any failure of the client, or of the network below it, into one safe line."""
        try:
            yield
        except InputError:
            raise
        except Exception as failure:
            reason = self.scrubbed(getattr(failure, "message", None) or repr(failure))
            raise InputError(f"{what}: {reason}{remedy and '; '}{remedy}") from None

    def scrubbed(self, text: Any) -> str:
        """The service's own words, on one line."""
        for secret in self._secrets:
            text = str(text).replace(secret, "[hidden]")
        return _SECRET.sub("[hidden]", " ".join(str(text).split()))[:300].rstrip(".")

    def backend(self, name: str, qubits: int) -> Any:
        """A device by its name, or the least busy one that is large enough."""
        from qiskit.providers import QiskitBackendNotFoundError

        with self.asking(f"{name!r} cannot be looked up"):
            try:
                if name != LEAST_BUSY:
                    return self._service.backend(name)
                return self._service.least_busy(
                    min_num_qubits=qubits, operational=True, simulator=False
                )
            except QiskitBackendNotFoundError:
                if name == LEAST_BUSY:
                    raise InputError(
                        f"this IBM account has no working device with {qubits:,} qubits"
                    ) from None
                hint = suggestion(name, [each.name for each in self._service.backends()] or ["aer"])
                raise InputError(f"this IBM account has no device {name!r}; {hint}") from None

    def tagged(self, tag: str) -> str | None:
        """The id of the job that has this tag, if one was submitted."""
        with self.asking("IBM cannot say if the job was submitted", "nothing new was submitted"):
            return next((job.job_id() for job in self._service.jobs(job_tags=[tag])), None)

    def job(self, identifier: str) -> Any:
        """A job by its id."""
        with self.asking(f"job {identifier!r:.60} cannot be looked up"):
            return self._service.job(identifier)
