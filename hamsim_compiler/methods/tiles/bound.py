"""The error of a second-order step over a Hubbard-like model, from norms of free-fermion operators.

The step is V/2, the layers of hops there and back, and V/2. As in Campbell (2022), its error is
that of splitting V from all hops K, plus that of splitting K. Σ M[p,q] p†q has half the trace norm
of M as its norm, if M has no trace, so no matrix is larger than the number of modes.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy

from hamsim_compiler.methods.tiles.hopping import HoppingModel, ModeMatrix, symmetric

_MOST_DENSE_MODES = 1200
# Higher orders are allowed this share of the bound, times (frequency · step)². A larger
# share is safer, and costs steps. docs/benchmarks/t-counts.md has the evidence.
_HIGHER = 0.05


def free_norm(matrix: ModeMatrix) -> float:
    """Half the trace norm. For many modes it is bounded by the lengths of the columns."""
    if matrix.shape[0] > _MOST_DENSE_MODES:
        return float(np.sqrt((matrix * matrix).sum(axis=0)).sum() / 2)
    return float(np.abs(np.linalg.eigvalsh(matrix.toarray())).sum() / 2)


def _twice(outer: ModeMatrix, inner: ModeMatrix) -> ModeMatrix:
    """[outer, [outer, inner]]."""
    once = outer @ inner - inner @ outer
    return outer @ once - once @ outer


@dataclass(frozen=True, eq=False)
class Interaction:
    """The two nested commutators of a model's V and K."""

    model: HoppingModel

    @functools.cached_property
    def vvk(self) -> tuple[ModeMatrix, float]:
        """The free-fermion part of [V, [V, K]], and a bound on the norm of the rest.

        Each hop gains the square of the energy that it takes, 2·(Δfield + Σ Δcoupling·Z).
        If each mode is coupled to just one, of another species, the rest has Z·Z' on each hop.
        Those are only a gauge for the species that hops, so they leave a free-fermion norm.
        """
        model, upper = self.model, scipy.sparse.triu(self.model.hops).tocoo()
        (p, q), couplings, size = upper.coords, model.couplings, len(model.fields)
        pairs, tilt = np.column_stack([p, q]), np.abs(model.fields[p] - model.fields[q])
        # The coupling of the hop's own two modes does not change.
        changes, own = abs(couplings[p] - couplings[q]), np.abs(couplings[p, q])
        mean = tilt**2 + (changes * changes).sum(axis=1) - 2 * own**2
        rest, gauged = (tilt + changes.sum(axis=1) - 2 * own) ** 2 - mean, 0.0
        species, (first, second) = model.species, couplings.nonzero()
        if len(set(first)) == len(first) and (species[first] != species[second]).all():
            strengths = abs(couplings).sum(axis=1)
            rest -= (products := 2 * strengths[p] * strengths[q])
            gauged = free_norm(symmetric(size, pairs, products * upper.data))
        others = float(np.abs(rest * upper.data).sum())
        return symmetric(size, pairs, 4 * mean * upper.data), 4 * (gauged + others)

    @functools.cached_property
    def kkv(self) -> float:
        """A bound on the norm of [K, [K, V]]: the true norm for each coupling, added up."""
        model, upper = self.model, scipy.sparse.triu(self.model.couplings).tocoo()
        hops, identity = model.hops, scipy.sparse.eye_array(len(model.fields))
        rows = scipy.sparse.vstack([identity, hops, hops @ hops], "csr")
        total = 2 * free_norm(_twice(hops, scipy.sparse.diags_array(model.fields)))
        for p, q, coupling in zip(*upper.coords, upper.data, strict=True):
            orbitals = rows[[mode + k * hops.shape[0] for mode in (p, q) for k in range(3)]]
            total += abs(coupling) * _pair_norm((orbitals @ orbitals.T).toarray().tobytes())
        return float(total)

    @functools.cached_property
    def frequency(self) -> float:
        """A bound on the energy by which moving one fermion can change K, plus that for V."""
        model = self.model
        fields = np.abs(model.fields) + abs(model.couplings).sum(axis=1)
        return float(2 * abs(model.hops).sum(axis=1).max() + 4 * fields.max())


