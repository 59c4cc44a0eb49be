"""A molecule's exact state on the circuit's qubits, by way of its determinants."""

import functools

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Words, parities, unpack
from hamsim_compiler.ir.system import spin_order_signs
from hamsim_compiler.passes.mapping.register import Register
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.neighbours import determinants_from, determinants_of
from hamsim_compiler.simulation.determinants import DeterminantSimulator
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.statevector.state_error import StateSimulator

_SLOW_WORK = 2e9


def state_simulator(
    evolution: Evolution,
    accuracy: Accuracy,
    sector: Sector,
    *,
    is_for_search: bool,
    start: Flags | None = None,
) -> StateSimulator:
    """Its exact state comes from the determinants, where that is quicker than a series.

    A search still goes by the series' work, as each of its many figures costs a share of that.
    ``start`` has the occupations of the sector's first state, if that is not the reference.
    """
    terms, time = evolution.hamiltonian, evolution.time
    own = StateSimulator(terms, sector, time, False, accuracy.counts_phase)
    if own.setup_work <= _SLOW_WORK or evolution.system.local:
        return own
    quick = determinants_of(evolution, accuracy)
    if quick is not None and start is not None:
        quick = determinants_from(evolution, accuracy, start)
    if quick is not None and quick.setup_work < own.setup_work:
        own.shortcut = functools.partial(_in_sector, evolution, quick, sector)
        own.setup_work = own.setup_work if is_for_search else quick.setup_work
    return own


def _in_sector(evolution: Evolution, simulator: DeterminantSimulator, sector: Sector) -> Amplitudes:
    assert evolution.molecule is not None
    register = evolution.system.register
    constant = evolution.molecule.constant - evolution.hamiltonian.constant
    (rows, _, z, up), (columns, x, _, down) = (
        _created(simulator, spin, register, sector) for spin in (0, 1)
    )
    # The electrons up are created last, so their Zs see the flips of those down.
    phases = np.outer(up, down) * (1 - 2 * parities(z[:, None] & x))
    amplitudes = simulator.exact * phases
    if sector.state is None or not evolution.system.states:  # It starts with no phase on qubits.
        filled = simulator.state.occupations()
        first = tuple(own.index(filled[:, k::2]) for k, own in enumerate(simulator.strings))
        amplitudes /= phases[first] * spin_order_signs(filled)
    place_values = 1 << np.arange(len(sector.pivots))
    origin = unpack(sector.origin, register.num_modes)[sector.pivots] @ place_values
    # Determinants of another symmetry land on some entry too, but have no amplitude.
    places = (rows[:, None] ^ columns ^ origin).ravel()
    real = np.bincount(places, amplitudes.real.ravel(), sector.dimension)
    imaginary = np.bincount(places, amplitudes.imag.ravel(), sector.dimension)
    return np.asarray((real + 1j * imaginary) * np.exp(-1j * constant * simulator.time))


def _created(
    simulator: DeterminantSimulator, spin: int, register: Register, sector: Sector
) -> tuple[Indices, Words, Words, Amplitudes]:
    """For each string of a spin: its bits of the index, and the X, Z and phase that make it."""
    encoding, filled = register.encoding, simulator.strings[spin].occupations > 0
    assert encoding is not None
    modes = np.zeros((len(filled), register.num_modes), bool)
    modes[:, spin::2] = filled
    x, z = np.zeros((2, len(filled), encoding.x.shape[2]), np.uint64)
    power = np.zeros(len(filled), np.int64)
    for mode in range(spin, register.num_modes, 2)[::-1]:
        own = modes[:, mode]
        power[own] += encoding.power[mode, 0] + 2 * parities(encoding.z[mode, 0] & x[own])
        x[own] ^= encoding.x[mode, 0]
        z[own] ^= encoding.z[mode, 0]
    places = register.state(modes)[:, sector.pivots] @ (1 << np.arange(len(sector.pivots)))
    return places, x, z, np.array([1, 1j, -1, -1j])[power & 3]
