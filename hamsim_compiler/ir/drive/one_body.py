"""A drive that acts on single electrons, as an electric field does."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.drive.waveform import Waveform
from hamsim_compiler.ir.fermion import FermionSum


class OneBodyDrive(NamedTuple):
    """For each wave, a real matrix over the orbitals of both spins alike, and a constant."""

    matrices: Reals
    constants: Reals

    @classmethod
    def of(
        cls, drives: Iterable[tuple[object, Waveform]], waves: Sequence[Waveform]
    ) -> Self | None:
        """None unless all operators are such. The first wave, the static part's, gets none."""
        own = [(each, waves.index(wave)) for each, wave in drives]
        size = max((each.num_modes for each, _ in own if isinstance(each, FermionSum)), default=0)
        matrices, constants = np.zeros((len(waves), size, size), complex), np.zeros(len(waves))
        for operator, k in own:
            if not isinstance(operator, FermionSum) or size % 2:
                return None
            for terms in operator.products:
                if terms.daggers == (True, False):
                    np.add.at(matrices[k], tuple(terms.modes.T), terms.coefficients)
                elif not terms.daggers:
                    constants[k] += terms.coefficients.sum().real
                elif terms.coefficients.any():
                    return None
        spatial = matrices[:, ::2, ::2].real
        is_alike = np.allclose(np.kron(spatial, np.eye(2)), matrices, 0.0, 1e-12)
        return cls(spatial, constants) if is_alike else None
