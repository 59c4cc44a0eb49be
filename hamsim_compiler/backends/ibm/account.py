"""The user's account at IBM: its devices, and the jobs in each of its instances."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from hamsim_compiler.backends.ibm import LEAST_BUSY, client, explained, one_line
from hamsim_compiler.backends.ibm.workload import Workload
from hamsim_compiler.exceptions import InputError, suggestion

_REMEDIES = {
    401: "check the account's API key",
    403: "check the instance's plan, and its access to the device",
    409: "the instance has reached its usage limit, so raise that or use another instance",
    429: "wait, and run this again",
}


class Refused(InputError):
    """The service answered a submission, and made no job."""


class Unavailable(InputError):
    """The service has no result to give for a job, though it does not say that the job failed."""


class Failed(InputError):
    """A job has ended without a result."""


class Account:
    """The user's saved account, or the one that a backend object came from."""

    def __init__(self, backend: Any = None) -> None:
        self._runtime, self._secrets = client("a real IBM device"), list[str]()
        self._secrets += filter(None, [os.environ.get("QISKIT_IBM_TOKEN")])
        with self.asking("the IBM account cannot be opened", "check its API key and the network"):
            try:
                self._service = backend.service if backend else self._runtime.QiskitRuntimeService()
            except self._runtime.accounts.AccountNotFoundError:
                raise InputError(
                    "no IBM account is saved; save one with QiskitRuntimeService.save_account, "
                    "or try backend fake_torino"
                ) from None
        with contextlib.suppress(Exception):
            self._secrets += filter(None, [str(self._service.active_account()["token"])])

    def asking(
        self, what: str, remedy: str = "try again later"
    ) -> contextlib.AbstractContextManager[None]:
        """Within this, a failure of the client is one line without the account's token."""
        return explained(what, remedy, *self._secrets)

    def backend(self, name: str, qubits: int, *, fractional: bool = False) -> Any:
        """A device by its name, or the least busy one that is large enough."""
        from qiskit.providers import QiskitBackendNotFoundError

        with self.asking(f"{name!r} cannot be looked up"):
            try:
                if name != LEAST_BUSY:
                    return self._service.backend(name, use_fractional_gates=fractional)
                return self._service.least_busy(
                    min_num_qubits=qubits,
                    operational=True,
                    simulator=False,
                    use_fractional_gates=fractional,
                )
            except QiskitBackendNotFoundError:
                if name == LEAST_BUSY:
                    raise InputError(
                        f"this IBM account has no working device with {qubits:,} qubits"
                        f"{' and fractional gates' * fractional}; "
                        "try later, or try taper, frozen_core or active_space"
                    ) from None
                hint = suggestion(name, [each.name for each in self._service.backends()] or ["aer"])
                raise InputError(f"this IBM account has no device {name!r}; {hint}") from None

    def submit(self, work: Workload, tag: str) -> str:
        """The new job's id. After any failure but ``Refused``, there may be a job with this tag."""
        doubt = f"the {work.kind} job may not have been submitted"
        with self.asking(doubt, "run this again to find out"), self._sending_once(work.backend):
            try:
                return str(work.submit(tag).job_id())
            except Exception as failure:
                if not 400 <= (status := _status(failure)) < 500 or status == 408:
                    raise
                reason = one_line(failure, *self._secrets)
                remedy = _REMEDIES.get(status, "change the options or the device")
                raise Refused(f"IBM refused the {work.kind} job: {reason}; {remedy}") from None

    def tagged(self, tag: str, instance: str | None, remedy: str) -> Any:
        """The job with this tag, if any: in this instance, or else in any of the account's."""
        with self.asking(f"IBM cannot say if there is a job with the tag {tag}", remedy):
            places = [instance] if instance else [own["crn"] for own in self._service.instances()]
            found = (self._service.jobs(job_tags=[tag], instance=place) for place in places)
            return next((job for jobs in found for job in jobs), None)

    def job(self, identifier: str) -> Any:
        """A job by its id, or None if the instances in use have none."""
        with (
            self.asking(f"job {identifier!r:.60} cannot be looked up"),
            contextlib.suppress(self._runtime.RuntimeJobNotFound),
        ):
            return self._service.job(identifier)

    def has_ended(self, job: Any, *, wait: bool) -> bool:
        """Whether a job has ended, in any way."""
        with self._reading(job):
            if wait:
                job.wait_for_final_state()
            return bool(job.in_final_state())

    def result(self, job: Any) -> str:
        """The service's answer for a job that has ended. A private job gives it only once."""
        name = f"job {job.job_id()}"
        with self._reading(job):
            if job.status() == "CANCELLED":
                raise Failed(f"{name} was cancelled")
            if job.status() == "ERROR":
                raise Failed(f"{name} failed: {one_line(job.error_message(), *self._secrets)}")
            if not (text := job.result(decoder=_Verbatim)):
                raise Unavailable(
                    f"{name} has an empty result, which may be late, expired, or private and read"
                )
            return str(text)

    @contextlib.contextmanager
    def _reading(self, job: Any) -> Iterator[None]:
        name = job.job_id()
        with self.asking(f"job {name} cannot be read", f"try hamsim fetch {name}"):
            try:
                yield
            except Exception as failure:
                if _status(failure) in (404, 410):
                    raise Unavailable(f"IBM no longer has job {name} or its result") from None
                raise

    @contextlib.contextmanager
    def _sending_once(self, backend: Any) -> Iterator[None]:
        """The client repeats a submission after a gateway's error, though it may have arrived."""
        session = getattr(self._service._get_api_client(instance_of(backend)), "_session", None)
        retries = {own: own.max_retries for own in getattr(session, "adapters", {}).values()}
        try:
            for adapter, retry in retries.items():
                adapter.max_retries = retry.new(status_forcelist=())
            yield
        finally:
            for adapter, retry in retries.items():
                adapter.max_retries = retry


def instance_of(backend: Any) -> str:
    """The instance that gets a device's jobs."""
    return str(backend._instance)


class _Verbatim:
    """A result decoder for the client that leaves the text as it is."""

    is_applicable, decode = bool, str


def _status(failure: BaseException | None) -> int:
    """The HTTP status behind an error of the client, or 0 if there was no answer."""
    while failure is not None:
        for holder in (failure, getattr(failure, "response", None)):
            if (status := getattr(holder, "status_code", None) or 0) > 0:
                return status
        failure = failure.__context__
    return 0
