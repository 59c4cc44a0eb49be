"""Molecules past 20 qubits, beside ffsim.

python -m benchmarks.molecules [gates] [peers] [estimates] [times]

All are judged on the reference alone, so ours is pinned, except where whole commands are timed.
"""

from __future__ import annotations

import functools
import itertools
import json
import shlex
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from benchmarks.inputs import print_header, print_row, run_measured
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.planner.neighbours import determinants_of
from hamsim_compiler.simulation import coupled_cluster
from hamsim_compiler.simulation.protocol import state_distance

ETHANOL = (
    "C 1.1879 -0.3829 0; C 0 0.5526 0; O -1.1867 -0.2472 0; H -1.9237 0.3850 0; "
    "H 2.0985 0.2306 0; H 1.1184 -1.0093 0.8869; H 1.1184 -1.0093 -0.8869; "
    "H -0.0227 1.1812 0.8852; H -0.0227 1.1812 -0.8852"
)
CHAINS = {name: name for name in ("h10", "h12", "h14")}
OTHERS = {
    "Water, 6-31G": "h2o_631g",
    "N2, 6-31G": "n2 --basis 6-31g",
    "Ethanol": shlex.quote(ETHANOL),
    "N2, cc-pVDZ": "n2 --basis cc-pvdz",
}
# None of these set the margin of the coupled-cluster estimate.
UNSEEN: dict[str, tuple[str, dict[str, Any]]] = {
    "H2CO": ("C 0 0 0; O 0 0 1.205; H 0 0.943 -0.588; H 0 -0.943 -0.588", {}),
    "O2, triplet": ("O 0 0 0; O 0 0 1.21", {"spin": 2}),
    "C2H2": ("C 0 0 0.6; C 0 0 -0.6; H 0 0 1.66; H 0 0 -1.66", {}),
    "H2O2": ("O 0 0.73 0; O 0 -0.73 0; H 0.8 0.9 0.5; H -0.8 -0.9 0.5", {}),
    "OH, 6-31G": ("O 0 0 0; H 0 0 0.97", {"basis": "6-31g"}),
    "HCl, t = 3": ("Cl 0 0 0; H 0 0 1.275", {"time": 3.0}),
}


