"""A device's calibration as the odds of Pauli faults, which is what twirling makes of its noise.

As in Aer's model, a gate's qubits relax while it lasts, and the rest of its error depolarises them.
"""

import functools
import math

import numpy as np

from hamsim_compiler.backends.aer import is_noiseless
from hamsim_compiler.backends.gate_list import KINDS, GateList
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.device import Device

# The gates that make any one-qubit matrix, with how many it takes.
_PULSES = {"sx": 2, "u": 1, "u3": 1, "rx": 1, "ry": 1}


def is_calibrated(device: Device) -> bool:
    """Whether it lists any errors."""
    working = device.readout_errors[device.readout_errors < 1]
    return bool(device.link_errors.any() or working.any())


def is_noisy(device: Device | None) -> bool:
    """Whether the circuits that are run for it meet noise."""
    if device is None or device.backend is None or is_noiseless(device.backend):
        return False
    model = getattr(getattr(device.backend, "options", None), "noise_model", None)
    return is_calibrated(device) or not (model is None or model.is_ideal())


def gate_faults(gates: GateList, device: Device) -> Reals:
    """For each gate with the one-qubit gates after it, the odds of each of 16 Pauli strings."""
    known = functools.cache(functools.partial(pair_faults, device))
    pairs = map(tuple, gates.sites[gates.pairs].tolist())
    found = [known(KINDS[kind], pair) for kind, pair in zip(gates.kinds, pairs, strict=True)]
    return np.reshape(found, (-1, 16))


def pair_faults(device: Device, name: str, pair: tuple[int, ...]) -> Reals:
    """The same for one gate."""
    sites = device.target[name]
    odds = _faults(device, sites.get(pair) or sites.get(pair[::-1]), pair)
    for qubit, strings in zip(pair, ([1, 2, 3], [4, 8, 12]), strict=True):
        odds[strings] += _turning(device, qubit) / 3
    odds /= max(1.0, odds[1:].sum() * 16 / 15)
    odds[0] = 1 - odds[1:].sum()
    return odds


def flip_odds(gates: GateList, device: Device) -> Reals:
    """That each bit is misread, or flipped by its first one-qubit gate."""
    measured = gates.sites[: gates.size]
    turns = np.array([_turning(device, qubit) for qubit in measured.tolist()])
    return np.asarray(np.minimum(device.readout_errors[measured] + 2 / 3 * turns, 0.5))


def _turning(device: Device, qubit: int) -> float:
    """The odds of a fault in a general one-qubit gate."""
    for name in (name for name in _PULSES if name in device.target.operation_names):
        own = device.target[name].get((qubit,))
        return _PULSES[name] * float(_faults(device, own, (qubit,))[1:].sum())
    return 0.0


def _faults(device: Device, properties: object, qubits: tuple[int, ...]) -> Reals:
    duration, error = (getattr(properties, name, None) or 0.0 for name in ("duration", "error"))
    odds: np.ndarray = np.ones(1)
    known = device.target.qubit_properties
    for qubit in qubits:
        t1, t2 = (getattr(known and known[qubit], name, None) or math.inf for name in ("t1", "t2"))
        flip = -math.expm1(-duration / t1) / 4
        phase = -math.expm1(-duration / min(t2, 2 * t1)) / 2 - flip
        odds = np.kron([1 - 2 * flip - phase, flip, phase, flip], odds)
    rest = error * (1 + 0.5 ** len(qubits)) - odds[1:].sum()
    odds[1:] += max(rest, 0.0) / (len(odds) - 1)
    return odds
