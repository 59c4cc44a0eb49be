"""From the option ``backend`` to a device."""

from __future__ import annotations

from typing import Any

from hamsim_compiler.backends import ibm
from hamsim_compiler.backends.devices import coupled, device_of
from hamsim_compiler.backends.ibm.account import Account
from hamsim_compiler.frontend.coupling import read_links
from hamsim_compiler.ir.device import Device


def find_device(name: str, backend: Any, qubits: int, account: Account | None = None) -> Device:
    """The device of this name, or of the user's object. It must have room for these qubits."""
    if isinstance(backend, Device):
        return backend
    if backend is None and (pairs := read_links(name)):
        return coupled(name, pairs)
    if backend is None and ibm.is_remote(name, None):
        account = account or Account()
        backend = account.backend(name, qubits)
        with account.asking(f"the calibration of {name!r} cannot be read"):
            return device_of(backend.name, backend)
    backend = ibm.fake_backend(name) if backend is None else backend
    return device_of(getattr(backend, "name", name), backend)