@functools.lru_cache(maxsize=256)
def _pair_norm(overlaps: bytes) -> float:
    """Of [K, [K, Z·Z']], given the overlaps of the orbitals e, h·e and h²·e of both modes.

    It acts on those six orbitals alone, so its matrix has 64 rows.
    """
    values, vectors = np.linalg.eigh(np.frombuffer(overlaps).reshape(6, 6))
    letters = np.diag([1.0, -1.0]), np.eye(2, k=1), np.eye(2)
    modes = [
        functools.reduce(np.kron, (letters[np.sign(j - k) + 1] for j in range(6))) for k in range(6)
    ]
    lowering = np.tensordot(vectors * np.sqrt(values.clip(0)), modes, 1).reshape(2, 3, 64, 64)
    # Z, [K, Z] and [K, [K, Z]] of each mode.
    first, second = (
        (np.eye(64) - 2 * a.T @ a, 2 * (a.T @ b - b.T @ a), 4 * b.T @ b - 2 * (a.T @ c + c.T @ a))
        for a, b, c in lowering
    )
    whole = first[2] @ second[0] + 2 * first[1] @ second[1] + first[0] @ second[2]
    return float(np.linalg.norm(whole, 2))


@dataclass(frozen=True, eq=False)
class HoppingError:
    """For these layers of hops, the outermost first.

    With a correction c, the hops of a step of length t run for t·(1 + c·t²).
    """

    interaction: Interaction
    layers: Sequence[ModeMatrix]
    _leading: dict[float, float] = field(default_factory=dict, init=False)

    def bound(self, time: float, correction: float = 0.0, *, of_energy: bool) -> float:
        """On a step's distance from exp(-iHt) (Childs et al. 2021, Prop. 10), or its eigenphases'.

        The step with K outermost has the same eigenvalues, so for those the lower bound holds.
        """
        (low, high), kkv = sorted((self._vvk, self.interaction.kkv)), self.interaction.kkv
        split = low / 12 + high / 24 if of_energy else kkv / 12 + self._vvk / 24
        hops = self._of_layers * abs(1 + correction * time**2) ** 3
        return (split + hops + abs(correction) * self._hop_norm) * abs(time) ** 3

    @property
    def longest(self) -> float:
        """The step up to which ``shift`` holds."""
        return 1 / self.interaction.frequency

    def shift(self, time: float, correction: float) -> float:
        """An estimate for any level: a bound on the order t², and an allowance for higher ones.

        In an eigenstate a commutator with H has no mean. So [V, [V, K]] and [K, [K, V]] have the
        same one, and the split of V from K shifts a level by -t²/24 of either.
        """
        higher = _HIGHER * (self.interaction.frequency * time) ** 2
        return time**2 * (self.leading(correction) + higher * self.bound(1.0, of_energy=True))

    def leading(self, correction: float) -> float:
        """That bound, over t²."""
        if correction not in self._leading:
            more = correction * self.interaction.model.hops
            self._leading[correction] = min(free_norm(a + more) + rest for a, rest in self._forms)
        return self._leading[correction]

    @functools.cached_property
    def correction(self) -> float:
        """The one that cancels as much as it can of the free-fermion part of the shift."""
        hops = self.interaction.model.hops
        fits = (-float((free * hops).sum() / (hops * hops).sum()) for free, _ in self._forms)
        return min(fits, key=self.leading)

    @functools.cached_property
    def _forms(self) -> list[tuple[ModeMatrix, float]]:
        """The shift's operator in two ways: a free-fermion part, and the norm of the rest."""
        (free, rest), hops = self.interaction.vvk, 0 * self.interaction.model.hops
        hops = sum((outer / 24 - inner / 12 for outer, inner in self._commutators), hops)
        return [(hops - free / 24, rest / 24), (hops, self.interaction.kkv / 24)]

    @functools.cached_property
    def _commutators(self) -> list[tuple[ModeMatrix, ModeMatrix]]:
        pairs = ((own, sum(self.layers[k + 1 :])) for k, own in enumerate(self.layers[:-1]))
        return [(_twice(own, later), _twice(later, own)) for own, later in pairs]

    @functools.cached_property
    def _of_layers(self) -> float:
        return sum(free_norm(own) / 24 + free_norm(later) / 12 for own, later in self._commutators)

    @functools.cached_property
    def _vvk(self) -> float:
        return free_norm(self.interaction.vvk[0]) + self.interaction.vvk[1]

    @functools.cached_property
    def _hop_norm(self) -> float:
        return free_norm(self.interaction.model.hops)
