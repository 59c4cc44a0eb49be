"""The unit of time and the bits with which phase estimation resolves an energy."""

from __future__ import annotations

import math

from hamsim_compiler.analysis.energy_error import EnergyMeter
from hamsim_compiler.analysis.expectations import energy_spread
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.options import Options
from hamsim_compiler.planner.job import Job

# Of the error, this share goes to the resolution, and the rest to the evolution.
_SHARE = 0.6
_FEWEST_BITS = 3
MOST_BITS = 40
_MOST_WORK = 3e10


def longest_unit(job: Job) -> float:
    """The time after which the phase of the ground state could wrap round the reference's.

    A state with half of the reference's weight lies within one standard deviation of its energy.
    """
    hamiltonian, state = job.qubits.hamiltonian, job.qubits.initial_state
    spread = hamiltonian.one_norm if state is None else 1.25 * energy_spread(hamiltonian, state)
    return math.pi / 2 / max(spread, 4 * job.options.error)


def ground_level(job: Job) -> tuple[float, float] | None:
    """The ground energy and its weight in the initial state, if they are soon found."""
    hamiltonian = job.qubits.hamiltonian
    meter = EnergyMeter.of(hamiltonian, hamiltonian, job.initial_bits)
    if meter is None or meter.setup_work > _MOST_WORK:
        return None
    return meter.energy + hamiltonian.constant, float(meter.amplitudes[0] ** 2)


def resolved(job: Job) -> Job:
    """The job with its ``time`` and ``phase_bits``, unless they were given."""
    options, wanted = job.options, _SHARE * job.options.error
    is_timed = "time" in options.model_fields_set
    unit = abs(options.time) if is_timed else longest_unit(job)
    if unit == 0:
        raise InputError("phase estimation needs a time other than 0")
    needed = max(_FEWEST_BITS, math.ceil(math.log2(math.pi / (2 * unit * wanted)) - 1e-9))
    bits = options.phase_bits or needed
    if bits > MOST_BITS:
        raise InputError(f"error {options.error:g} takes {bits} bits, and the limit is {MOST_BITS}")
    if not is_timed:
        unit = min(unit, math.pi / 2 ** (bits + 1) / wanted)
    return job.with_options(time=unit, phase_bits=bits)


def resolution(options: Options) -> float:
    """Half the energy between two outcomes; 0 without phase estimation."""
    if not options.phase_estimation or options.phase_bits is None:
        return 0.0
    return float(math.pi / 2 ** (options.phase_bits + 1) / options.time)
