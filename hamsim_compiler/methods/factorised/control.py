"""How a factorised formula takes a control, although its networks depend on the time."""

from typing import Literal

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.ir.schedule import Sweep
from hamsim_compiler.passes.formulas.factorised import AGAIN, HOME, change, layer
from hamsim_compiler.passes.synthesis.control import by_flips, by_swaps, with_turned_control
from hamsim_compiler.passes.synthesis.orbital.reversal import reversible
from hamsim_compiler.planner.evolution import Control, Evolution
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

Way = Literal["flips", "swaps", "reversal", "angles"]
_NEEDS = {
    "flips": "controlled, metric 'state', and a prepared determinant whose sector has the vacuum",
    "swaps": "controlled, an ancilla for each qubit, and a sector that has the vacuum",
    "reversal": "a number as the time",
}


def way_of(cache: SynthesisCache, given: Way | None) -> Way | None:
    """The one that is given, or else the cheapest that the job allows; None without a control."""
    evolution, accuracy, size = cache.evolution, cache.accuracy, cache.system.num_qubits
    if not evolution.has_control:
        return None
    # Where no readout follows a plan for phase estimation, its user controls the angles.
    is_open = evolution.control is Control.PHASE_ESTIMATION and not accuracy.resolution
    merges = not (evolution.is_symbolic or is_open)
    has_vacuum = not cache.system.register.occupations(np.zeros(size, bool)).any()
    may_empty = merges and has_vacuum and evolution.control is Control.IDLE
    is_known = evolution.is_prepared and accuracy.metric.needs_state and evolution.bits is not None
    allowed: dict[Way, bool] = {
        "flips": may_empty and is_known,
        "swaps": may_empty and (cache.search.ancillas or 0) >= size,
        "reversal": merges,
        "angles": True,
    }
    if given is not None and not allowed[given]:
        raise InputError(f"control_by {given!r} needs {_NEEDS[given]}")
    return given or next(way for way, is_allowed in allowed.items() if is_allowed)


def is_mirrored(way: Way | None, evolution: Evolution) -> bool:
    """Whether the circuit's conjugate must be its inverse, and not only near to that."""
    return way == "reversal" and evolution.control is not Control.BACKWARD


def with_vacuum(program: GateProgram, evolution: Evolution, way: Way, phase: float) -> GateProgram:
    """A control's 0 shows the gates the vacuum, and takes back the ``phase`` that they give it."""
    if way == "swaps":
        return with_turned_control(by_swaps(program), 0, -phase)
    assert evolution.bits is not None
    return with_turned_control(by_flips(program, evolution.bits), 0, -phase)


def with_reversal(
    program: GateProgram, evolution: Evolution, layers: int, phase: float
) -> GateProgram:
    """One value of the control conjugates each step, or for ``controlled`` its second half.

    Args:
        program: The plain gates.
        evolution: It has the kind of control.
        layers: Those of one step.
        phase: What the program has beside its Pauli rotations.
    """
    is_idle, value = (
        evolution.control is Control.IDLE,
        int(evolution.control is Control.PHASE_ESTIMATION),
    )
    names = [name(k) for k in range(layers // 2 * is_idle, layers) for name in (change, layer)]
    names += [] if is_idle else [AGAIN, HOME]
    sweeps = [Sweep(name) for name in names if Sweep(name) in program.blocks]
    both = reversible(program, sweeps, evolution.system.register, value)
    return with_turned_control(both, value, -phase if is_idle else -2 * phase)
