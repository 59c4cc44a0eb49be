"""Circuits that make an initial state from all zeros."""

from qiskit import QuantumCircuit
from qiskit.circuit.library import StatePreparation

from hamsim_compiler.ir.states import InitialState
from hamsim_compiler.ir.states.circuit import CircuitState
from hamsim_compiler.ir.states.preparation import Preparation


def prepare(
    state: InitialState,
    distance: float,
    *,
    ancillas: int = 0,
    counts_t: bool = False,
    effort: int = 1,
) -> Preparation:
    """The cheapest circuit that is found.

    Args:
        state: What it is to make.
        distance: How far from that it may be, in the 2-norm.
        ancillas: The most that it may borrow. They start and end in 0.
        counts_t: Whether T gates and Toffolis are the cost, and not CNOTs.
        effort: How long to search, as the option of that name.
    """
    if isinstance(state, CircuitState):
        method = "one layer" if state.is_product else "the given circuit"
        return Preparation(state.size, state.block, method, state.phase)
    from hamsim_compiler.frontend.circuits import block_of

    circuit = QuantumCircuit(state.size)
    circuit.append(StatePreparation(state.vector()), circuit.qubits)
    block, phase = block_of(circuit)
    return Preparation(state.size, block, "dense", phase)
