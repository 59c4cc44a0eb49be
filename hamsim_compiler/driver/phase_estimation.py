"""The unit of time and the bits with which phase estimation resolves an energy."""

from __future__ import annotations

import math
from typing import Any

from hamsim_compiler.analysis.energy_error import EnergySimulator
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.options import Options
from hamsim_compiler.planner.system import MappedSystem

# Of the error, this share goes to the resolution, and the rest to the evolution.
_SHARE = 0.6
_FEWEST_BITS = 3
_MOST_BITS = 40
_MOST_WORK = 3e10


def ground_level(system: MappedSystem) -> tuple[float, float] | None:
    """The lowest level that the initial state reaches, and its weight there, if soon found."""
    hamiltonian = system.qubits.hamiltonian
    simulator = EnergySimulator.of(hamiltonian, hamiltonian, system.initial_bits)
    if simulator is None or simulator.setup_work > _MOST_WORK:
        return None
    return simulator.energy + hamiltonian.constant, float(simulator.amplitudes[0] ** 2)


def resolved(options: Options, longest: float) -> dict[str, Any]:
    """The ``time`` and the ``phase_bits``, unless they were given."""
    wanted = _SHARE * options.error
    is_timed = "time" in options.model_fields_set
    unit = abs(options.time) if is_timed else longest
    if unit == 0:
        raise InputError("phase estimation needs a time other than 0")
    needed = max(_FEWEST_BITS, math.ceil(math.log2(math.pi / (2 * unit * wanted)) - 1e-9))
    bits = options.phase_bits or needed
    if bits > _MOST_BITS:
        raise InputError(
            f"error {options.error:g} takes {bits} bits, and the limit is {_MOST_BITS}"
        )
    if not is_timed:
        unit = min(unit, math.pi / 2 ** (bits + 1) / wanted)
    return {"time": unit, "phase_bits": bits}


def resolution(options: Options) -> float:
    """Half the energy between two outcomes; 0 without phase estimation."""
    if not options.phase_estimation or options.phase_bits is None:
        return 0.0
    return float(math.pi / 2 ** (options.phase_bits + 1) / options.time)
