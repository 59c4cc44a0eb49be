"""A molecule's evolution from correlated, ionised and kicked states, beside its reference's.

python -m benchmarks.molecule_states
"""

import time

import numpy as np
import scipy
from pyscf import fci, gto, mcscf, scf
from pyscf.fci import cistring
from qiskit.quantum_info import Statevector

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row

H6 = "; ".join(f"H 0 0 {2.5 * k}" for k in range(6))
LIH = "Li 0 0 0; H 0 0 1.595"
WATER = "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587"
JOBS = {
    "H6 at 2.5 Å": (H6, (6, 6), ["CAS vector"]),
    "N2 (6,6) at 2 Å": ("N 0 0 0; N 0 0 2", (6, 6), ["CAS vector"]),
    "LiH": (LIH, (6, 4), ["CAS vector", "ionised", "dipole-kicked"]),
    "Water (8,6)": (WATER, (6, 8), ["CAS vector", "ionised", "dipole-kicked"]),
}


def on_qubits(vector: np.ndarray, size: int, electrons: tuple[int, int]) -> np.ndarray:
    """A vector of PySCF's, whose electrons up stand before those down."""
    found = np.zeros(4**size, complex)
    up, down = (cistring.gen_occslst(range(size), count).tolist() for count in electrons)
    for (row, column), value in np.ndenumerate(vector):
        sign = (-1) ** sum(q < p for p in up[row] for q in down[column])
        found[sum(4**p for p in up[row]) + sum(2 * 4**q for q in down[column])] = sign * value
    return found / np.linalg.norm(found)


def state_of(kind: str, cas: mcscf.casci.CASCI) -> tuple[np.ndarray, tuple[int, int]]:
    """With its electrons of each spin."""
    size, (up, down) = cas.ncas, cas.nelecas
    if kind == "ionised":
        return fci.addons.des_a(cas.ci, size, (up, down), up - 1), (up - 1, down)
    if kind == "dipole-kicked":
        orbitals = cas.mo_coeff[:, cas.ncore : cas.ncore + size]
        dipole = orbitals.T @ cas.mol.intor("int1e_r")[2] @ orbitals
        kicked = fci.direct_nosym.contract_1e(dipole, cas.ci, size, (up, down))
        return kicked - cas.ci * np.vdot(cas.ci, kicked), (up, down)
    return cas.ci, (up, down)


def evolved(cas: mcscf.casci.CASCI, vector: np.ndarray, electrons: tuple[int, int]) -> np.ndarray:
    """For a time of 1, by PySCF's matrix and SciPy's exponential."""
    one, two = cas.get_h1eff()[0], cas.get_h2eff()
    places, matrix = fci.direct_spin1.pspace(one, two, cas.ncas, electrons, np=vector.size)
    found = np.empty(vector.size, complex)
    found[places] = scipy.linalg.expm(-1j * matrix) @ vector.ravel()[places]
    return found.reshape(vector.shape)


def timed(cas: mcscf.casci.CASCI, state: object) -> tuple[hc.Result, float]:
    """The result, and the seconds of CPU."""
    start = time.process_time()
    result = hc.compile(cas, initial_state=state)
    _ = result.report
    return result, time.process_time() - start


if __name__ == "__main__":
    _ = hc.compile("h4").report
    heads = "Reference", "This state", "Ratio", "True error", "Planning time, ratio"
    print_header("At t = 1 and an error of 1e-3", "Input", "State", *heads)
    for name, (atoms, space, kinds) in JOBS.items():
        cas = mcscf.CASCI(scf.RHF(gto.M(atom=atoms, verbose=0)).run(conv_tol=1e-11), *space)
        cas.fix_spin_(ss=0).run()
        plain, seconds = timed(cas, ("1" * space[1]).zfill(2 * space[0]))
        for kind in kinds:
            vector, electrons = state_of(kind, cas)
            start = on_qubits(vector, cas.ncas, electrons)
            own, took = timed(cas, start)
            exact = on_qubits(evolved(cas, vector, electrons), cas.ncas, electrons)
            overlap = abs(np.vdot(exact, Statevector(start).evolve(own.circuit).data))
            before, gates = (each.report.counts.two_qubit for each in (plain, own))
            figures = (
                f"{gates / before:.2f}",
                f"{(2 - 2 * overlap) ** 0.5:.1e}",
                f"{took / seconds:.1f}",
            )
            print_row(name, kind, f"{before:,}", f"{gates:,}", *figures)
