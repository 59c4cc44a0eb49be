"""``linear_combination``: a weighted sum of circuits (Childs and Wiebe 2012)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit

from hamsim_compiler.driver.lcu import lcu_circuit
from hamsim_compiler.exceptions import InputError, suggestion
from hamsim_compiler.frontend.numbers import finite

_FORMS = ("select", "tree")


@dataclass(frozen=True)
class LinearCombination:
    """A block encoding of a weighted sum of circuits.

    Attributes:
        circuit: If its ancillas start in 0 and are measured as 0, it applies the sum divided by
            ``one_norm``.
        ancillas: The number of ancillas, which are the circuit's last qubits.
        one_norm: The sum of the sizes of the weights.
        kappa: The total size of the weights that are added over that of those subtracted, or None
            if none is subtracted.
    """

    circuit: QuantumCircuit
    ancillas: int
    one_norm: float
    kappa: float | None


def linear_combination(
    circuits: Sequence[QuantumCircuit], weights: Sequence[complex], *, form: str = "select"
) -> LinearCombination:
    """Build a linear combination of unitaries: a weighted sum of circuits, with their phases.

    Args:
        circuits: Unitary circuits on the same number of qubits.
        weights: Real or complex. Those with a negative real part count as subtracted.
        form: ``select`` prepares, selects and unprepares on a logarithmic register (Childs and
            Wiebe 2012, App. A). ``tree`` has an ancilla for each two-term addition, and a last one
            for the only subtraction (their Lemma 2 and Theorem 3).

    Returns:
        The circuit, its ancillas and the factor that its block is divided by.

    Raises:
        InputError: The circuits or the weights do not fit each other.

    Examples:
        >>> import hamsim_compiler as hc
        >>> circuits = [hc.compile("h2", steps=n).circuit for n in (1, 2)]
        >>> hc.linear_combination(circuits, [-0.5, 1.5]).one_norm
        2.0
    """
    if form not in _FORMS:
        raise InputError(f"unknown form {form!r}; {suggestion(str(form), _FORMS)}")
    values = finite(weights, "a weight")
    if values.shape != (len(circuits),) or not values.any():
        raise InputError(f"{len(circuits)} circuits need as many weights, not all of them zero")
    if not all(isinstance(each, QuantumCircuit) for each in circuits):
        raise InputError("circuits must be QuantumCircuits")
    if len(sizes := sorted({each.num_qubits for each in circuits})) > 1:
        raise InputError(f"the circuits have {sizes[0]} and {sizes[-1]} qubits")
    circuit = lcu_circuit(circuits, values, form)
    total, subtracted = float(np.abs(values).sum()), float(np.abs(values[values.real < 0]).sum())
    kappa = (total - subtracted) / subtracted if subtracted else None
    return LinearCombination(circuit, circuit.num_qubits - sizes[0], total, kappa)
