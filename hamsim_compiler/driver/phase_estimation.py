"""The unit of time and the bits with which phase estimation resolves an energy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hamsim_compiler.driver.levels import Levels, window_of
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.simulation.statevector.energies import basis_state_energy

# Of the error, this share goes to the resolution, and the rest to the evolution.
_SHARE = 0.6
_FEWEST_BITS = 3
_MOST_BITS = 40


@dataclass(frozen=True)
class Readout:
    """Phase estimation with so many ``bits``, the lowest for one ``unit`` of time.

    Either is None until it is given or ``resolved``.
    """

    is_iterative: bool
    unit: float | None
    bits: int | None

    @property
    def resolution(self) -> float:
        """Half the energy between two outcomes; 0 until it is resolved."""
        return math.pi / 2 ** (self.bits + 1) / abs(self.unit) if self.bits and self.unit else 0.0

    def resolved(self, system: MappedSystem, error: float) -> Readout:
        """With the unit and the bits that an error takes, unless they were given."""
        wanted = _SHARE * error
        unit = Levels.of(system, error).longest_unit if self.unit is None else abs(self.unit)
        if unit == 0:
            raise InputError("phase estimation needs a time other than 0")
        if (bits := self.bits or _bits(unit, wanted)) > _MOST_BITS:
            raise InputError(f"error {error:g} takes {bits} bits, and the limit is {_MOST_BITS}")
        if self.unit is None:
            unit = min(unit, math.pi / 2 ** (bits + 1) / wanted)
        return replace(self, unit=unit, bits=bits)

    def round_estimate(self, system: MappedSystem, error: float, trotter: float) -> Readout:
        """For the step of an estimate, whose Trotter error is ``trotter``.

        Only the estimate's own program has short steps, so here the step must span the window.
        """
        unit = min(abs(self.unit or 0.0), Levels.of(system, error).longest_unit)
        if unit and 0 < (left := error - trotter) < _SHARE * error:
            return replace(self, unit=unit, bits=self.bits or _bits(unit, left))
        return replace(self, unit=unit)

    def window(self, system: MappedSystem) -> tuple[float, float]:
        """The energies that the outcomes span, round the initial state's."""
        assert system.reference_bits is not None and self.unit is not None
        centre = basis_state_energy(system.qubits.hamiltonian, system.reference_bits)
        return window_of(centre, self.unit)


def _bits(unit: float, wanted: float) -> int:
    return max(_FEWEST_BITS, math.ceil(math.log2(math.pi / (2 * unit * wanted)) - 1e-9))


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
