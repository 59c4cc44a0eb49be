"""An orbital circuit as Pauli rotations on a register."""

import math
from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.factorisation import OrbitalFragment
from hamsim_compiler.ir.fermion import FermionSum, LadderTerms
from hamsim_compiler.ir.orbitals import Layer, OrbitalCircuit
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Direction, Node, Part, Repeat, Schedule, Sequence, Sweep
from hamsim_compiler.passes.formulas.factorised import AGAIN, FRAME, HOME, change, layer
from hamsim_compiler.passes.mapping.register import Register
from hamsim_compiler.passes.synthesis.orbital.givens import OrbitalGates


def orbital_schedule(circuit: OrbitalCircuit, register: Register, constant: float) -> Schedule:
    """``constant`` is the molecule's. The schedule's has the circuit's and the layers' too."""
    gates, nodes = OrbitalGates(register, 2), list[tuple[Node, float]]()
    parts, constants = {FRAME: Part(gates.terms.take(slice(0)))}, [constant, circuit.constant]
    for k, (rotation, own) in enumerate(circuit.step(0)):
        parts[change(k)], parts[layer(k)] = gates.part(rotation), Part(_terms(own, register))
        nodes += [(Sweep(change(k)), 1.0), (Sweep(layer(k)), own.share)]
        constants.append(own.share * parts[layer(k)].terms.constant)
    sweep, repeats = Sequence("sweep", tuple(nodes[1:])), []
    if circuit.again is not None:
        parts[AGAIN] = gates.part(circuit.again)
        repeats = [Repeat(Sequence.of("step", sweep, Sweep(AGAIN)), circuit.steps - 1)]
    parts[HOME] = gates.part(circuit.home)
    closing = Sweep(HOME), Sweep(FRAME, Direction.BACKWARD)
    whole: list[Node] = [Sweep(FRAME), nodes[0][0], *repeats, sweep, *closing]
    root = Sequence("evolution", tuple((node, 1 / circuit.steps) for node in whole))
    return Schedule(parts, root, circuit.time, math.fsum(constants))


def with_constant(schedule: Schedule, constant: float) -> Schedule:
    """The same evolution, with the rest of its constant as a phase of the last change of basis."""
    home = schedule.parts[HOME].terms
    phase = home.constant + (schedule.constant - constant) * schedule.time
    last = Part(replace(home, constant=phase), is_fixed=True)
    return replace(schedule, parts=schedule.parts | {HOME: last}, constant=constant)


def _terms(own: Layer, register: Register) -> PauliSum:
    """The four strings of each pair of hops commute, and stay together."""
    pairs = own.pairs
    operators = [OrbitalFragment(own.basis, np.zeros(len(pairs)), pairs).diagonal()]
    quartets = (2 * own.hops + (0, 0, 1, 1)).tolist()
    for (p, q, r, s), strength in zip(quartets, own.strengths, strict=True):
        modes = np.array([[p, q, r, s], [q, p, r, s], [p, q, s, r], [q, p, s, r]])
        hops = LadderTerms((True, False) * 2, modes, np.full(4, strength, complex))
        operators.append(FermionSum(register.num_modes, (hops,)))
    return PauliSum.joined([register.operator(each).hermitian() for each in operators])
