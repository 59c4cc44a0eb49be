"""From the option ``backend`` to a device."""

from typing import Any

from hamsim_compiler.backends import ibm
from hamsim_compiler.backends.devices import coupled, device_of
from hamsim_compiler.backends.ibm.account import Account
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.coupling import read_links
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.device import Device
from hamsim_compiler.options import Output


def find_device(
    output: Output, backend: Any, qubits: int, account: Account | None = None
) -> Device:
    """Look up the device that a circuit is for.

    Args:
        output: It names the device, and says whether fractional gates are wanted.
        backend: The user's object for that name, if there is one.
        qubits: The fewest that the device must have.
        account: An open account at IBM, to spare opening another.
    """
    device = _found(str(output.backend), backend, qubits, account, output.fractional)
    if output.fractional and not device.rzz_links:
        raise InputError(
            f"{device.name!r:.60} has no rzz gate that works; "
            "leave out fractional, or try a device such as fake_kingston"
        )
    return device


def _found(
    name: str, backend: Any, qubits: int, account: Account | None, fractional: bool
) -> Device:
    if isinstance(backend, Device):
        return backend
    if backend is None and (pairs := read_links(name)):
        return coupled(name, pairs)
    is_remote = ibm.is_remote(name, backend)
    if is_remote and (backend is None or (fractional and "rzz" not in backend.operation_names)):
        account = account or Account(backend)
        backend = account.backend(name, qubits, fractional=fractional)
        with account.asking(f"the calibration of {name!r} cannot be read"):
            return device_of(backend.name, backend)
    backend = ibm.fake_backend(name) if backend is None else backend
    target = ibm.fractional_target(backend) if fractional and ibm.is_fake(backend) else None
    return device_of(getattr(backend, "name", name), backend, target)


def device_graph(output: Output, backend: Any) -> tuple[Indices, Indices]:
    """For ``graph=device``: the qubits that are its sites, and the bonds between those sites."""
    if not output.has_device or output.backend == ibm.LEAST_BUSY:
        raise InputError(
            "graph=device needs a device by its name; "
            "set backend, as in fake_fez, for compile, verify or run"
        )
    return find_device(output, backend, 1).largest_part()
