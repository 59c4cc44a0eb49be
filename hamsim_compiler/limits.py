"""The sizes that hamsim takes. Each is checked before the memory for it is allocated."""

import contextlib
from pathlib import Path

from hamsim_compiler.exceptions import InputError

MOST_SPIN_ORBITALS = 200  # with a dense tensor of integrals
MOST_QUBITS = 10_000  # for operators given term by term
MOST_BUILT_GATES = 50_000_000  # in a Qiskit circuit, which then takes about 4 GB

# Below this size it is not worth asking the system.
_SMALL = 64 * 2**20


def check_spin_orbitals(count: int) -> None:
    """Refuse integrals over too many orbitals."""
    if count > MOST_SPIN_ORBITALS:
        raise InputError(
            f"{count:,} spin orbitals are more than the limit of {MOST_SPIN_ORBITALS} for integrals"
        )


def check_qubits(count: int) -> None:
    """Refuse too wide a register."""
    if count > MOST_QUBITS:
        raise InputError(f"{count:,} qubits are more than the limit of {MOST_QUBITS:,}")


def check_memory(size: float, purpose: str, *, reserved: float = 0) -> None:
    """Refuse work that needs more bytes than are free.

    Bytes that are ``reserved`` besides, and hardly used, count only against ``ulimit -v``.
    """
    for needed, at_hand in ((size + reserved, _free_addresses), (size, free_memory)):
        if needed > _SMALL and needed > (free := at_hand()):
            raise InputError(
                f"{purpose} needs about {needed / 1e9:,.1f} GB of memory; "
                f"{free / 1e9:,.1f} GB is free"
            )


def free_memory() -> int:
    """The bytes at hand, within the limits of a container or of ``ulimit -v``."""
    import psutil

    free, process = [psutil.virtual_memory().available], psutil.Process()
    with contextlib.suppress(OSError, ValueError):  # No such limit, or "max".
        free.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - process.memory_info().rss)
    return int(min(*free, _free_addresses()))


def _free_addresses() -> float:
    import psutil

    process = psutil.Process()
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        return float(limit - process.memory_info().vms)
    return float("inf")
