"""What planning subsystems apart leaves out of the Hamiltonian, and how the errors join."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.methods.subsystems.copies import Copies
from hamsim_compiler.methods.subsystems.coupling import (
    CouplingError,
    can_evolve,
    coupling_error,
    coupling_norm,
    moments,
)
from hamsim_compiler.methods.subsystems.separation import Separation
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evidence import Evidence
from hamsim_compiler.planner.evolution import Evolution

# What is below this share of the error leaves a measured figure its kind.
NEGLIGIBLE = 0.01
# With a bound this many times the error, an estimate of the coupling is not worth its work.
_HOPELESS = 1e4


@dataclass(frozen=True)
class Neglected:
    """Its error has a part with a ``bound``, and a part with an ``estimate``."""

    bound: float
    estimate: CouplingError

    @classmethod
    def of(
        cls,
        evolution: Evolution,
        accuracy: Accuracy,
        separation: Separation,
        kinds: Sequence[Copies],
    ) -> Neglected:
        """The coupling is estimated where its bound matters and the guarantee allows."""
        time, total = abs(evolution.time), accuracy.error
        coupling = separation.coupling([each for copies in kinds for each in copies.members])
        transfer, bound = separation.transfer * time, coupling_norm(coupling) * time
        if (
            not NEGLIGIBLE / 2 < bound / total < _HOPELESS
            or transfer > total
            or accuracy.guarantee == "bound"
            or not all(can_evolve(copies.model.reference) for copies in kinds)
        ):
            return cls(transfer + bound, CouplingError(0.0, 0.0))
        found = [moments(own.model.integrals, own.model.reference, evolution.time) for own in kinds]
        each = [own for own, copies in zip(found, kinds, strict=True) for _ in copies.members]
        return cls(transfer, coupling_error(coupling, each, time))

    def added_to(self, error: float) -> float:
        """The whole error. That of the circuits excites single subsystems, to first order."""
        return self.bound + math.hypot(error + self.estimate.single, self.estimate.double)

    def room(self, total: float) -> float:
        """What it leaves of an error for the circuits."""
        left = max(total - self.bound, self.estimate.double)
        return math.sqrt(left**2 - self.estimate.double**2) - self.estimate.single

    def evidence(
        self, accuracy: Accuracy, own: Sequence[tuple[Copies, Evidence]], polarisation: float
    ) -> Evidence:
        """For the whole, from that for each circuit. Ions add the error ``polarisation``."""
        errors = [(found.value or 0.0) + off for copies, found in own for off in copies.mismatches]
        # The overlaps of a product multiply. A distance d stands for an overlap of 1 - d²/2.
        lost = np.minimum(np.square(errors) / 2, 1 - 1e-15)
        joined = math.sqrt(abs(2 * math.expm1(np.log1p(-lost).sum())))
        value, kinds = min(self.added_to(joined), 2.0), {str(found.kind) for _, found in own}
        words = " or ".join(sorted(kinds))
        notes = [f"The subsystems' own errors add in squares to {joined:.2e} ({words})."]
        if any(self.estimate):
            notes.append(
                "Their Coulomb coupling beyond the mean field is left out, which alone would cause "
                f"{math.hypot(*self.estimate):.1e} (estimated); the error counts it."
            )
        if self.bound > accuracy.error / 1e4:
            notes.append(
                f"Terms between them that are left out add up to {self.bound:.1e} (a bound)."
            )
        if self.added_to(0.0) > NEGLIGIBLE * accuracy.error or "bound" in kinds:
            kinds.add("estimated" if any(self.estimate) else "bound")
        notes += dict.fromkeys(note for _, found in own for note in found.notes)
        every = [found for copies, found in own for _ in copies.members]
        phases = [found.phase for found in every]
        beside = [found.neighbours.value if found.neighbours else None for found in every]
        # A neighbour changes one or two subsystems, which may be the two worst.
        worst = sorted(filter(None, beside))[-2:]
        return Evidence(
            value,
            kinds.pop() if len(kinds) == 1 else "estimated",
            tuple(notes),
            None if None in phases else sum(filter(None, phases)),
            Evidence(math.hypot(value, *worst, polarisation), "estimated") if all(beside) else None,
        )