def report_of(command: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.json")
        run_measured(f"compile {command} --report {shlex.quote(str(path))}")
        return json.loads(path.read_text())


def gates() -> None:
    print_header("Gates", "Input", "Qubits", "Target", "Two-qubit gates", "Rank", "Error")
    for (name, source), target in itertools.product((CHAINS | OTHERS).items(), ("1e-2", "1e-3")):
        ours = report_of(f"{source} --error {target} --initial-state reference")
        count, error = ours["counts"]["two_qubit"], ours["error"]
        figures = ours["recipe"].get("rank"), f"{error['value']:.1e} ({error['kind']})"
        print_row(name, ours["qubits"], target, f"{count:,}", *figures)


class _Peer:
    """ffsim's double-factorised Trotter formulas for one molecule."""

    def __init__(self, candidate: Any) -> None:
        import ffsim

        self._ffsim, molecule, self._exact = (
            ffsim,
            candidate.evolution.molecule,
            determinants_of(candidate.evolution, candidate.accuracy).exact,
        )
        self._size, self._electrons = len(molecule), tuple(molecule.filled.sum(axis=1).tolist())
        self._hamiltonian = ffsim.MolecularHamiltonian(molecule.one_body, molecule.two_body)
        self._factorised = functools.cache(self._new_factorisation)

    def _new_factorisation(self, rank: int, is_compressed: bool) -> Any:
        return self._ffsim.DoubleFactorizedHamiltonian.from_molecular_hamiltonian(
            self._hamiltonian,
            max_vecs=rank,
            optimize=is_compressed,
            options={"maxiter": 300},
            z_representation=True,
        )

    def error(self, rank: int, is_compressed: bool, order: int, steps: int) -> float:
        """By its own simulator. Its order 0 is first order, and its order 1 the second."""
        start = self._ffsim.hartree_fock_state(self._size, self._electrons)
        final = self._ffsim.simulate_trotter_double_factorized(
            start,
            self._factorised(rank, is_compressed),
            1.0,
            norb=self._size,
            nelec=self._electrons,
            n_steps=steps,
            order=order,
        )
        return state_distance(final, self._exact.ravel())

    def gates(self, rank: int, is_compressed: bool, order: int, steps: int) -> int:
        """After its own passes and Qiskit's strongest."""
        from qiskit import QuantumCircuit, generate_preset_pass_manager

        circuit = QuantumCircuit(2 * self._size)
        gate = self._ffsim.qiskit.SimulateTrotterDoubleFactorizedJW(
            self._factorised(rank, is_compressed), 1.0, n_steps=steps, order=order
        )
        circuit.append(gate, circuit.qubits)
        manager = generate_preset_pass_manager(3, basis_gates=["cx", "u"], seed_transpiler=0)
        manager.pre_init = self._ffsim.qiskit.PRE_INIT
        return int(manager.run(circuit).num_nonlocal_gates())


def _formulas(
    most_layers: int, ranks: range, *, are_all: bool
) -> Iterator[tuple[int, int, int, int]]:
    """The layers, rank, order and steps of those that fit; or only the highest ranks among them."""
    for order, steps in itertools.product((0, 1), range(1, 9)):
        fitting = [(steps * (rank + order * (rank - 1)), rank, order, steps) for rank in ranks]
        fitting = [each for each in fitting if each[0] <= most_layers]
        yield from fitting if are_all else fitting[-1:]


def peers(
    reaches: tuple[tuple[str, int | None], ...] = (("h10", None), ("h12", 5), ("h14", 2)),
) -> None:
    """On h10 the search is whole. On the others it ends at a multiple of our gates."""
    print_header("ffsim at 1e-2", "Input", "hamsim", "Measured", "Plain", "Compressed")
    for name, reach in reaches:
        build = Build(prepare_job(name, None, {"error": 1e-2, "guarantee": "measured"}))
        peer, ours, cells = _Peer(build.plan.candidate), build.report, []
        size = ours.qubits // 2
        # A fragment takes two CNOTs for each Givens rotation and each ZZ.
        layers = (
            130 if reach is None else reach * ours.counts.two_qubit // (2 * size * (3 * size - 2))
        )
        for is_compressed in (False, True):
            ranks = range(2, 2 * size + 1)
            found = sorted(_formulas(layers, ranks, are_all=reach is None))
            trials = [(rank, is_compressed, order, steps) for _, rank, order, steps in found]
            if best := next((own for own in trials if peer.error(*own) <= 1e-2), None):
                cells.append(f"{peer.gates(*best):,}: rank {best[0]}, {best[3]} steps")
            else:
                cells.append(f"none passes in {(reach or 0) * ours.counts.two_qubit:,}")
        print_row(name, f"{ours.counts.two_qubit:,}", f"{ours.error.value:.1e}", *cells)


def estimates() -> None:
    """The true over the estimated error of circuits that were planned by the estimate."""
    print_header(
        "Coupled cluster", "Input", "Qubits", "Excitation", "At 1e-2", "At 1e-3", "As if large"
    )
    for name, (source, options) in UNSEEN.items():
        whole, cells = prepare_job(source, None, options), []
        evolution = whole.evolution
        for target in (1e-2, 1e-3):
            own = options | {
                "error": target,
                "guarantee": "estimated",
                "grouping": "cdf",
                "formula": "multirate",
                "effort": 0,
                "initial_state": "reference",
            }
            plan = Build(prepare_job(source, None, own)).plan
            true = (
                determinants_of(evolution, whole.accuracy)
                .deviation(plan.candidate.circuit(plan.steps))
                .distance
            )
            cells.append(f"{true / plan.evidence.value:.2f}")
        with mock.patch.object(coupled_cluster, "_LARGE", 0):  # The shortcuts of a large molecule.
            quick = coupled_cluster.CoupledCluster(evolution.molecule, evolution.time, target)
            cells.append(f"{true / quick.error(plan.candidate.circuit(plan.steps)):.2f}")
        excitation = coupled_cluster.CoupledCluster(
            evolution.molecule, evolution.time, 1e-2
        ).excitation
        print_row(name, evolution.system.num_qubits, f"{excitation:.2f}", *cells)


def times() -> None:
    print_header("Times", "Command", "Seconds", "GB")
    with tempfile.TemporaryDirectory() as folder:
        output = f"-o {shlex.quote(folder)}/out.qasm"
        for command, remark in (
            (f"compile lih {output}", ", first run"),
            ("compile n2", ""),
            ("compile h12 --error 1e-2", ""),
            ("compile n2 --basis cc-pvdz", ""),
            ("estimate n2", ""),
            (f"compile h50 --error 1e-2 {output}", ""),
        ):
            seconds, memory = run_measured(
                command, tempfile.mkdtemp(dir=folder) if remark else None
            )
            shown = f"`{command.replace(output, '-o FILE')}`{remark}"
            print_row(shown, f"{seconds:.1f}", f"{memory:.1f}")


if __name__ == "__main__":
    for part in (gates, peers, estimates, times):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
