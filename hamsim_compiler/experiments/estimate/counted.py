"""A method's phase estimation at any length, and the gates that are counted on its program."""

from collections.abc import Callable
from dataclasses import dataclass

from hamsim_compiler.driver.job import Job
from hamsim_compiler.experiments.estimate.misreading import Eigenstates
from hamsim_compiler.ir import program as gate
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.passes.synthesis.fault_tolerant.sine_window import Filter
from hamsim_compiler.report.estimate import Estimate
from hamsim_compiler.report.total import Counted


@dataclass(frozen=True, eq=False)
class Runner:
    """Called, it builds the program of an estimate's one run.

    Attributes:
        job: With the system as the program maps it.
        build: The program for so many whole steps and a filter, with no initial state.
        deviation: The standard deviation of a low energy, times the steps.
        position: For energies, their share of the range that a filter reads.
        fineness: A filter of n steps reads that with a standard deviation of 1 / (n · fineness).
        price: The T gates for each of so many rotations, which may move the state by a distance.
        eigenstates: Of a step that is so long that they differ from the Hamiltonian's.
    """

    job: Job
    one_run: Callable[[], GateProgram]
    build: Callable[[int, Filter | None], GateProgram]
    deviation: float
    position: Callable[[Reals], Reals]
    fineness: float
    price: Callable[[int, float], float]
    eigenstates: Callable[[], Eigenstates] | None = None

    def __call__(self) -> GateProgram:
        return self.one_run()


Costed = tuple[Estimate, Runner]


def counted(program: GateProgram, steps: int) -> Counted:
    """Neither its repeats nor its lookup tables are expanded."""
    return Counted(
        qubits=program.num_qubits,
        steps=steps,
        toffolis=program.count(gate.TOFFOLI, gate.AND),
        t=program.count(gate.T, gate.TDG),
        rotations=program.count(gate.RX, gate.RY, gate.RZ),
        measurements=program.count(gate.UNAND, gate.ERASE, gate.FLAG, gate.READ),
    )
