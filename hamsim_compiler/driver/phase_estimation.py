"""The unit of time and the bits with which phase estimation resolves an energy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from hamsim_compiler.driver.levels import Levels, window_of
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.options import Options
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.simulation.statevector.energies import basis_state_energy
from hamsim_compiler.simulation.statevector.energy_error import EnergySimulator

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


def resolved(system: MappedSystem, options: Options) -> dict[str, Any]:
    """The ``time`` and the ``phase_bits``, unless they were given."""
    wanted = _SHARE * options.error
    is_timed = "time" in options.model_fields_set
    unit = abs(options.time) if is_timed else Levels.of(system, options.error).longest_unit
    if unit == 0:
        raise InputError("phase estimation needs a time other than 0")
    bits = options.phase_bits or _bits(unit, wanted)
    if bits > _MOST_BITS:
        raise InputError(
            f"error {options.error:g} takes {bits} bits, and the limit is {_MOST_BITS}"
        )
    if not is_timed:
        unit = min(unit, math.pi / 2 ** (bits + 1) / wanted)
    return {"time": unit, "phase_bits": bits}


def round_estimate(system: MappedSystem, options: Options, trotter: float) -> dict[str, Any]:
    """The same for the step of an estimate, whose Trotter error is ``trotter``.

    Only the estimate's own program has short steps, so here the step itself must span the window.
    """
    unit = min(abs(options.time), Levels.of(system, options.error).longest_unit)
    if unit and 0 < (left := options.error - trotter) < _SHARE * options.error:
        return {"time": unit, "phase_bits": options.phase_bits or _bits(unit, left)}
    return {"time": unit}


def _bits(unit: float, wanted: float) -> int:
    return max(_FEWEST_BITS, math.ceil(math.log2(math.pi / (2 * unit * wanted)) - 1e-9))


def resolution(options: Options) -> float:
    """Half the energy between two outcomes; 0 without phase estimation."""
    if not options.phase_estimation or options.phase_bits is None:
        return 0.0
    return float(math.pi / 2 ** (options.phase_bits + 1) / options.time)


def window(system: MappedSystem, options: Options) -> tuple[float, float] | None:
    """The energies that the outcomes span, round the initial state's; None without any."""
    if not options.phase_estimation or system.initial_bits is None:
        return None
    centre = basis_state_energy(system.qubits.hamiltonian, system.initial_bits)
    return window_of(centre, options.time)


def outcome_energy(outcome: float, bits: int, window: Sequence[float]) -> float:
    """The energy that an outcome of ``compile``'s phase estimation stands for.

    Args:
        outcome: The register ``outcomes`` as a number, lowest bit first. It may be signed or not,
            and may lie between two outcomes.
        bits: The recipe's ``phase_bits``.
        window: The report's ``window``. The outcome 0 stands for its middle.
    """
    lowest, highest = window
    return float(lowest + (highest - lowest) * ((outcome / 2**bits + 0.5) % 1))
