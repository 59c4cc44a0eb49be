"""Shots of twirled circuits on this machine: on a Qiskit backend, or by a device's calibration."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from qiskit.primitives import BackendSamplerV2

from hamsim_compiler.backends.calibration import flip_odds, gate_faults
from hamsim_compiler.backends.gate_list import GateList, euler_angles, on_pairs
from hamsim_compiler.backends.sampling import BITS, Shots, Twirls, check_width
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Amplitudes, Flags, Reals
from hamsim_compiler.ir.device import Device
from hamsim_compiler.limits import check_memory
from hamsim_compiler.progress import tracked
from hamsim_compiler.simulation.trajectories import LANES, Trajectories

# Amplitudes that are updated for one circuit's shots: about a quarter of an hour.
_MOST_WORK = 1e12
# The circuits in one job of a backend. Aer takes seconds to load a wide noise model for each job.
_AT_ONCE = 16


def twirled_shots(
    circuits: Sequence[GateList], twirls: Twirls, device: Device, seeds: Iterator[int]
) -> list[Shots]:
    """On the device's Qiskit backend."""
    found, waiting = list[Shots](), list(zip(circuits, twirls.counts, strict=True))
    check_width(max(len(gates.sites) for gates in circuits))
    for first in tracked(range(0, len(waiting), _AT_ONCE), "running circuits"):
        generator, pubs, flips = np.random.default_rng(seed := next(seeds)), [], []
        for gates, count in waiting[first : first + _AT_ONCE]:
            before, last, own = gates.twirls(count, generator, of_gates=twirls.of_gates)
            pubs.append((gates.template(device), euler_angles(before, last)))
            flips.append(own)
        sampler = BackendSamplerV2(backend=device.backend, options={"seed_simulator": seed})
        results = sampler.run(pubs, shots=twirls.shots_each).result()
        for result, own in zip(results, flips, strict=True):
            bits = result.data[BITS].to_bool_array(order="little") ^ own[:, None]
            found.append(twirls.shots(np.concatenate(bits)))
    return found


def rehearsal(
    lists: Sequence[GateList], twirls: Twirls, device: Device, seeds: Iterator[int]
) -> list[Shots]:
    """Under the calibration's noise, which twirls leave as it is.

    A circuit that would take too long is refused before any is run.
    """
    circuits = [(own, n * twirls.shots_each) for own, n in zip(lists, twirls.counts, strict=True)]
    for gates, shots in circuits:
        own = Trajectories(gates.pairs, len(gates.sites))
        if own.work * max(shots, LANES) > _MOST_WORK:
            raise InputError(
                f"simulating the noise takes too long, with {own.width:,} qubits entangled at "
                f"once, {len(gates):,} two-qubit gates and {shots:,} shots; try a local "
                "observable, a larger error, a shorter time or fewer shots"
            )
        size = 8.0 * LANES * 2**own.width + 3.0 * shots * len(gates.sites)
        check_memory(size, f"simulating the noise on {own.width:,} qubits at once")
    found = []
    for gates, shots in tracked(circuits, "running circuits"):
        generator = np.random.default_rng(next(seeds))
        matrices = (gates.matrices @ on_pairs(gates.before))[None]
        noise = gate_faults(gates, device), flip_odds(gates, device)
        bits = noisy_shots(gates, matrices, gates.last[None], *noise, shots, generator)
        found.append(twirls.shots(bits))
    return found


def noisy_shots(
    gates: GateList,
    matrices: Amplitudes,
    last: Amplitudes,
    faults: Reals,
    flips: Reals,
    shots: int,
    generator: np.random.Generator,
) -> Flags:
    """The measured bits of some variants of a circuit, which take equal shares of the shots.

    Args:
        gates: The circuit, for its qubits.
        matrices: For each variant, each gate with the one-qubit gates before it.
        last: For each variant, each qubit's matrix after its last gate.
        faults: For each gate, the odds of each Pauli string after it.
        flips: The odds that each bit is misread.
        shots: In all.
        generator: Draws all that is random.
    """
    # Each qubit's last matrix is a further gate on its last pair, which joins that one's run.
    size, latest = len(gates.sites), np.full(len(gates.sites), -1)
    np.maximum.at(latest, gates.pairs.ravel(), np.arange(2 * len(gates)))
    used, idle = np.flatnonzero(latest >= 0), np.flatnonzero(latest < 0)
    places, sides = np.divmod(latest[used], 2)
    slots = np.tile(np.eye(2, dtype=complex), (len(last), len(used), 2, 1, 1))
    slots[:, range(len(used)), sides] = last[:, used]
    order = np.argsort(np.r_[: len(gates), places], kind="stable")
    bits = Trajectories(np.vstack([gates.pairs, gates.pairs[places]])[order], size).sample(
        np.concatenate([matrices, on_pairs(slots)], axis=1).swapaxes(0, 1)[order],
        np.vstack([faults, np.tile(np.eye(1, 16), (len(used), 1))])[order],
        shots,
        generator,
    )
    for qubit in idle.tolist():
        bits[:, qubit] = generator.random(shots) < np.repeat(
            np.abs(last[:, qubit, 1, 0]) ** 2, shots // len(last)
        )
    for qubit, odds in enumerate(flips):
        bits[:, qubit] ^= generator.random(shots) < odds
    return bits[:, : gates.size]
