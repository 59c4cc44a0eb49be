"""Shots without noise past the state vector, from one matrix-product state for each evolution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit

from hamsim_compiler.backends.aer import gates_of
from hamsim_compiler.backends.fitting import compacted, steps_of
from hamsim_compiler.backends.sampling import BITS, Shots, state_vector_bytes
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.limits import check_memory, free_memory
from hamsim_compiler.report.runs import RunTruncation
from hamsim_compiler.simulation.mps.circuit import lined_up, run_circuit
from hamsim_compiler.simulation.mps.state import MatrixProductState, OutOfReachError

# Up to this width, a state vector takes seconds.
MOST_DENSE_QUBITS = 22
# At most a minute or two on one core, for each evolution.
_MOST_WORK, _MOST_GATES = 1e10, 2_000_000
# The weight that may be discarded: a tenth of one shot's, and little even if the shots are few.
_SHARE_OF_A_SHOT, _MOST_DISCARDED = 0.1, 1e-4


@dataclass(frozen=True, eq=False)
class WideState:
    """What an evolution makes of all zeros, with the site of each qubit that is in use."""

    state: MatrixProductState
    sites: dict[int, int]

    @classmethod
    def of(
        cls, evolution: QuantumCircuit, endings: Sequence[QuantumCircuit], shots: int
    ) -> WideState | None:
        """None if a state vector serves better. If neither does, the run is refused."""
        used = sorted({q for each in (evolution, *endings) for _, on in steps_of(each) for q in on})
        if (size := len(used)) <= MOST_DENSE_QUBITS:
            return None
        fits = state_vector_bytes(size) <= free_memory()
        # A unit of work takes as long as some updates of an amplitude, so a failure wastes little.
        work = min(_MOST_WORK, evolution.size() * 2.0**size / 8) if fits else _MOST_WORK
        try:
            if evolution.num_clbits:
                raise OutOfReachError("the evolution has measurements of its own")
            if evolution.size() > _MOST_GATES:
                raise OutOfReachError(f"{evolution.size():,} gates are too many")
            gates = gates_of(compacted(evolution, used)[0], np.arange(size))
            gates, sites = lined_up(gates, size)
            weight = min(_SHARE_OF_A_SHOT / shots, _MOST_DISCARDED)
            state = run_circuit(np.zeros(size, bool), gates, weight=weight, most_work=work)
        except OutOfReachError as reason:
            if fits:
                return None
            raise InputError(
                f"{size:,} qubits are too many for a state vector, and matrix-product states fail: "
                f"{reason}; try a shorter time, a smaller system or a real device"
            ) from None
        return cls(state, dict(zip(used, sites.tolist(), strict=True)))

    @property
    def truncation(self) -> RunTruncation:
        """What was cut on the way."""
        return RunTruncation(self.state.largest_bond, self.state.discarded_weight)

    def sample(self, ending: QuantumCircuit, shots: int, seed: int) -> Shots:
        """The ending has one-qubit gates and measurements. Bits after the system's must read 0."""
        check_memory(4.0 * shots * len(self.sites), f"{shots:,} shots of {len(self.sites)} qubits")
        bases = np.tile(np.eye(2, dtype=complex), (len(self.sites), 1, 1))
        read = np.zeros(ending.num_clbits, int)
        for each in ending.data:
            site = self.sites[ending.find_bit(each.qubits[0]).index]
            if each.name == "measure":
                read[ending.find_bit(each.clbits[0]).index] = site
            else:
                bases[site] = each.operation.to_matrix() @ bases[site]
        bits = self.state.sample(bases, shots, np.random.default_rng(seed))[:, read]
        size = next(register.size for register in ending.cregs if register.name == BITS)
        kept = bits[~bits[:, size:].any(axis=1), :size]
        return Shots(kept, shots, np.zeros(len(kept), np.int64))
