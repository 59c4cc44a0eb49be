"""IBM's client and its devices. Nothing that it raises gets out with a token in it."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

from hamsim_compiler.exceptions import InputError, missing_extra, suggestion

LEAST_BUSY = "least-busy"
KINDS = SAMPLER, ESTIMATOR = ("Sampler", "Estimator")
# An API key has 44 characters and an older token 128. A job's id has 20.
_SECRET = re.compile(r"[\w-]{40,}")


def client(purpose: str) -> Any:
    """The module, which is slow to import and need not be installed."""
    try:
        import qiskit_ibm_runtime
        import qiskit_ibm_runtime.fake_provider
    except ImportError:
        raise missing_extra(purpose, "the package qiskit-ibm-runtime", "ibm") from None
    return qiskit_ibm_runtime


def is_fake(backend: Any) -> bool:
    """Whether this is one of the client's simulated devices."""
    return any(kind.__name__ == "FakeBackendV2" for kind in type(backend).__mro__)


def is_remote(name: str, backend: Any) -> bool:
    """Whether jobs for a device of this name, or for this object, leave the machine."""
    if backend is not None:
        return any(kind.__name__ == "IBMBackend" for kind in type(backend).__mro__)
    return name == LEAST_BUSY or name.lower().startswith("ibm")


def uses_client(name: str, backend: Any) -> bool:
    """Whether runs go through IBM's primitives."""
    return is_fake(backend) or is_remote(name, backend)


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


def fractional_target(fake: Any) -> Any:
    """A fake device's target, with the ``rzz`` and ``rx`` that its calibration may list too."""
    from qiskit_ibm_runtime.utils.backend_converter import convert_to_target

    configuration, properties = fake.configuration(), fake.properties()
    listed = {gate.gate for gate in properties.gates} & {"rzz", "rx"}
    configuration.basis_gates = sorted({*configuration.basis_gates, *listed})
    return convert_to_target(configuration, properties)


def one_line(text: Any, *secrets: str) -> str:
    """The words of the client or the service, without these secrets or any like them."""
    if isinstance(text, Exception):
        text = getattr(text, "message", None) or str(text) or repr(text)
    for secret in secrets:
        text = str(text).replace(secret, "[hidden]")
    return _SECRET.sub("[hidden]", " ".join(str(text).split()))[:400].rstrip(".")


@contextlib.contextmanager
def explained(what: str, remedy: str, *secrets: str) -> Iterator[None]:
    """Turn any failure of the client, or of the network below it, into one safe line."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as failure:
        raise InputError(f"{what}: {one_line(failure, *secrets)}; {remedy}") from None
