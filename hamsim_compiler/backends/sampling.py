"""Shots on this machine, and what any Sampler returns."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2
from qiskit.providers import BackendV2, Options
from qiskit.quantum_info import PauliList, SparsePauliOp
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

from hamsim_compiler.backends.devices import narrowed
from hamsim_compiler.backends.fitting import compacted, steps_of
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Flags, Indices
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.program import FLAG, REGISTERS
from hamsim_compiler.limits import check_memory

# The registers that a run adds: for the system's qubits, and for ancillas that must read 0.
BITS, ANCILLAS = "bits", "ancillas"
# The scatter among fewer twirls is too uncertain to trust where it is below that among the shots.
ENOUGH_TWIRLS = 10
_HOPELESS_QUBITS = 45


class Shots(NamedTuple):
    """One row for each shot that raised no flag, out of ``total``, and the twirl that it had."""

    bits: Flags
    total: int
    twirls: Indices


class Twirls(NamedTuple):
    """How many each circuit has, and the shots that each of them takes.

    The measurements are always twirled, and the gates too if they are ``of_gates``.
    """

    counts: list[int]
    shots_each: int
    of_gates: bool

    def shots(self, bits: Flags) -> Shots:
        """From a circuit's bits, twirl after twirl."""
        return Shots(bits, len(bits), np.arange(len(bits)) // self.shots_each)


def shots_of(results: Iterable[Any], register: str) -> list[Shots]:
    """From a Sampler's result for each circuit."""
    found = []
    for result in results:
        arrays = {name: bits.to_bool_array(order="little") for name, bits in result.data.items()}
        failed = np.zeros(len(arrays[register]), bool)
        for name in {REGISTERS[FLAG], ANCILLAS} & set(arrays):
            failed |= arrays[name].any(axis=-1)
        total = len(failed)
        twirls = np.arange(total) * result.metadata.get("num_randomizations", 1) // total
        found.append(Shots(arrays[register][~failed], total, twirls[~failed]))
    return found


def seeds_from(seed: int) -> Iterator[int]:
    """One for each circuit. Aer takes seed + k for shot k, so they must lie far apart."""
    generator = np.random.default_rng(seed)
    while True:
        yield int(generator.integers(2**52))


def sample(circuit: QuantumCircuit, backend: Any, shots: int, seed: int) -> Any:
    """A Sampler's result for one circuit: on a Qiskit backend, or else on Aer without noise."""
    if backend is None:
        circuit, _ = compacted(circuit, ())
        check_width(circuit.num_qubits)
        sampler = SamplerV2(seed=seed)
    else:
        check_width(len({qubit for _, qubits in steps_of(circuit) for qubit in qubits}))
        sampler = BackendSamplerV2(backend=backend, options={"seed_simulator": seed})
    return sampler.run([circuit], shots=shots).result()[0]


def check_width(qubits: int) -> None:
    """Refuse a state vector that does not fit."""
    if qubits > _HOPELESS_QUBITS:
        raise InputError(
            f"simulating {qubits:,} qubits on Aer needs more memory than any machine has: "
            "this job takes a state vector, as all with noise do; try a smaller system"
        )
    check_memory(state_vector_bytes(qubits), f"simulating {qubits:,} qubits on Aer")


def state_vector_bytes(qubits: int) -> float:
    """With room for one copy."""
    return 32 * 2.0 ** min(qubits, 200)


def stand_in(
    device: Device, circuits: Sequence[QuantumCircuit], observables: Sequence[Any]
) -> tuple[Any, list[QuantumCircuit], list[Any]]:
    """A fake device cut down to the qubits in use, with the circuits and observables for it.

    The client's local mode would simulate all of its qubits.
    """
    used = sorted({q for circuit in circuits for _, qubits in steps_of(circuit) for q in qubits})
    check_width(len(used))
    backend = AerSimulator.from_backend(_Narrow(device.name, narrowed(device, used)))
    strings = (
        PauliList.from_symplectic(each.paulis.z[:, used], each.paulis.x[:, used])
        for each in observables
    )
    operators = [SparsePauliOp(p, o.coeffs) for p, o in zip(strings, observables, strict=True)]
    return backend, [compacted(circuit, used)[0] for circuit in circuits], operators


class _Narrow(BackendV2):
    """A target in the form from which Aer builds a noise model."""

    max_circuits = None

    def __init__(self, name: str, target: Any) -> None:
        super().__init__(name=name)
        self._own = target

    @property
    def target(self) -> Any:
        return self._own

    @classmethod
    def _default_options(cls) -> Any:
        return Options()

    def run(self, *_: Any, **__: Any) -> Any:
        raise InputError("this backend only describes a device")
