"""Pauli propagation: an observable taken back through a circuit, without its smallest terms.

The cost goes with the number of strings that matter, and not with the qubits or their geometry.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Flags, pack, parities, unpack
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.progress import Progress
from hamsim_compiler.simulation.protocol import OutOfReachError

# Strings pass to and from the library with a byte for each bit.
_MOST_BYTES = 1e8
# A call takes about so many rotations. Fewer cost more conversions, and more delay a refusal.
_AT_ONCE = 200
# The work for one string and one rotation, in the unit of ``Simulator``, and the strings that a
# rotation costs by itself.
_WORK, _OVERHEAD = 25, 500


class Propagated(NamedTuple):
    """An observable at the start of a circuit, and the share of its squared norm that was cut."""

    terms: PauliSum
    lost: float
    work: float

    def value(self, bits: Flags) -> float:
        """In a basis state."""
        own = self.terms.take(self.terms.is_diagonal)
        return own.constant + float(own.coefficients @ (1.0 - 2 * parities(own.z & pack(bits))))


def propagated(
    observable: PauliSum, layers: Sequence[PauliSum], threshold: float, most_work: float
) -> Propagated:
    """U†OU, whose value in the initial state is that of O after the circuit U.

    The result is as good as it is unchanged by a lower threshold; the caller checks that.

    Args:
        observable: O, whose strings are distinct. Its constant is kept.
        layers: U, in time order. Each term of a layer is a rotation exp(-iθP), with θ as its
            coefficient. The terms of one layer commute.
        threshold: Strings with a smaller coefficient are dropped after each rotation.
        most_work: The run is given up once the layers to come would pass this with the present
            strings. A core does a few billion a second.

    Raises:
        OutOfReachError: If the work or the strings would pass their limit.
    """
    # The public wrapper of pauli-prop 0.2.1 sorts its input by bits, but this function merges by
    # packed words. Through the wrapper, equal strings stay apart from the second call on.
    from pauli_prop._accelerate import evolve_by_circuit

    size, work, left = observable.num_qubits, 0.0, list(layers)
    strings = np.hstack([unpack(observable.x, size), unpack(observable.z, size)])
    order = np.lexsort(pack(strings).T[::-1])
    strings, values = strings[order], observable.coefficients[order]
    with Progress("propagating an observable", len(layers) or 1) as progress:
        while left and len(values):
            before, reached = len(left), np.asarray(strings.reshape(-1, size).any(axis=0))
            own = list(_last_rotations(left, reached, threshold / np.abs(values).max()))[::-1]
            gates = np.array([bits for bits, _ in own], bool).reshape(-1, 2 * size)
            qubits = [row.nonzero()[0].tolist() for row in gates[:, :size] | gates[:, size:]]
            rotations = gates, qubits, [2 * angle for _, angle in own]
            each = _WORK * len(own) * (1 + size / 200)
            # With more strings than this, the layers to come would pass the limit.
            most = (most_work - work) / (each + 1) * (before - len(left)) / before - _OVERHEAD
            if (room := int(min(most, _MOST_BYTES / 2 / size))) > len(values) and own:
                strings, values, _ = evolve_by_circuit(
                    strings, values, *rotations, room, threshold, "h"
                )
            work += each * (len(values) + _OVERHEAD)
            if len(values) >= room:
                raise OutOfReachError(
                    f"the observable spreads over {len(values):,} strings or more"
                )
            progress.reach(len(layers) - len(left))
    lost = abs(1 - values @ values / (observable.coefficients @ observable.coefficients))
    x, z = pack(strings[:, :size]), pack(strings[:, size:])
    return Propagated(PauliSum(size, x, z, values, observable.constant), float(lost), work)


def _last_rotations(
    layers: list[PauliSum], reached: Flags, least: float
) -> Iterator[tuple[Flags, float]]:
    """Take some layers off the end, and give what in them can make a string above the threshold."""
    count = 0
    while layers and count < _AT_ONCE:
        layer = layers.pop()
        touches = ((layer.x | layer.z) & pack(reached)).any(axis=1)
        own = layer.take(touches & (2 * np.abs(layer.coefficients) >= least))
        x, z = unpack(own.x, len(reached)), unpack(own.z, len(reached))
        reached, count = reached | (x | z).any(axis=0), count + len(own)
        yield from zip(np.hstack([x, z]), own.coefficients.tolist(), strict=True)
